"""Keys of the type "uuid": the id is the UUID's 128-bit integer."""

import re
from typing import Any
from uuid import UUID

import numpy as np

from sketches._keys.codec import KeyCodec, no_text
from sketches._keys.columns import plain, to_list
from sketches._keys.field_buffers import Kind
from sketches._keys.fields import arrow_strings
from sketches._keys.pieces import Piece
from sketches._keys.plain import PlainForm, PlainKeys
from sketches._keys.refusals import convert_each, wrong_type
from sketches._shared.arrays import U64
from sketches._shared.backend import COMPILED, backend

if COMPILED:
    from sketches._keys import _native

# `UUID(text)` would also take signs, spaces and underscores.
_TEXT = re.compile(r"[0-9a-fA-F]{8}(-?)(?:[0-9a-fA-F]{4}\1){3}[0-9a-fA-F]{12}")


class UuidCodec(KeyCodec):
    def plain_keys(self) -> PlainKeys:
        return PlainKeys(PlainForm.UUID)

    def encode(self, piece: Piece) -> tuple[U64, U64]:
        column = plain(piece)
        ids = _from_buffers(column)
        if ids is None:
            ids = _from_values(to_list(column))
        return no_text(ids)

    def decode(self, ids: U64, text: U64) -> list[UUID]:
        return [UUID(int=high << 64 | low) for low, high in ids.tolist()]


def _words(data: Any) -> U64:
    return np.frombuffer(data, ">u8").reshape(-1, 2)[:, ::-1].astype(np.uint64, order="C")


def _from_buffers(column: Any) -> U64 | None:
    """The ids of an array that holds nothing but UUIDs as text, or as 16 bytes."""
    if type(column) is np.ndarray and column.dtype in ("S16", "V16"):
        return _words(column.tobytes())  # as values, those of S16 would lose their last zeros
    field = arrow_strings(column, Kind.TEXT, Kind.HEX, Kind.UUID)
    if field is None:
        return None
    if field.offsets is None:
        return _words(field.values)
    if field.kind == Kind.HEX:
        data = field.values[field.offsets[0] : field.offsets[-1]]
        return _words(data) if (np.diff(field.offsets) == 16).all() else None
    ids = np.empty((len(column), 2), np.uint64)
    parsed = backend() != "numpy" and _native.parse_uuids(field.values, field.offsets, ids)
    return ids if parsed else None


def _from_values(values: list[Any]) -> U64:
    ids = np.empty((len(values), 2), np.uint64)
    if backend() != "numpy" and _native.parse_uuid_list(values, ids):
        return ids
    return _words(b"".join(convert_each(_uuid_bytes, values)))


def _uuid_bytes(value: Any) -> bytes:
    if isinstance(value, UUID):
        return value.bytes
    if isinstance(value, str):
        if not _TEXT.fullmatch(value):
            raise ValueError("a UUID's text is 32 hex digits, bare or hyphenated as 8-4-4-4-12")
        return bytes.fromhex(value.replace("-", ""))
    if not isinstance(value, bytes | bytearray | memoryview):
        raise wrong_type(value, "a UUID, its text or its 16 bytes")
    if len(data := bytes(value)) != 16:
        raise ValueError(f"a UUID has 16 bytes, not {len(data)}")
    return data
