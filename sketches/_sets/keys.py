"""The key types of a set: those of which an id is all that is kept."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sketches._keys import KEY_TYPES, HashedKey, KeyCodec, key_codec
from sketches._keys.hashed import HashedCodec
from sketches._keys.integer_range import INT64, UINT64
from sketches._keys.integers import IntegerCodec
from sketches._keys.uuids import UuidCodec
from sketches._shared.arguments import show
from sketches._shared.arrays import I64, U64

SET_KEY_TYPES = ("int64", "uint64", "uuid", "hashed")
"""A stream's header numbers them in this order."""


class _WithoutText(KeyCodec):
    @property
    def options(self) -> dict[str, Any]:
        return {"key_type": self.key_type, "columns": self.columns}


class _Integers(_WithoutText, IntegerCodec):
    pass


class _Uuids(_WithoutText, UuidCodec):
    pass


class _Digests(_WithoutText, HashedCodec):
    def decode(self, ids: U64, text: U64) -> list[HashedKey]:
        _, nothing_kept = self.encode([("any row",) * len(self.columns or "1")])
        return super().decode(ids, np.repeat(nothing_kept, len(ids), axis=0))

    def sort_order(self, ids: U64, keys: Sequence[HashedKey]) -> I64:
        return KeyCodec.sort_order(self, ids, keys)


def set_codec(key_type: object, columns: object, seed: int) -> KeyCodec:
    """A codec that needs no text to `decode`, and no keys for its `sort_order`."""
    if not isinstance(key_type, str) or key_type not in SET_KEY_TYPES:
        error = ValueError if isinstance(key_type, str) else TypeError
        hint = ". A SparseRecovery keeps text" if str(key_type) in KEY_TYPES else ""
        choices = ", ".join(map(repr, SET_KEY_TYPES))
        raise error(f"key_type must be one of {choices}, not {show(key_type)}{hint}")
    checked = key_codec(key_type, 0, columns, seed)
    if key_type == "hashed":
        return _Digests(0, checked.columns, seed)
    if key_type == "uuid":
        return _Uuids(checked.key_type, 0)
    return _Integers(INT64 if key_type == "int64" else UINT64, 0)
