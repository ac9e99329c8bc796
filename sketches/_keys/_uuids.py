"""Keys of the type "uuid": the id is the UUID's 128-bit integer."""

import re
from typing import Any
from uuid import UUID

import numpy as np

from sketches._arrays import U64
from sketches._keys._codec import KeyCodec, no_text
from sketches._keys._columns import plain, to_list
from sketches._keys._refusals import convert_each, wrong_type
from sketches._keys._sources import Piece

# `UUID(text)` would also take signs, spaces and underscores.
_TEXT = re.compile(r"[0-9a-fA-F]{8}(-?)(?:[0-9a-fA-F]{4}\1){3}[0-9a-fA-F]{12}")


class UuidCodec(KeyCodec):
    def encode(self, piece: Piece) -> tuple[U64, U64]:
        column = plain(piece)
        if type(column) is np.ndarray and column.dtype in ("S16", "V16"):
            data = column.tobytes()  # as values, those of S16 would lose their last zeros
        else:
            data = b"".join(convert_each(_uuid_bytes, to_list(column)))
        words = np.frombuffer(data, ">u8").reshape(-1, 2)
        return no_text(words[:, ::-1].astype(np.uint64, order="C"))

    def decode(self, ids: U64, text: U64) -> list[UUID]:
        return [UUID(int=high << 64 | low) for low, high in ids.tolist()]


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
