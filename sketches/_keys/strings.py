"""Keys of the types "str" and "bytes", which the sketch keeps whole."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sketches._keys.codec import KeyCodec
from sketches._keys.columns import plain, to_list
from sketches._keys.field_buffers import Field, Kind
from sketches._keys.fields import arrow_strings
from sketches._keys.packing import Form, Packer, malformed
from sketches._keys.pieces import Piece
from sketches._keys.plain import PlainForm, PlainKeys
from sketches._keys.refusals import wrong_type
from sketches._shared.arrays import I64, U64


class StringCodec(KeyCodec):
    """With `key_bytes=0` it keeps digests alone, and so takes any length."""

    def __init__(self, key_type: str, key_bytes: int, seed: int) -> None:
        super().__init__(key_type, key_bytes)
        self._packer = Packer(key_bytes, seed, Form.STR if key_type == "str" else Form.BYTES)
        self.text_limbs = self._packer.limbs

    def plain_keys(self) -> PlainKeys:
        form = PlainForm.STR if self.key_type == "str" else PlainForm.BYTES
        return PlainKeys(form, key_bytes=self.key_bytes, seed=self._packer.seed)

    def encode(self, piece: Piece) -> tuple[U64, U64]:
        column = plain(piece)
        if (packed := self._packer.pack_arrow(column)) is not None:
            return packed
        if (field := self._arrow_strings(column)) is not None:
            return self._packer.pack_fields([field], len(column))
        return self._packer.pack_values(to_list(column), self._to_bytes)

    def decode(self, ids: U64, text: U64) -> list[Any]:
        strings, truncated = self._packer.unpack(ids, text)
        if any(truncated):
            raise malformed()
        try:
            return strings if self.key_type == "bytes" else [key.decode() for key in strings]
        except UnicodeDecodeError:
            raise malformed() from None

    def sort_order(self, ids: U64, keys: Sequence[Any]) -> I64:
        return np.array(sorted(range(len(keys)), key=keys.__getitem__), np.int64)

    def _arrow_strings(self, column: Any) -> Field | None:
        """The column's own buffers, if it is an Arrow array with nothing to refuse."""
        field = arrow_strings(column, Kind.TEXT if self.key_type == "str" else Kind.HEX)
        if field is None or field.offsets is None:
            return None
        if self.key_bytes and np.diff(field.offsets).max() > self.key_bytes:
            return None
        return field._replace(kind=Kind.TEXT)

    def _to_bytes(self, value: object) -> bytes:
        if self.key_type == "str" and isinstance(value, str):
            data = str.encode(value)
        elif self.key_type == "bytes" and isinstance(value, bytes | bytearray | memoryview):
            data = bytes(value)
        else:
            raise wrong_type(value, self.key_type)
        if 0 < self.key_bytes < len(data):
            raise ValueError(
                f"it has {len(data)} bytes, and key_bytes is {self.key_bytes}; "
                "raise key_bytes, or use key_type='hashed'"
            )
        return data
