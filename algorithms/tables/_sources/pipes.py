"""Pipes, whose bytes may come slowly or never end."""

import os
import select
import stat
import time
from collections.abc import Sequence
from threading import Event
from typing import IO, Any, NamedTuple

from algorithms.tables._columns import Choice

_READ_BYTES = 2**16  # what a pipe holds, and more than Python buffers
_POLL_SECONDS = 0.1


class Waiting(NamedTuple):
    """What to do while a pipe keeps the reader waiting."""

    chosen: Sequence[Choice] = ()
    """Columns that the table must have, so that a slip is reported from its first lines."""
    alone: bool = True
    """False if another table or a sketch may give it names, and tell what positions mean."""
    stop: Event | None = None
    """If given, rows are passed on as they come, until this is set and `Stopped` is raised."""


class Stopped(Exception):
    """An endless pipe was left between two rows."""


class Pipe:
    """Reads only with `read1`, which leaves nothing buffered where `select` would miss it."""

    def __init__(self, file: Any, stop: Event | None) -> None:
        self.ahead = bytearray()
        self.ended = False
        self._file, self._stop = file, stop
        self._drained = False

    def gather(self, size: int, seconds: float | None) -> None:
        """Read until `size` bytes are ahead, the pipe ends, or so long has passed."""
        deadline = None if seconds is None else time.monotonic() + seconds
        while len(self.ahead) < size and not self.ended:
            if deadline is not None:
                left = deadline - time.monotonic()
                if left < 0 or not select.select([self._file], [], [], left)[0]:
                    return
            data = self._file.read1(_READ_BYTES)
            self.ahead += data
            self.ended = not data

    def has_rows(self, before: bytes, size: int) -> bool:
        """Whether all has come, or enough to tell a layout by: a JSON object, or two lines."""
        data = before + self.ahead
        if self.ended or len(data) >= size or (self._stop and self._stop.is_set()):
            return True
        lines = sum(line.endswith(b"\n") and not line.isspace() for line in data.splitlines(True))
        return lines >= (1 if data.startswith(b"{") else 2)

    def read(self, size: int) -> bytes:
        """With `stop`, fewer than `size` bytes may come before the end."""
        if self._stop is None:
            self.gather(size, None)
        else:
            self._gather_some(size, self._stop)
        data = bytes(self.ahead[:size])
        del self.ahead[:size]
        return data

    def _gather_some(self, size: int, stop: Event) -> None:
        """Once stopped it reads a last time, and takes no end for one: a row may be half there."""
        while not self._drained:
            self._drained = stop.is_set()
            self.gather(size, _POLL_SECONDS)
            if self.ahead or (self.ended and not stop.is_set()):
                return
        if not self.ahead:
            raise Stopped


def as_pipe(file: IO[bytes], stop: Event | None) -> Pipe | None:
    """`None` for a file, and on Windows, which cannot wait for a pipe with a time limit."""
    try:
        regular = stat.S_ISREG(os.fstat(file.fileno()).st_mode)
        select.select([file], [], [], 0)
    except (OSError, ValueError, AttributeError):
        return None
    return Pipe(file, stop) if not regular and hasattr(file, "read1") else None
