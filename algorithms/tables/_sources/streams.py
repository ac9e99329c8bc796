"""The bytes of a file or a pipe: looked into before they are read, and decompressed."""

import io
import os
import stat
import sys
import tempfile
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack
from threading import Event
from typing import IO

import pyarrow as pa

from algorithms.tables._sources.pipes import Pipe, as_pipe

_COMPRESSIONS = {b"\x1f\x8b": "gzip", b"\x28\xb5\x2f\xfd": "zstd"}
_START_BYTES = 2 * 2**20
_PREVIEW_SECONDS = 1.5
_LIVE_START_SECONDS = 0.3


class Stream:
    """Closing `resources` closes the stream, and deletes any temporary copy of it."""

    def __init__(
        self,
        name: str,
        file: IO[bytes],
        resources: ExitStack,
        stop: Event | None = None,
        *,
        size: int | None = None,
    ) -> None:
        """For `stop`, see `Waiting`. `size` is for a file that can seek, but is not local."""
        self.name = name
        self._file = file
        self._pipe = as_pipe(file, stop)
        self._source: IO[bytes] | Pipe = self._pipe or file
        self.live = self._pipe is not None and stop is not None
        """Whether `peek` and `read` give what has come, without waiting for more."""
        self.resources = resources
        self._size = _regular_size(file) if size is None else size
        self._ahead = b""
        head = self.peek(4)
        self.compression = next((c for m, c in _COMPRESSIONS.items() if head.startswith(m)), None)
        if self.compression:
            rest = pa.PythonFile(_Joined(self._ahead, self._source), mode="r")
            self._source = resources.enter_context(pa.CompressedInputStream(rest, self.compression))
            self._ahead = b""

    @property
    def rereadable(self) -> bool:
        return self._size is not None

    def peek(self, size: int) -> bytes:
        if self.live and not self._ahead:
            self._ahead = self._fetch(_START_BYTES)
        elif not self.live and len(self._ahead) < size:
            self._ahead += self._fetch(size - len(self._ahead))
        return self._ahead[:size]

    def previews(self) -> Iterator[bytes]:
        """While a pipe is slow to start, the whole lines that have come. None are used up."""
        while (pipe := self._pipe) and not self.compression:
            if self.live and pipe.has_rows(self._ahead, _START_BYTES):
                return
            pipe.gather(_START_BYTES, _LIVE_START_SECONDS if self.live else _PREVIEW_SECONDS)
            if pipe.ended or len(pipe.ahead) >= _START_BYTES:
                return
            data = self._ahead + pipe.ahead
            yield data[: data.rfind(b"\n") + 1]

    def await_rows(self) -> None:
        """If `live`, wait until `peek` shows a few rows, and for a moment more."""
        if self._pipe and self.live and not self.compression:
            deque(self.previews(), maxlen=0)
            self._pipe.gather(_START_BYTES, _LIVE_START_SECONDS)
            self._ahead += self._pipe.read(len(self._pipe.ahead)) if self._pipe.ahead else b""

    def read(self, size: int) -> bytes:
        """Fewer than `size` bytes only at the end, unless `live`."""
        data = self.peek(size)
        self._ahead = self._ahead[size:]
        return data

    def chunks(self, size: int) -> Iterator[bytes]:
        return iter(lambda: self.read(size), b"")

    def share_read(self) -> float | None:
        return self._file.tell() / self._size if self._size else None

    def seekable(self) -> IO[bytes]:
        """The whole content as a file. Nothing may have been `read` yet."""
        if self.rereadable and not self.compression:
            self._file.seek(0)
            return self._file
        copy = self.resources.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        copy.writelines(self.chunks(2**20))
        copy.seek(0)
        return copy

    def _fetch(self, size: int) -> bytes:
        try:
            return self._source.read(size)
        except OSError as error:
            raise ValueError(f"{self.name} is damaged or cut short: {error}") from error


def open_stream(path: str, resources: ExitStack, stop: Event | None = None) -> Stream:
    if path == "-":
        return Stream("standard input", sys.stdin.buffer, resources, stop)
    return Stream(path, resources.enter_context(open(path, "rb")), resources, stop)


def rewound(file: IO[bytes]) -> IO[bytes]:
    file.seek(0)
    return file


def _regular_size(file: IO[bytes]) -> int | None:
    """The size of a file that stands at its start and can be read again."""
    try:
        status = os.fstat(file.fileno())
    except OSError:
        return None
    return status.st_size if stat.S_ISREG(status.st_mode) and file.tell() == 0 else None


class _Joined(io.RawIOBase):
    """The bytes that were peeked at, and then the rest of their file."""

    def __init__(self, head: bytes, rest: IO[bytes] | Pipe) -> None:
        self._head, self._rest = io.BytesIO(head), rest

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        return self._head.read(size) or self._rest.read(size)
