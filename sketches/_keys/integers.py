"""Keys of the types "int64" and "uint64": the id is the key."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sketches._keys.codec import KeyCodec, no_text
from sketches._keys.integer_range import Range
from sketches._keys.pieces import Piece
from sketches._keys.plain import PlainForm, PlainKeys
from sketches._shared.arrays import I64, U64


class IntegerCodec(KeyCodec):
    id_words = 1

    def __init__(self, values: Range, key_bytes: int) -> None:
        super().__init__(np.dtype(values.dtype).name, key_bytes)
        self._range = values

    def plain_keys(self) -> PlainKeys:
        low, high, dtype, _ = self._range
        return PlainKeys(PlainForm.INTEGER, dtype is np.int64, low % 2**64, high - low)

    def encode(self, piece: Piece) -> tuple[U64, U64]:
        return no_text(self._range.read(piece).view(np.uint64).reshape(-1, 1))

    def decode(self, ids: U64, text: U64) -> list[int]:
        keys: list[int] = ids[:, 0].view(self._range.dtype).tolist()
        return keys

    def sort_order(self, ids: U64, keys: Sequence[int]) -> I64:
        return np.argsort(ids[:, 0].view(self._range.dtype)).astype(np.int64, copy=False)

    def to_numpy(self, keys: Sequence[int]) -> NDArray[Any]:
        return np.array(keys, self._range.dtype)


class BoundedCodec(IntegerCodec):
    """The integers of a range that follows from a class's own options."""

    option_names = ()

    def __init__(self, values: Range) -> None:
        super().__init__(values, 0)
