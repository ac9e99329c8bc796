"""A set's cells as a header and checked pieces, as docs/format/sets.md specifies them."""

import struct
from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import msgpack
import xxhash

from sketches._core import file
from sketches._sets.keys import SET_KEY_TYPES
from sketches._shared import field
from sketches._shared.errors import FormatError, IncompatibleSketchError

MAGIC, VERSION = b"turnstile-set", 1
SEAL_BYTES = 4

_FIELDS = struct.Struct("<BIdQQQQ")
HEADER_BYTES = len(MAGIC) + 1 + _FIELDS.size

_LEAST_CELLS, _MOST_CELLS, _GROWTH = 16, 4096, 32


class Header(NamedTuple):
    key_type: int
    capacity: int
    failure_rate: float
    seed: int
    tag: int
    """A digest, like `columns`, so that the header has one size."""
    columns: int
    checksum: int

    @classmethod
    def of(cls, params: dict[str, Any], checksum: int) -> Self:
        plain = [params[name] for name in ("capacity", "failure_rate", "seed")]
        tag, columns = (
            xxhash.xxh3_64_intdigest(msgpack.packb(params[name])) for name in ("tag", "columns")
        )
        return cls._make([SET_KEY_TYPES.index(params["key_type"]), *plain, tag, columns, checksum])

    @classmethod
    def unpack(cls, data: bytes, most_capacity: int) -> Self:
        header = cls._make(_FIELDS.unpack_from(data, len(MAGIC) + 1))
        if not (
            header.key_type < len(SET_KEY_TYPES)
            and 1 <= header.capacity <= most_capacity
            and header.checksum < field.P
        ):
            raise FormatError("the stream is malformed: its header is not valid")
        return header

    def pack(self) -> bytes:
        return MAGIC + bytes([VERSION]) + _FIELDS.pack(*self)

    def require_match(self, params: dict[str, Any]) -> None:
        """Every option but the capacity must be that of the local sketch."""
        local = self.of(params, 0)
        shown = self._asdict() | {"key_type": SET_KEY_TYPES[self.key_type]}
        differences = [
            f"{name}: {params[name]!r} here and "
            + ("another" if name in ("tag", "columns") else repr(shown[name]))
            + " there"
            for name in ("key_type", "failure_rate", "seed", "tag", "columns")
            if getattr(self, name) != getattr(local, name)
        ]
        if differences:
            raise IncompatibleSketchError("the sketches differ in " + "; ".join(differences))


def check_start(data: bytes) -> None:
    """Refuse what is plainly no stream of this version, however few of its bytes have come."""
    if len(data) > 1 and file.MAGIC.startswith(data[: len(file.MAGIC)]):
        raise FormatError("this is a sketch's file, not its stream(): load it with from_bytes")
    if not MAGIC.startswith(data[: len(MAGIC)]):
        raise FormatError("not the stream of a SetRecovery: it does not begin as those do")
    if len(data) > len(MAGIC) and (version := data[len(MAGIC)]) != VERSION:
        raise FormatError(
            f"the stream is damaged, or of a later version, {version}, and this release reads up "
            f"to {VERSION}: upgrade turnstile-sketches"
        )


def piece_end(start: int, cells: int) -> int:
    """The end of the piece that starts at the cell `start`, in a stream of `cells`."""
    return min(start + min(max(start // _GROWTH, _LEAST_CELLS), _MOST_CELLS), cells)


class Sealer:
    """A seal covers its piece and all before it, so pieces cannot be lost or swapped unseen."""

    def __init__(self) -> None:
        self._hash = xxhash.xxh3_64()

    def seal(self, piece: bytes) -> bytes:
        self._hash.update(piece)
        return (self._hash.intdigest() % 2**32).to_bytes(SEAL_BYTES, "little")


def pieces(header: Header, records: bytes, record_bytes: int) -> Iterator[bytes]:
    sealer, start, cells = Sealer(), 0, len(records) // record_bytes
    yield (piece := header.pack()) + sealer.seal(piece)
    while start < cells:
        stop = piece_end(start, cells)
        yield (piece := records[start * record_bytes : stop * record_bytes]) + sealer.seal(piece)
        start = stop
