"""Keys of the types "int64" and "uint64": the id is the key."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sketches._keys.codec import KeyCodec, no_text
from sketches._keys.integer_range import INT64, UINT64
from sketches._keys.pieces import Piece
from sketches._shared.arrays import I64, U64


class IntegerCodec(KeyCodec):
    id_words = 1

    def __init__(self, key_type: str, key_bytes: int) -> None:
        super().__init__(key_type, key_bytes)
        self._range = INT64 if key_type == "int64" else UINT64

    def encode(self, piece: Piece) -> tuple[U64, U64]:
        return no_text(self._range.read(piece).view(np.uint64).reshape(-1, 1))

    def decode(self, ids: U64, text: U64) -> list[int]:
        keys: list[int] = ids[:, 0].view(self._range.dtype).tolist()
        return keys

    def sort_order(self, ids: U64, keys: Sequence[int]) -> I64:
        return np.argsort(ids[:, 0].view(self._range.dtype)).astype(np.int64, copy=False)

    def to_numpy(self, keys: Sequence[int]) -> NDArray[Any]:
        return np.array(keys, self._range.dtype)
