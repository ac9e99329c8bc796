"""The `ids` and `text` of keys that are byte strings, and the way back.

The id is the string's digest. The text is its first `key_bytes` bytes, a marker that says whether
those are all, and zeros; seven bytes make a little-endian limb.
"""

import sys
from collections.abc import Callable, Sequence
from enum import IntEnum
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sketches._keys.canonical import SEPARATOR, single_bytes
from sketches._keys.field_buffers import Field
from sketches._keys.fields import field_texts
from sketches._keys.refusals import convert_at, convert_each
from sketches._shared.arrays import U64
from sketches._shared.backend import COMPILED, backend
from sketches._shared.errors import DecodeError
from sketches.hashing._digest import digests

if COMPILED:
    from sketches._keys import _native

_WHOLE, _TRUNCATED = b"\x01", b"\x02"


class Form(IntEnum):
    """What the values of a list are. Numbered as in native/keys/module.cpp."""

    STR = 0
    BYTES = 1
    ROW = 2


class Packer(NamedTuple):
    key_bytes: int
    seed: int
    form: Form
    width: int = 0
    """The number of fields that a row must have, or 0 for any."""

    @property
    def limbs(self) -> int:
        return self.key_bytes // 7 + 1

    def pack_values(self, values: list[Any], to_bytes: Callable[[Any], bytes]) -> tuple[U64, U64]:
        """`to_bytes` defines the bytes of a key. The kernel needs it only for odd or bad values."""
        if backend() == "numpy":
            return self._pack(convert_each(to_bytes, values))
        ids, text = self._allocate(len(values))
        at = partial(convert_at, to_bytes, values)
        _native.pack_values(
            values, self.form, self.width, at, single_bytes, self.seed, self.key_bytes, ids, text
        )
        return ids, text

    def pack_fields(self, fields: Sequence[Field], rows: int) -> tuple[U64, U64]:
        if backend() == "numpy":
            texts = zip(*map(field_texts, fields), strict=True)
            return self._pack([SEPARATOR.join(row) for row in texts])
        ids, text = self._allocate(rows)
        _native.pack_fields(fields, self.seed, self.key_bytes, ids, text)
        return ids, text

    def pack_arrow(self, column: Any) -> tuple[U64, U64] | None:
        """The short way for a plain column of Arrow's strings. `None` if it does not apply."""
        if isinstance(column, list | np.ndarray) or backend() == "numpy":
            return None
        from sketches._keys import arrow_fields

        buffers = arrow_fields.string_buffers(column, binary=self.form is Form.BYTES)
        if buffers is None:
            return None
        longest = sys.maxsize if self.form is Form.ROW else self.key_bytes
        ids, text = self._allocate(len(column))
        # Text that is not ASCII has to be proved UTF-8 first.
        pack = partial(_native.pack_strings, *buffers, longest)
        outputs = self.seed, self.key_bytes, ids, text
        packed = pack(self.form is not Form.BYTES, *outputs) or (
            self.form is not Form.BYTES and arrow_fields.is_valid(column) and pack(False, *outputs)
        )
        return (ids, text) if packed else None

    def _allocate(self, rows: int) -> tuple[U64, U64]:
        return np.empty((rows, 2), np.uint64), np.empty((rows, self.limbs), np.uint64)

    def _pack(self, strings: Sequence[bytes]) -> tuple[U64, U64]:
        size, width = self.key_bytes, 7 * self.limbs
        marked = [
            (string + _WHOLE if len(string) <= size else string[:size] + _TRUNCATED)
            for string in strings
        ]
        padded = b"".join([string.ljust(width, b"\0") for string in marked])
        spread = np.zeros((len(strings) * self.limbs, 8), np.uint8)
        spread[:, :7] = np.frombuffer(padded, np.uint8).reshape(-1, 7)
        text = spread.view("<u8").astype(np.uint64, copy=False).reshape(-1, self.limbs)
        return digests(strings, self.seed), text

    def unpack(self, ids: U64, text: U64) -> tuple[list[bytes], list[bool]]:
        """The kept bytes of each key, and whether it had more. Whole keys are verified."""
        spread = np.ascontiguousarray(text, "<u8").view(np.uint8).reshape(-1, 8)
        if spread[:, 7].any():
            raise malformed()
        data, width = spread[:, :7].tobytes(), 7 * self.limbs
        marked = [data[start : start + width].rstrip(b"\0") for start in range(0, len(data), width)]
        strings = [string[:-1] for string in marked]
        truncated = [string[-1:] != _WHOLE for string in marked]
        for string, is_cut in zip(marked, truncated, strict=True):
            if len(string) > self.key_bytes + 1 or (
                is_cut and string[self.key_bytes :] != _TRUNCATED
            ):
                raise malformed()
        matches = (digests(strings, self.seed) == ids).all(axis=1)
        if not (matches | np.array(truncated, bool)).all():
            raise DecodeError("the text of a key does not match its digest: the sketch is corrupt")
        return strings, truncated


def malformed() -> DecodeError:
    return DecodeError("the text of a key is malformed: the sketch is corrupt")
