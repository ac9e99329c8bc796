"""The envelope of a sketch file, as docs/format/sketch-files.md specifies it."""

import contextlib
import math
import os
import stat
from pathlib import Path
from typing import Any, TypeVar

import msgpack
import numpy as np
import xxhash

from sketches._shared.arrays import I64, U64
from sketches._shared.errors import FormatError

VERSION = 1
MAGIC = b"\x95\xb0turnstile-sketch"
"""The start of a msgpack array of five values, and the first of them."""

_UINT16, _UINT64 = b"\xcd", b"\xcf"
_HEADER_BYTES = len(MAGIC) + 3 + 9
_CHECKSUM_BYTES = 9

_T = TypeVar("_T")


def pack(body: dict[str, Any]) -> bytes:
    packed: bytes = msgpack.packb(body)
    size = _HEADER_BYTES + len(packed) + _CHECKSUM_BYTES
    data = b"".join([MAGIC, _UINT16, VERSION.to_bytes(2), _UINT64, size.to_bytes(8), packed])
    return data + _checksum(data)


def unpack(data: memoryview) -> dict[str, Any]:
    _check_header(bytes(data[:_HEADER_BYTES]), len(data))
    if data[-_CHECKSUM_BYTES:] != _checksum(data[:-_CHECKSUM_BYTES]):
        raise FormatError("the sketch is damaged: its checksum does not match")
    packed = data[_HEADER_BYTES:-_CHECKSUM_BYTES]
    try:
        # Skipping builds nothing, so lengths that the bytes cannot back are found at no cost.
        scanner = msgpack.Unpacker(max_buffer_size=len(data))
        scanner.feed(packed)
        scanner.skip()
        body = msgpack.unpackb(packed)
    except (ValueError, TypeError, msgpack.UnpackException) as error:
        raise FormatError("the sketch is malformed: its body is not valid msgpack") from error
    if not isinstance(body, dict):
        raise FormatError("the sketch is malformed: its body is not a map")
    return body


def read(path: Path) -> bytes:
    """The file's bytes. One that is plainly no sketch is refused without reading it all."""
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        status = os.fstat(file.fileno())
        _check_header(header, status.st_size if stat.S_ISREG(status.st_mode) else None)
        return header + file.read()


def write(path: Path, data: bytes) -> None:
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
