"""The process, such as `ssh`, through which the far end is reached."""

import contextlib
import queue
import threading
from collections.abc import Sequence
from subprocess import PIPE, Popen, TimeoutExpired
from typing import IO

_READ_BYTES = 2**16
_READS_AHEAD = 64
_KEPT_COMPLAINTS = 1000
_EXIT_SECONDS = 2


class Silence(Exception):
    """Nothing came for too long."""


class Process:
    """Threads do its reading, since only so can a wait have a limit on every system."""

    def __init__(self, command: Sequence[str]) -> None:
        self._process = Popen(command, 0, stdin=PIPE, stdout=PIPE, stderr=PIPE)
        self.patience: float | None = None
        """How many seconds of silence make `read` raise `Silence`."""
        self._arrived: queue.Queue[bytes] = queue.Queue(_READS_AHEAD)
        self._ahead, self._complaints = memoryview(b""), b""
        self._ended = self._closed = False
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()
        threading.Thread(target=self._gather, daemon=True).start()

    def read(self, most: int) -> bytes:
        if not self._ahead and not self._ended:
            try:
                self._ahead = memoryview(self._arrived.get(timeout=self.patience))
            except queue.Empty:
                raise Silence from None
            self._ended = not self._ahead
        data, self._ahead = self._ahead[:most], self._ahead[most:]
        return bytes(data)

    def unread(self) -> bytes:
        """Some of what has come and was not read."""
        return bytes(self._ahead[:200])

    def write(self, data: bytes) -> None:
        """If the process has ended, the next `read` tells, and after any last words of it."""
        rest = memoryview(data)
        with contextlib.suppress(OSError):
            while rest:
                rest = rest[_pipe(self._process.stdin).write(rest) :]

    def last_words(self) -> tuple[int | None, str]:
        """Its exit status if it ends soon, and the end of its standard error as one line."""
        _pipe(self._process.stdin).close()
        with contextlib.suppress(TimeoutExpired):
            self._process.wait(_EXIT_SECONDS)
        self._listener.join(_EXIT_SECONDS / 4)
        words = " ".join(self._complaints.decode(errors="replace").split())
        return self._process.returncode, "".join(filter(str.isprintable, words))

    def close(self, *, at_once: bool) -> None:
        self._closed = True
        _pipe(self._process.stdin).close()
        with contextlib.suppress(queue.Empty):  # frees `_gather`, should the queue be full
            self._arrived.get_nowait()
        for end in self._process.terminate, self._process.kill:
            try:
                self._process.wait(0 if at_once else _EXIT_SECONDS)
            except TimeoutExpired:
                end()
            at_once = False
        self._process.wait()

    def _gather(self) -> None:
        with _pipe(self._process.stdout) as pipe:
            data = b"start"
            while data and not self._closed:
                self._arrived.put(data := pipe.read(_READ_BYTES))

    def _listen(self) -> None:
        with _pipe(self._process.stderr) as pipe:
            while not self._closed and (data := pipe.read(_READ_BYTES)):
                self._complaints = (self._complaints + data)[-_KEPT_COMPLAINTS:]


def _pipe(pipe: IO[bytes] | None) -> IO[bytes]:
    assert pipe is not None
    return pipe
