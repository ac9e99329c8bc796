"""The updates of small calls, held back as rows that end in the name of their group.

A *name* is a label in a fixed number of bytes, so a row means the same in every sketch. Labels that
have none, and all that are not plainly valid, are left to `reading`, which alone words refusals.
"""

from datetime import date
from functools import lru_cache
from typing import Any

import msgpack
import numpy as np

from sketches._core.rows import RowFormat
from sketches._groups import labels
from sketches._groups.batch import GroupBatch, Groups

NAME_WORDS = 6
_NAME_BYTES = 8 * NAME_WORDS
_PLAIN_TYPES = frozenset({int, str, type(None), date, np.int32, np.int64})
_MOST_LISTED = 1024


class NamedRows(RowFormat):
    """Its last `NAME_WORDS` limbs of text are the name."""

    def unpack(self, rows: bytes) -> GroupBatch:
        batch = super().unpack(rows)
        names = batch.text[:, -NAME_WORDS:].copy().view(f"V{_NAME_BYTES}").ravel().tolist()
        places = {name: place for place, name in enumerate(dict.fromkeys(names))}
        codes = np.fromiter(map(places.__getitem__, names), np.int64, len(names))
        keys = batch._replace(text=batch.text[:, :-NAME_WORDS].copy())
        return GroupBatch.of(keys, Groups(list(map(_label, places)), codes))


def name_of(group: Any) -> bytes | None:
    """The name of one group, if it has one."""
    if type(group) in _PLAIN_TYPES:
        is_short = type(group) is not str or len(group) < _NAME_BYTES
    elif type(group) is tuple and len(group) < _NAME_BYTES:
        is_short = all(type(field) is not tuple and name_of(field) for field in group)
    else:
        return None
    return _name(group) if is_short else None


def names_of(column: Any) -> bytes | None:
    """The names of a short list or array of groups, one after another, if each has one."""
    if type(column) is np.ndarray and column.ndim == 1 and column.dtype.kind in "iu":
        column = column[: _MOST_LISTED + 1].tolist()
    if type(column) is not list or len(column) > _MOST_LISTED:
        return None
    names: list[Any] = list(map(name_of, column))
    return b"".join(names) if all(names) else None


@lru_cache(maxsize=2**12)
def _name(group: Any) -> bytes | None:
    try:
        packed: bytes = msgpack.packb(labels.stored(labels.checked(group)))
    except ValueError:
        return None
    if len(packed) >= _NAME_BYTES:
        return None
    return bytes([len(packed)]) + packed.ljust(_NAME_BYTES - 1, b"\0")


@lru_cache(maxsize=2**12)
def _label(name: bytes) -> labels.Label:
    return labels.restored(msgpack.unpackb(name[1 : 1 + name[0]]))
