"""The near end of a conversation with `turnstile serve`, and all the ways in which that fails."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Self

from algorithms.tables._remote import messages
from algorithms.tables._remote.address import Address
from algorithms.tables._remote.frames import (
    CLIENT_GREETING,
    SERVER_GREETING,
    VERSION,
    Broken,
    Frame,
    Frames,
)
from algorithms.tables._remote.process import Process, Silence
from algorithms.tables._sources.reader import Watcher
from algorithms.tables.wording import Message, Option

SILENT_SECONDS = 30.0
"""The far end says every few seconds that it is busy, so this long a silence is a fault."""

_MOST_NOTES = 100
_NOT_FOUND = 127  # the exit status of a shell that lacks the command


class Connection:
    """Requests may be sent ahead. Their replies come in the same order."""

    def __init__(self, address: Address, rsh: Sequence[str], watcher: Watcher) -> None:
        self.address, self.watcher = address, watcher
        try:
            self._process = Process([*rsh, *address.arguments, "turnstile", "serve"])
        except OSError as error:
            problem = f"{address.machine}: cannot run {rsh[0]!r}: {error.strerror}. Choose another "
            raise ConnectionError(Message(problem, "with ", Option("rsh"))) from None
        self._frames = Frames(self._process.read, self._process.write)
        self._frames.greet(CLIENT_GREETING)
        self._greeted, self._notes = False, 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        self._process.close(at_once=error_type is not None)

    def send(self, kind: str, fields: dict[str, Any], data: bytes = b"") -> None:
        self._frames.send(kind, fields, data)

    def receive(self, *kinds: str, most_data: int = 0) -> Frame:
        """The next reply. It passes on the notes before that, and raises the far end's errors."""
        with self.checking():
            if not self._greeted:
                self._await_greeting()
            while True:
                frame = self._frames.receive(most_data)
                messages.require(frame, "note", "busy", "error", *kinds)
                if frame.kind in kinds:
                    return frame
                self._take_aside(frame)

    @contextmanager
    def checking(self) -> Iterator[None]:
        """Turns each fault of the far end into a `ConnectionError` that says what to do."""
        machine = self.address.machine
        try:
            yield
        except Broken as error:
            raise ConnectionError(f"{machine} sent {error}, so there is no answer") from None
        except Silence:
            raise ConnectionError(
                f"{machine}: the connection was lost: nothing came for {SILENT_SECONDS:g} seconds"
            ) from None
        except EOFError:
            raise ConnectionError(f"{machine}: {self._why_it_ended()}") from None

    def located(self, text: str) -> Message:
        """The far end's words, with its machine before them."""
        starts_with_path = text.startswith(self.address.path.rstrip("/") or "/")
        return Message(self.address.machine, "" if starts_with_path else ": ", text)

    def _await_greeting(self) -> None:
        """There is no limit to this wait, since someone may be typing a password."""
        greeting = self._frames.read_greeting(SERVER_GREETING)
        if isinstance(greeting, bytes):
            text = (greeting + self._process.unread()).partition(SERVER_GREETING)[0] or greeting
            raise ConnectionError(
                f"{self.address.machine} printed {text.decode(errors='replace').strip()[:80]!r} "
                "before turnstile could answer. If that is a login banner, make the shell's "
                "start-up files print nothing when they are not interactive"
            )
        if greeting != VERSION:
            raise ConnectionError(
                f"{self.address.machine}: its turnstile speaks version {greeting} of the protocol, "
                f"and this one version {VERSION}. Upgrade turnstile-sketches "
                + ("there" if greeting < VERSION else "here")
            )
        self._greeted, self._process.patience = True, SILENT_SECONDS

    def _take_aside(self, frame: Frame) -> None:
        fields = frame.fields
        if frame.kind == "error":
            raise self._error(fields)
        if frame.kind == "busy":
            share = fields["share"]
            self.watcher.progress(self.address.name, share if share and 0 < share <= 1 else None)
            return
        self._notes += 1
        if self._notes > _MOST_NOTES:
            raise Broken(f"more than {_MOST_NOTES} notes")
        self.watcher.note(self.located(messages.unpack_text(fields["text"])))

    def _error(self, fields: dict[str, Any]) -> Exception:
        kind, text = messages.error_class(fields["class"]), messages.unpack_text(fields["text"])
        if kind is OSError and fields["file"]:
            number = messages.error_number(fields["errno"])
            if not isinstance(error := OSError(number, str(text)), BrokenPipeError):
                error.filename = str(self.located(fields["file"]))
                return error
        return kind(self.located(text))

    def _why_it_ended(self) -> str:
        status, words = self._process.last_words()
        said = f" It said: {words}" if words else ""
        ended = "" if status is None else f" (exit status {status})"
        if self._greeted:
            return f"the connection was lost{ended}, so there is no answer.{said}"
        if status == _NOT_FOUND:
            return (
                "turnstile was not found there. Install turnstile-sketches, on the PATH of a "
                f"shell that is not interactive.{said}"
            )
        if "No such command" in words:
            return f"its turnstile is too old to serve a diff. Upgrade it there.{said}"
        return f"could not connect and start turnstile serve{ended}.{said}"
