"""Keys of the type "hashed": values and rows of any length, known by their digests."""

import codecs
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sketches._keys.canonical import NESTED, NULL, SEPARATOR, field_bytes
from sketches._keys.codec import KeyCodec
from sketches._keys.columns import plain, to_list
from sketches._keys.field_buffers import Field
from sketches._keys.fields import field_texts, to_field
from sketches._keys.packing import Form, Packer, malformed
from sketches._keys.pieces import Frame, Piece, fold_name
from sketches._keys.plain import PlainForm, PlainKeys
from sketches._keys.records import by_name, places_of
from sketches._keys.refusals import Refusal
from sketches._keys.sources import as_piece
from sketches._shared.arguments import show
from sketches._shared.arrays import I64, U64


@dataclass(frozen=True)
class HashedKey:
    """A key that a sketch of `key_type="hashed"` gave back. `update` takes it again.

    Attributes:
        digest: The 128 bits that identify the key under the sketch's seed.
        fields: The canonical text of each field, as far as `key_bytes` holds them. `None` is a
            null.
        truncated: If true, the last of `fields` is cut short, perhaps to `""`, and more may be
            missing. `Sketch.matches` finds the whole row in its source.

    Examples:
        >>> from sketches import SparseRecovery
        >>> sketch = SparseRecovery(10, key_type="hashed")
        >>> sketch.update((7, "Ada", None))
        >>> [key.fields for key in sketch.recover()]
        [('7', 'Ada', None)]
    """

    digest: int
    fields: tuple[str | None, ...]
    truncated: bool


class HashedCodec(KeyCodec):
    takes_rows = True

    def __init__(self, key_bytes: int, columns: tuple[str, ...] | None, seed: int) -> None:
        super().__init__("hashed", key_bytes, columns)
        self._packer = Packer(key_bytes, seed, Form.ROW, len(columns or ()))
        self.text_limbs = self._packer.limbs

    def plain_keys(self) -> PlainKeys:
        key_bytes, seed, _, width = self._packer
        return PlainKeys(PlainForm.ROW, key_bytes=key_bytes, seed=seed, width=width)

    def select(self, piece: Piece) -> Piece:
        if not isinstance(piece, Frame):
            return piece
        if self.columns is not None and piece.names is not None:
            places = places_of(self.columns, piece.names)
            names = [piece.names[place] for place in places]
            return Frame(names, [piece.columns[place] for place in places], len(piece))
        if len(piece):
            self._require_width(len(piece.columns))
        return piece

    def encode(self, piece: Piece) -> tuple[U64, U64]:
        if isinstance(piece, Frame):
            return self._packer.pack_fields(_table_fields(piece), len(piece))
        column = plain(piece)
        objects = isinstance(column, list) or (
            isinstance(column, np.ndarray) and column.dtype.kind in "OSTU"
        )
        if objects or (self.columns is not None and len(self.columns) > 1):
            return self._encode_values(to_list(column), is_column=not isinstance(column, list))
        packed = self._packer.pack_arrow(column)
        return packed or self._packer.pack_fields([to_field(column)], len(column))

    def decode(self, ids: U64, text: U64) -> list[HashedKey]:
        keys = []
        strings, truncated = self._packer.unpack(ids, text)
        for (low, high), string, is_cut in zip(ids.tolist(), strings, truncated, strict=True):
            key = HashedKey(high << 64 | low, _split(string, is_cut), is_cut)
            width = len(key.fields if self.columns is None else self.columns)
            if len(key.fields) > width or (len(key.fields) < width and not is_cut):
                raise malformed()
            if is_cut:
                # What `update` needs to take the key back: `fields` may lack part of a character.
                object.__setattr__(key, "_origin", (self._packer.seed, self.columns, string))
            keys.append(key)
        return keys

    def sort_order(self, ids: U64, keys: Sequence[HashedKey]) -> I64:
        """By fields, with a null before any text, and then by digest."""
        ranks: list[Any] = [key.fields for key in keys]
        if any(None in fields for fields in ranks):
            ranks = [tuple(["" if f is None else " " + f for f in fields]) for fields in ranks]
        by_digest = super().sort_order(ids, keys).tolist()
        return np.array(sorted(by_digest, key=ranks.__getitem__), np.int64)

    def ids_of(self, keys: Sequence[Any]) -> U64:
        if not all(isinstance(key, HashedKey) for key in keys):
            return super().ids_of(keys)
        seed = self._packer.seed
        if any(getattr(key, "_origin", (seed,))[0] != seed for key in keys):
            raise ValueError("a truncated HashedKey must come from a sketch with the same seed")
        words = [(key.digest & (2**64 - 1), key.digest >> 64) for key in keys]
        ids = np.array(words, np.uint64).reshape(-1, 2)
        if whole := [row for row, key in enumerate(keys) if not key.truncated]:
            ids[whole] = super().ids_of([keys[row] for row in whole])  # their seed may be another
        return ids

    def _encode_values(self, values: list[Any], *, is_column: bool) -> tuple[U64, U64]:
        """Only in a column is a list known to be a value, and not a row."""
        any_truncated = False
        if self.columns is not None:
            values = by_name(values, self.columns)

        def to_bytes(value: Any) -> bytes:
            nonlocal any_truncated
            if isinstance(value, HashedKey):
                if value.truncated:
                    any_truncated = True
                    return self._kept_bytes(value) + b"?"  # any byte more marks it as truncated
                value = value.fields
            is_row = isinstance(value, tuple) or (isinstance(value, np.void) and value.dtype.names)
            if (
                not is_row
                and isinstance(value, NESTED)
                and value is not np.ma.masked
                and (isinstance(value, Mapping) or not is_column)
            ):
                raise TypeError(
                    f"a {type(value).__name__} could be a row or one nested value. A row is a "
                    "tuple, or a dict if the sketch has columns; one value is a tuple of one"
                )
            row = value if is_row else (value,)
            self._require_width(len(row))
            return SEPARATOR.join(map(field_bytes, row))

        ids, text = self._packer.pack_values(values, to_bytes)
        if any_truncated:
            rows = [
                i for i, key in enumerate(values) if isinstance(key, HashedKey) and key.truncated
            ]
            ids[rows] = self.ids_of([values[row] for row in rows])
        return ids, text

    def _kept_bytes(self, key: HashedKey) -> bytes:
        seed, columns, string = getattr(key, "_origin", (None, None, b""))
        if (seed, columns) != (self._packer.seed, self.columns) or len(string) < self.key_bytes:
            raise ValueError(
                "a truncated HashedKey must come from a sketch with the same seed and columns, "
                "and key_bytes at least as large; pass the whole row instead"
            )
        return string

    def _require_width(self, width: int) -> None:
        if width == 0:
            raise ValueError("a row must have at least one field")
        if self.columns is not None and width != len(self.columns):
            raise ValueError(
                f"a row must have {len(self.columns)} fields, for the columns "
                f"{show(self.columns)}, not {width}"
            )


def column_names(columns: object) -> tuple[str, ...] | None:
    """The option `columns`, checked and in canonical form."""
    if columns is None:
        return None
    if isinstance(columns, str | bytes | set | frozenset | Mapping) or not isinstance(
        columns, Iterable
    ):
        raise TypeError(f"columns must be a list of names, not {show(columns)}")
    names: dict[str, None] = {}
    for position, name in enumerate(columns):
        if not isinstance(name, str):
            raise TypeError(f"columns must hold names, not {show(name)} at position {position}")
        if name.encode(errors="ignore").decode() != name:
            raise ValueError(f"the column name {show(name)} holds a lone surrogate")
        if fold_name(name) in names:
            raise ValueError(f"columns names {show(name)} twice, ignoring case and outer spaces")
        names[fold_name(name)] = None
    if not names:
        raise ValueError("columns must name at least one column, or be None")
    return tuple(names)


def row_fields(batch: Any) -> list[tuple[str | None, ...]]:
    """The canonical text of every field of a few rows of a table, with columns by position."""
    table = as_piece(batch)
    if not isinstance(table, Frame):
        raise TypeError(f"rows must be in a table or record batch, not {type(batch).__name__}")
    if not len(table):
        return []
    try:
        columns = [field_texts(field) for field in _table_fields(table)]
    except Refusal as refusal:
        raise refusal.error("field", 0) from None
    return [tuple(map(_text, row)) for row in zip(*columns, strict=True)]


def _table_fields(table: Frame) -> list[Field]:
    fields = []
    for place, column in enumerate(table.columns):
        try:
            fields.append(to_field(plain(column)))
        except Refusal as refusal:
            refusal.column = show(place if table.names is None else table.names[place])
            raise
    return fields


def _text(field: bytes) -> str | None:
    return None if field == NULL else field.decode()


def _split(string: bytes, truncated: bool) -> tuple[str | None, ...]:
    if not string:
        return ("",)
    fields = string.split(SEPARATOR)
    try:
        if not truncated:
            return tuple(map(_text if NULL in fields else bytes.decode, fields))
        last = b"" if fields[-1] == NULL else fields.pop()  # a null is whole: the next was cut
        return (*map(_text, fields), codecs.utf_8_decode(last, "strict", False)[0])
    except UnicodeDecodeError:
        raise malformed() from None
