"""Coverage-guided fuzzing of both ends of a remote diff. It starts no process.

    python tests/fuzz/remote_diff.py -max_total_time=60 -timeout=20 -rss_limit_mb=1024

A real conversation is recorded. An input changes its bytes, or one of its messages, which is then
sealed again, and plays one direction to the end that should receive it.
"""

import copy
import io
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import atheris
from sketch_files import change_a_field, spliced

with atheris.instrument_imports(include=["algorithms.tables._remote"]):
    from algorithms.tables import diff
    from algorithms.tables._remote import connection, messages
    from algorithms.tables._remote.frames import CLIENT_GREETING, SERVER_GREETING, Frames
    from algorithms.tables._remote.server import serve
    from sketches import SketchError

FOLDER = tempfile.TemporaryDirectory()
OLD, NEW = Path(FOLDER.name, "old.jsonl"), Path(FOLDER.name, "new.csv")
OLD.write_text('{"id": 1, "v": 1.5}\n{"id": 2, "v": 2}\n')
NEW.write_text("# note\nid,v\n1,1.50\n2,3\n4,\n4,\n")


class Replay:
    """Stands in for the process. Without `replies`, it has the real far end answer all so far."""

    def __init__(self, replies=None):
        self.requests, self.replies, self._is_live, self._at = b"", replies or b"", not replies, 0

    def write(self, data):
        self.requests += data

    def read(self, most):
        if self._is_live and self._at == len(self.replies):
            serve(io.BytesIO(self.requests), replies := io.BytesIO())
            self.replies = b"".join(sealed(SERVER_GREETING, opened(replies.getvalue())))
        data = self.replies[self._at : self._at + most]
        self._at += len(data)
        return data

    def unread(self):
        return b""

    def last_words(self):
        return None, ""

    def close(self, at_once):
        pass


def opened(data):
    frames, found = Frames(io.BytesIO(data.partition(b"\n")[2]).read, print), []
    with suppress(EOFError):
        while True:
            found.append(list(frames.receive(messages.MOST_DATA)))
    return [frame for frame in found if frame[0] != "busy"]


def sealed(greeting, conversation):
    parts = []
    frames = Frames(print, parts.append)
    frames.greet(greeting)
    for frame in conversation:
        frames.send(*frame)
    return parts


def ask(replay):
    connection.Process = lambda _: replay
    return diff(OLD, f"ssh://far{NEW}", id="id")


RECORDED = Replay()
TRUTH = ask(RECORDED)
assert len(TRUTH.changed) == len(TRUTH.added) == 1


def changed(greeting, data, source):
    conversation = copy.deepcopy(opened(data))
    frame = source.PickValueInList(conversation)
    match source.ConsumeIntInRange(0, 4):
        case 0:
            conversation.insert(source.ConsumeIntInRange(0, len(conversation)), frame)
        case 1:
            frame[0] = source.PickValueInList(list(messages._SHAPES))
        case 2:
            frame[2] = spliced(frame[2], source)
        case _ if frame[1]:
            change_a_field(frame[1], source)
    return b"".join(sealed(greeting, conversation))


def to_near_end(source):
    is_accident = not source.ConsumeIntInRange(0, 3)
    replies = RECORDED.replies
    replies = spliced(replies, source) if is_accident else changed(SERVER_GREETING, replies, source)
    try:
        result = ask(Replay(replies))
    except (ConnectionError, ValueError, SketchError) as error:
        assert isinstance(error, ConnectionError) or not is_accident
    else:
        assert result == TRUTH or not is_accident


def to_far_end(source):
    requests = RECORDED.requests
    if source.ConsumeBool():
        requests = spliced(requests, source)
    else:
        requests = changed(CLIENT_GREETING, requests, source)
        if any(frame[1].get("path", str(NEW)) != str(NEW) for frame in opened(requests)):
            return  # it reads no file but its own
    serve(io.BytesIO(requests), replies := io.BytesIO())
    for kind, fields, _ in opened(replies.getvalue()):
        assert kind != "error" or fields["class"] != "RuntimeError", fields


def play_one(data):
    source = atheris.FuzzedDataProvider(data)
    source.PickValueInList([to_near_end, to_far_end])(source)


if __name__ == "__main__":
    atheris.Setup(sys.argv, play_one)
    atheris.Fuzz()
