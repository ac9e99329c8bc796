"""The envelope of a sketch file, as docs/format/sketch-files.md specifies it."""

import contextlib
import io
import math
import os
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, TypeAlias, TypeGuard, TypeVar

import msgpack
import numpy as np
import xxhash

from sketches._shared.arguments import show
from sketches._shared.arrays import I64, U64
from sketches._shared.errors import FormatError

VERSION = 1
MAGIC = b"\x95\xb0turnstile-sketch"
"""The start of a msgpack array of five values, and the first of them."""

_UINT16, _UINT64 = b"\xcd", b"\xcf"
_HEADER_BYTES = len(MAGIC) + 3 + 9
_CHECKSUM_BYTES = 9
_CELLS, _NIL = b"\xa5cells", b"\xc0"
_USUAL_HEAD_BYTES = 2**14

_T = TypeVar("_T")

Place: TypeAlias = str | os.PathLike[str] | IO[bytes]
Data: TypeAlias = Any
"""Any buffer, for which Python 3.11 has no type, or a binary file."""


def pack(body: dict[str, Any]) -> bytes:
    return _envelope(msgpack.packb(body))


def pack_with_cells(head: dict[str, Any], cells: bytes) -> bytes:
    """`pack`, for a body whose last field, `cells`, is in msgpack already."""
    return _envelope(msgpack.packb(head | {"cells": None}).removesuffix(_NIL), cells)


def _envelope(*body: bytes) -> bytes:
    size = _HEADER_BYTES + sum(map(len, body)) + _CHECKSUM_BYTES
    data = b"".join([MAGIC, _UINT16, VERSION.to_bytes(2), _UINT64, size.to_bytes(8), *body])
    return data + _checksum(data)


def unpack(data: memoryview) -> dict[str, Any]:
    return unpack_map(packed_body(data))


def packed_body(data: memoryview) -> memoryview:
    _check_header(bytes(data[:_HEADER_BYTES]), len(data))
    if data[-_CHECKSUM_BYTES:] != _checksum(data[:-_CHECKSUM_BYTES]):
        raise FormatError("the sketch is damaged: its checksum does not match")
    return data[_HEADER_BYTES:-_CHECKSUM_BYTES]


def split_cells(body: memoryview) -> tuple[dict[str, Any], memoryview | None]:
    """The fields of a body. If it ends as ours do, `cells` comes apart: packed, and unchecked."""
    before, name, _ = bytes(body[:_USUAL_HEAD_BYTES]).partition(_CELLS)
    with contextlib.suppress(FormatError, ValueError):
        head = unpack_map(packed := before + name + _NIL)
        # Packing it again shows that the name is the last field's, and not part of some value.
        if name and [*head.items()][-1:] == [("cells", None)] and msgpack.packb(head) == packed:
            return head, body[len(before + name) :]
    return unpack_map(body), None


def unpack_map(packed: bytes | memoryview) -> dict[str, Any]:
    try:
        # Skipping builds nothing, so lengths that the bytes cannot back are found at no cost.
        scanner = msgpack.Unpacker(max_buffer_size=len(packed) + 1)
        scanner.feed(packed)
        scanner.skip()
        body = msgpack.unpackb(packed)
    except (ValueError, TypeError, msgpack.UnpackException) as error:
        raise FormatError("the sketch is malformed: its body is not valid msgpack") from error
    if not isinstance(body, dict):
        raise FormatError("the sketch is malformed: its body is not a map")
    return body


def as_bytes(data: Data) -> memoryview:
    """A view that nobody else can change, of any buffer or of the rest of a binary file."""
    try:
        view = memoryview(data)
    except TypeError:
        if not hasattr(data, "read"):
            raise TypeError(f"data must be bytes or a binary file, not {show(data)}") from None
        return memoryview(_read_stream(data, None))
    return view if type(data) is bytes else memoryview(view.tobytes())


def read(place: Place) -> bytes:
    """The file's bytes. One that is plainly no sketch is refused without reading it all."""
    if not _is_path(place, "read"):
        return _read_stream(place, None)
    with Path(place).open("rb") as file:
        status = os.fstat(file.fileno())
        return _read_stream(file, status.st_size if stat.S_ISREG(status.st_mode) else None)


@contextlib.contextmanager
def naming(place: Place) -> Iterator[None]:
    """Puts the file's name before the message of a `FormatError`."""
    try:
        yield
    except FormatError as error:
        name = place if isinstance(place, str | os.PathLike) else getattr(place, "name", None)
        if not isinstance(name, str | os.PathLike):
            raise
        raise FormatError(f"{os.fspath(name)}: {error}") from None


def write(place: Place, data: bytes) -> None:
    if _is_path(place, "write"):
        _replace(Path(place), data)
        return
    written = place.write(data)  # type: ignore[union-attr]
    # Only a raw file may take less than it is given.
    while isinstance(place, io.RawIOBase) and written != len(data):
        if not written:
            raise BlockingIOError("the file is not ready for the rest of the sketch")
        data = data[written:]
        written = place.write(data)


def _is_path(place: object, verb: str) -> TypeGuard[str | os.PathLike[str]]:
    if isinstance(place, str | os.PathLike):
        return True
    if isinstance(place, io.TextIOBase) or not hasattr(place, verb):
        raise TypeError(f"path must be a path or a file in binary mode, not {show(place)}")
    return False


def _read_stream(file: Any, size: int | None) -> bytes:
    if isinstance(file, io.TextIOBase):
        raise TypeError(f"a sketch's file must be opened in binary mode, unlike {show(file)}")
    header = b""
    while len(header) < _HEADER_BYTES and (part := file.read(_HEADER_BYTES - len(header))):
        header += part
    _check_header(header, size)
    return b"".join([header, *iter(lambda: file.read() or b"", b"")])


def _replace(path: Path, data: bytes) -> None:
    """Replace the file, so that a reader or a crash sees the old bytes or the new ones."""
    if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
        path.write_bytes(data)
        return
    target = path.resolve()
    temporary = target.with_name(f".{os.urandom(8).hex()}.sketch.tmp")
    try:
        with temporary.open("xb") as file:
            with contextlib.suppress(FileNotFoundError):
                temporary.chmod(stat.S_IMODE(target.stat().st_mode))
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def read_field(fields: dict[str, Any], name: str, kind: type[_T]) -> _T:
    """A field of an untrusted map, or a `ValueError`."""
    value = fields.get(name)
    if type(value) is not kind:
        raise ValueError(f"{name!r} is missing or of the wrong type")
    return value


def read_integers(fields: dict[str, Any], name: str, low: int, high: int) -> I64:
    """A field that is a list of integers from `low` to `high`."""
    values = read_field(fields, name, list)
    if values and (set(map(type, values)) != {int} or min(values) < low or max(values) > high):
        raise ValueError(f"{name!r} must hold integers from {low} to {high}")
    return np.array(values, np.int64)


def read_words(fields: dict[str, Any], name: str, shape: tuple[int, ...]) -> U64:
    """A field that is the little-endian 64-bit words of an array of this shape."""
    data = read_field(fields, name, bytes)
    if len(data) != 8 * math.prod(shape):
        raise ValueError(f"{name!r} has the wrong length")
    return np.frombuffer(data, "<u8").astype(np.uint64, copy=False).reshape(shape)


def _checksum(data: bytes | memoryview) -> bytes:
    return _UINT64 + xxhash.xxh3_64_digest(data)


def _check_header(header: bytes, size: int | None) -> None:
    if not header:
        raise FormatError("not a sketch: it is empty")
    if not MAGIC.startswith(header[: len(MAGIC)]):
        raise FormatError("not a sketch: it does not begin as sketch files do")
    if len(header) < _HEADER_BYTES:
        raise FormatError(f"the sketch is cut short: it has only {len(header)} bytes")
    version, declared = int.from_bytes(header[-11:-9]), int.from_bytes(header[-8:])
    if header[-12:-11] != _UINT16 or header[-9:-8] != _UINT64 or version == 0:
        raise FormatError("the sketch is damaged: its header is not valid")
    if version > VERSION:
        raise FormatError(
            f"the sketch is of a later format version, {version}, and this release reads up to "
            f"{VERSION}: upgrade turnstile-sketches"
        )
    if size is not None and size < declared:
        raise FormatError(f"the sketch is cut short: it has {size:,} of its {declared:,} bytes")
    if size is not None and size > declared:
        raise FormatError(f"the sketch is damaged: it has {size:,} bytes, not {declared:,}")
