"""Whatever goes wrong between the two ends gives an error that names it, and no answer."""

import io
import time
import zlib
from pathlib import Path

import pytest

from algorithms.tables import diff
from algorithms.tables._remote import connection, frames, server
from algorithms.tables._remote.frames import CLIENT_GREETING, SERVER_GREETING, Frames
from sketches import DistinctCounter, SparseRecovery
from tests.algorithms.tables.remote.loopback import remote

WRITES = 6  # of the far end: its greeting, table, filled, sketch, and two of rows


@pytest.fixture
def run(link):
    Path("old.csv").write_text("id,v\n1,a\n2,b\n")
    Path("new.csv").write_text("id,v\n1,a\n2,c\n")

    def run(**options):
        link.options = options
        return diff("old.csv", remote("new.csv"))

    return run


def at(place, change):
    return lambda number, data: change(data) if number == place else data


def flipped(place):
    return lambda data: data[:place] + bytes([data[place] ^ 1]) + data[place:][1:]


def test_the_conversation_is_as_long_as_these_tests_assume(run, link):
    assert run().added[0].fields == ("2", "c")
    assert len(link.made[0].replies.writes) == WRITES


@pytest.mark.parametrize("write", range(1, WRITES))
def test_a_lost_connection(run, write):
    with pytest.raises(ConnectionError, match=r"ssh://far: the connection was lost"):
        run(down=at(write, lambda _: None))


@pytest.mark.parametrize("write", range(1, WRITES))
@pytest.mark.parametrize("place", [0, 10, 22, -1])
def test_a_damaged_reply(run, write, place):
    with pytest.raises(ConnectionError, match="ssh://far sent a damaged message"):
        run(down=at(write, flipped(place)))


@pytest.mark.parametrize("write", range(1, 5))
def test_a_damaged_request(run, write):
    with pytest.raises(OSError, match="ssh://far: turnstile serve was sent a damaged message"):
        run(up=at(write, flipped(-1)))


@pytest.mark.parametrize("change", [lambda data: b"", lambda data: data * 2])
def test_a_lost_or_repeated_batch_of_rows(run, change):
    with pytest.raises(ConnectionError, match="damaged message"):
        run(down=at(4, change))


@pytest.mark.parametrize("direction", ["up", "down"])
def test_lost_bytes_leave_neither_end_waiting(run, direction, monkeypatch):
    monkeypatch.setattr(connection, "SILENT_SECONDS", 0.3)
    with pytest.raises(ConnectionError, match=r"nothing came for 0\.3 seconds"):
        run(**{direction: at(1, lambda data: data[:-1])})


def test_a_long_pass_is_no_silence(run, monkeypatch):
    add_table = server.add_table
    monkeypatch.setattr(connection, "SILENT_SECONDS", 1)
    monkeypatch.setattr(server, "_BUSY_SECONDS", 0.05)
    monkeypatch.setattr(server, "add_table", lambda *a, **k: time.sleep(1.3) or add_table(*a, **k))
    assert run().complete


@pytest.mark.parametrize(
    ("greeting", "words"),
    [
        (b"Welcome\x1b[2J!\nturnstile-serve 1\n", r"printed 'Welcome\\x1b\[2J!' before.*banner"),
        (b"tturnstile-serve 1\n", "printed 't' before"),
        (b"turnstile-serve 0\n", "version 0 of the protocol.*there$"),
        (b"turnstile-serve 2\n", "version 2 of the protocol.*here$"),
    ],
)
def test_another_greeting(run, greeting, words):
    with pytest.raises(ConnectionError, match=words):
        run(down=at(0, lambda _: greeting))


def lying(kind, change):
    """A far end that changes its first reply of this kind, and seals it rightly."""

    def far_end(requests, replies):
        class Liar(Frames):
            def send(self, *message):
                is_lie = message[0] == kind and not lies
                for each in change(*message, *[b""] * (3 - len(message))) if is_lie else [message]:
                    lies.extend([1] * is_lie)
                    super().send(*each)

        lies, liar = [], Liar(requests.read, replies.write)
        liar.greet(SERVER_GREETING)
        liar.read_greeting(CLIENT_GREETING)
        with server.ExitStack() as resources, pytest.raises((EOFError, BrokenPipeError)):
            server._Session(liar, resources).run()

    return far_end


@pytest.mark.parametrize(
    ("kind", "change", "words"),
    [
        ("table", lambda k, f, d: [("filled", {})], "unexpected message 'filled'"),
        ("table", lambda k, f, d: [(k, f | {"named": 1}, d)], "malformed message 'table'"),
        ("table", lambda k, f, d: [(k, f, d[:20])], "malformed list of columns"),
        ("table", lambda k, f, d: [("note", {"text": ["x"]})] * 101, "more than 100 notes"),
        ("filled", lambda k, f, d: [(k, f, b"x")], "too large"),
        ("sketch", lambda k, f, d: [(k, f, bytes(2**23))], "too large"),
        ("sketch", lambda k, f, d: [(k, f, d[:-1])], "sketch that cannot be read"),
        ("sketch", lambda k, f, d: [(k, f, SparseRecovery(3).to_bytes())], "not asked for"),
        ("rows", lambda k, f, d: [(k, f, d.replace(b"c", b"d"))], "not asked for"),
        ("rows", lambda k, f, d: [(k, f, d)] * 2, "not asked for"),
        ("rows", lambda k, f, d: [(k, f, b"")], "not asked for"),
        ("rows", lambda k, f, d: [(k, f, d.replace(b"c", b"\xc3"))], "malformed row"),
    ],
)
def test_a_reply_that_is_sealed_but_wrong(run, kind, change, words):
    with pytest.raises(ConnectionError, match=words):
        run(far_end=lying(kind, change))


def test_a_row_that_is_gone_is_no_partial_answer(run):
    with pytest.raises(ValueError, match=r"new\.csv changed while it was being read"):
        run(far_end=lying("rows", lambda k, f, d: [(k, {"last": True})]))


def test_a_message_inflates_only_to_its_stated_size():
    body = zlib.compress(bytes(2**16))
    sizes = frames._SIZES.pack(100, 0, len(body), frames.xxhash.xxh3_64_intdigest(body))
    with pytest.raises(frames.Broken, match="malformed"):
        Frames(io.BytesIO(sizes + frames._seal(sizes, 0) + body).read, print).receive(0)


OPEN = {"path": "/dev/null", "options": {}, "expected": []}
SCAN = {"names": [], "columns": ["a"], "labels": [], "kinds": {}}
SCAN |= dict.fromkeys(["whole", "exact"], False)
EMPTY = SparseRecovery(1).to_bytes()


@pytest.mark.parametrize(
    ("requests", "words"),
    [
        ([("fetch", {"index": 0})], "unexpected message 'fetch'"),
        ([("open", OPEN | {"path": "-"})], "does not start with /"),
        ([("open", OPEN | {"options": {"later": True}})], "too old for ', ['later', None]"),
        ([("open", OPEN), ("open", OPEN | {"path": "/x"})], "a second table"),
        ([("open", OPEN), ("fetch", {"index": -1})], "the number of no sketch"),
        ([("open", OPEN), ("fill", {"scan": SCAN, "sketches": [EMPTY] * 9})], "9 sketches"),
        ([("open", OPEN), ("fill", {"scan": SCAN, "sketches": [EMPTY]})], "does not have"),
        (
            [("open", OPEN), ("fill", {"scan": SCAN, "sketches": [DistinctCounter().to_bytes()]})],
            "keeps no rows",
        ),
        ([("open", OPEN), ("search", {"scan": SCAN, "sketch": EMPTY}, b"x")], "malformed digests"),
    ],
)
def test_the_far_end_refuses_bad_requests(requests, words):
    sent, replies = io.BytesIO(), io.BytesIO()
    near = Frames(replies.read, sent.write)
    near.greet(CLIENT_GREETING)
    for request in requests:
        near.send(*request)
    assert not server.serve(io.BytesIO(sent.getvalue()), replies)
    replies.seek(0)
    near.read_greeting(SERVER_GREETING)
    *_, last = [near.receive(1000) for _ in requests]
    assert last.kind == "error"
    assert words in str(last.fields["text"])


@pytest.mark.parametrize(
    ("address", "arguments"),
    [
        ("ann@db-1.invalid:2222", ["-p", "2222", "ann@db-1.invalid"]),
        ("[::1]:22", ["-p", "22", "::1"]),
        ("ann@corp@far", ["ann@corp@far"]),
    ],
)
def test_the_command_holds_only_the_host(run, link, address, arguments):
    diff("old.csv", remote("new.csv").replace("far", address, 1), rsh="go -i 'my key'")
    assert link.made[0].command == ["go", "-i", "my key", *arguments, "turnstile", "serve"]


@pytest.mark.parametrize(
    ("url", "words"),
    [
        ("ssh://-v/x", "cannot start with '-'"),
        ("ssh://-l@far/x", "cannot start with '-'"),
        ("ssh://ann@-v/x", "cannot start with '-'"),
        ("ssh://ann:hunter2@far/x", "cannot hold a password"),
        ("ssh://ann:hunter2/@far/x", "must have the form"),
        *(
            (f"ssh://{rest}", "must have the form")
            for rest in ["", "far", "/x", "far:0/x", "far:x/y", "a b/x", "a;b/x", "far\n/x"]
        ),
    ],
)
def test_a_bad_address_is_refused_before_anything_runs(run, link, url, words):
    with pytest.raises(ValueError, match=words) as raised:
        diff("old.csv", url)
    assert "hunter2" not in str(raised.value)
    assert not link.made


@pytest.mark.parametrize(("rsh", "error"), [("", ValueError), ("'", ValueError), (5, TypeError)])
def test_a_bad_rsh_is_refused(run, rsh, error):
    with pytest.raises(error, match="rsh"):
        diff("old.csv", remote("new.csv"), rsh=rsh)
