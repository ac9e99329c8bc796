"""Reads `by` beside the keys."""

import copy
import warnings
from collections.abc import Iterator, Mapping
from datetime import date
from functools import partial
from typing import Any

import numpy as np

from sketches._groups import labels
from sketches._groups.batch import BATCH_BYTES, GroupBatch, Groups
from sketches._keys import KeyCodec
from sketches._keys.codec import size_of
from sketches._keys.columns import plain, to_list
from sketches._keys.pieces import Frame, Piece, fold_name
from sketches._keys.refusals import Refusal, convert_each
from sketches._keys.sources import as_piece, is_single, is_table, pieces_of
from sketches._shared.arguments import show
from sketches._shared.batch import Chunk

_PLAIN_TYPES = {int, str, type(None), date}
_FEW = 256


def grouped_chunks(codec: KeyCodec, keys: Any, deltas: Any, by: Any) -> Iterator[Chunk]:
    """As `codec.chunks`, but each gives a `GroupBatch`."""
    codec = copy.copy(codec)
    codec.piece_bytes = BATCH_BYTES
    chunks = codec.chunks(keys, deltas)
    if isinstance(by, tuple) or is_single(by):
        value = by[()] if isinstance(by, np.ndarray) else by
        try:
            (label,) = convert_each(labels.checked, [value])
        except Refusal as refusal:
            raise refusal.error("group", 0) from None
        _mind_a_column_name(codec, keys, label)
        return (partial(_in_one_group, chunk, label) for chunk in chunks)
    if isinstance(by, Mapping | set | frozenset) or isinstance(keys, set | frozenset):
        raise TypeError("a set or a mapping has no order in which to pair keys with groups")
    if isinstance(by, Iterator) and (by is keys or by is deltas):
        raise ValueError("by cannot be read from the same iterator as keys or deltas")
    return _paired(chunks, pieces_of(by, BATCH_BYTES // 16, BATCH_BYTES)[0])


def _mind_a_column_name(codec: KeyCodec, keys: Any, group: Any) -> None:
    """pandas' `by` names a column, so a group named after one that the key leaves out is a slip."""
    if codec.columns is None or not is_table(keys):
        return
    table = as_piece(keys)
    names = set(map(fold_name, table.names or ())) if isinstance(table, Frame) else set()
    fields = group if isinstance(group, tuple) else (group,)
    spare = names - set(map(fold_name, codec.columns))
    if fields and all(isinstance(field, str) and fold_name(field) in spare for field in fields):
        warnings.warn(
            f"by={show(group)} puts every row in one group of that name. To group by a column, "
            "pass its values, as in by=table[name]",
            stacklevel=5,
        )


def _paired(chunks: Iterator[Chunk], pieces: Iterator[Piece]) -> Iterator[Chunk]:
    start = 0
    spare: Piece = ()
    for chunk in chunks:
        parts, end = [], start + size_of(chunk)
        while start < end:
            if not len(spare) and not len(spare := next(pieces, ())):
                raise ValueError(f"there are more keys than groups, which end after {start}")
            size = min(len(spare), end - start)
            parts.append((spare[:size], start))
            spare, start = spare[size:], start + size
        yield partial(_in_groups, chunk, parts)
    if len(spare) or len(next(pieces, ())):
        raise ValueError(f"there are more groups than keys, which end after {start}")


def _in_one_group(chunk: Chunk, label: labels.Label) -> GroupBatch:
    batch = chunk()
    return GroupBatch.of(batch, Groups([label], np.zeros(len(batch.ids), np.int64)))


def _in_groups(chunk: Chunk, pieces: list[tuple[Piece, int]]) -> GroupBatch:
    parts = []
    for piece, start in pieces:
        try:
            parts.append(_of_table(piece) if isinstance(piece, Frame) else _of_column(piece))
        except Refusal as refusal:
            raise refusal.error("group", start) from None
    return GroupBatch.of(chunk(), Groups.joined(parts))


def _of_table(table: Frame) -> Groups:
    """A table of one column gives its values, and a wider one tuples."""
    if not table.columns:
        raise ValueError("by must have at least one column")
    groups = None
    for place, column in enumerate(table.columns):
        try:
            more = _of_column(column)
            if len(table.columns) == 1:
                return more
            _refuse_tuples(more)
        except Refusal as refusal:
            refusal.column = show(place if table.names is None else table.names[place])
            raise
        if groups is None:
            groups = Groups([(label,) for label in more.labels], more.codes)
            continue
        both = _of_column(groups.codes * len(more.labels) + more.codes)
        fronts: list[Any] = groups.labels
        places = np.column_stack(np.divmod(np.array(both.labels), len(more.labels))).tolist()
        groups = Groups([(*fronts[a], more.labels[b]) for a, b in places], both.codes)
    assert groups is not None
    return groups


def _refuse_tuples(groups: Groups) -> None:
    for code, label in enumerate(groups.labels):
        if isinstance(label, tuple):
            cause = TypeError("a tuple cannot be a field of another")
            raise Refusal(int(np.argmax(groups.codes == code)), label, cause)


def _of_column(column: Any) -> Groups:
    column = plain(column)
    if (span := _as_span(column)) is not None:
        return span
    distinct, codes = _distinct(column)
    if codes is None:
        values = to_list(column)
        # Python counts 1, 1.0 and True as one key of a dict, so other types are checked one by one.
        if not set(map(type, values)) <= _PLAIN_TYPES:
            values = convert_each(labels.checked, values)
        places: dict[Any, int] = {}
        codes = np.array([places.setdefault(value, len(places)) for value in values], np.int64)
        distinct = list(places)
    elif all(type(value) is int for value in distinct):
        return Groups(distinct, codes)
    try:
        return Groups(convert_each(labels.checked, distinct), codes)
    except Refusal as refusal:
        refusal.index = int(np.argmax(codes == refusal.index))
        raise


def _as_span(column: Any) -> Groups | None:
    """Many integers in a narrow range are their own codes. Some of the labels may have no key."""
    if type(column) is not np.ndarray or column.dtype.kind not in "iu" or len(column) <= _FEW:
        return None
    low, high = column.min(), column.max()
    if int(high) - int(low) >= min(len(column) // 8, np.iinfo(column.dtype).max):
        return None
    codes = np.ascontiguousarray(column - low if low else column, np.int64)
    return Groups(list(range(int(low), int(high) + 1)), codes)


def _distinct(column: Any) -> tuple[list[Any], Any]:
    """The values and codes of a long array, by Arrow. The codes are `None` for any other column."""
    if isinstance(column, list) or len(column) <= _FEW:
        return [], None
    import pyarrow as pa

    if isinstance(column, np.ndarray):
        if not (column.dtype.kind in "iu" and column.dtype.isnative):
            return [], None
        column = pa.array(column)
    kind, types = column.type, pa.types
    if not (
        types.is_integer(kind) or types.is_date(kind) or kind in (pa.string(), pa.large_string())
    ):
        return [], None
    encoded = column.dictionary_encode(null_encoding="encode")
    return to_list(encoded.dictionary), encoded.indices.to_numpy().astype(np.int64)
