"""Undirected edges on `range(n)`. The id is the lesser vertex, then the greater in the low bits."""

from collections.abc import Iterator, Mapping, Set
from itertools import chain
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sketches._keys.codec import KeyCodec, no_text
from sketches._keys.columns import plain, to_list
from sketches._keys.integer_range import Range
from sketches._keys.pieces import Frame, Piece
from sketches._keys.plain import PlainForm, PlainKeys
from sketches._keys.refusals import Refusal, convert_each, wrong_type
from sketches._keys.sources import is_single
from sketches._shared.arrays import I64, U64
from sketches._shared.batch import Chunk

VERTEX_BITS = 30
"""An id must be a residue of the field. Twin: native/keys/edge.h."""

_Ends: TypeAlias = tuple[NDArray[Any], NDArray[Any]]


def ends_of(ids: U64) -> tuple[I64, I64]:
    """The lesser and the greater vertex of each of a vector of ids."""
    signed = ids.view(np.int64)
    return signed >> VERTEX_BITS, signed & (2**VERTEX_BITS - 1)


class EdgeCodec(KeyCodec):
    id_words = 1

    def __init__(self, n: int) -> None:
        super().__init__("edge", 0)
        self.n = n
        self._vertices = Range(0, n - 1, np.int64, f"a vertex from 0 to n - 1 = {n - 1:,}")

    @property
    def options(self) -> dict[str, Any]:
        return {}

    def plain_keys(self) -> PlainKeys:
        return PlainKeys(PlainForm.EDGE, is_signed=True, span=self.n - 1)

    def chunks(self, keys: Any, deltas: Any) -> Iterator[Chunk]:
        if _is_one_edge(keys):
            keys = [keys]
        elif isinstance(keys, Mapping) and isinstance(keys, Set):
            keys = list(keys)  # NetworkX's view of edges, whose values are attributes
        elif hasattr(keys, "tocoo"):
            raise TypeError(
                "a sparse matrix is no list of edges: pass numpy.transpose(matrix.nonzero())"
            )
        return super().chunks(keys, deltas)

    def select(self, piece: Piece) -> Piece:
        if isinstance(piece, Frame) and len(piece.columns) != 2:
            raise TypeError(
                f"a table or 2-D array of edges must have two columns, not {len(piece.columns)}"
            )
        return piece

    def encode(self, piece: Piece) -> tuple[U64, U64]:
        if isinstance(piece, Frame):
            ends = self._plain_columns(piece) or self._read_columns(piece)
        else:
            ends = self._read_pairs(to_list(plain(piece)))
        ids = np.minimum(*ends).astype(np.int64, copy=False)
        ids <<= VERTEX_BITS
        np.bitwise_or(ids, np.maximum(*ends), out=ids, dtype=np.int64, casting="unsafe")
        return no_text(ids.view(np.uint64).reshape(-1, 1))

    def decode(self, ids: U64, text: U64) -> list[tuple[int, int]]:
        lesser, greater = ends_of(ids[:, 0])
        return list(zip(lesser.tolist(), greater.tolist(), strict=True))

    def _plain_columns(self, frame: Frame) -> _Ends | None:
        """NumPy columns in range, at their own width: widening them first is most of the work."""
        first, second = frame.columns
        if not type(first) is type(second) is np.ndarray or first.dtype != second.dtype:
            return None
        if first.dtype.kind not in "iu" or first.ndim != 1:
            return None
        ends = np.ascontiguousarray(first), np.ascontiguousarray(second)
        return ends if all(end.min() >= 0 and int(end.max()) < self.n for end in ends) else None

    def _read_columns(self, frame: Frame) -> _Ends:
        ends, refusals = [], []
        for place, column in enumerate(frame.columns):
            try:
                ends.append(self._vertices.read(column))
            except Refusal as refusal:
                refusal.column = str(place) if frame.names is None else repr(frame.names[place])
                refusals.append(refusal)
        if refusals:
            raise min(refusals, key=lambda refusal: refusal.index)
        return ends[0], ends[1]

    def _read_pairs(self, pairs: list[Any]) -> _Ends:
        if not set(map(type, pairs)) <= {tuple, list} or set(map(len, pairs)) != {2}:
            pairs = convert_each(_as_pair, pairs)
        try:
            ends = self._vertices.read(list(chain.from_iterable(pairs)))
        except Refusal as refusal:
            index, side = divmod(refusal.index, 2)
            reason = str(refusal.cause).replace("it", f"its {('first', 'second')[side]} end", 1)
            raise Refusal(index, pairs[index], type(refusal.cause)(reason)) from None
        return ends[::2], ends[1::2]


def _is_one_edge(keys: Any) -> bool:
    """No vertex is a key, so a tuple that starts with one is an edge, and so is any list of two."""
    if isinstance(keys, np.ndarray):
        return keys.shape == (2,) and keys.dtype.kind in "iuf"
    if isinstance(keys, list):
        return len(keys) == 2 and all(map(is_single, keys))
    return isinstance(keys, tuple) and bool(keys) and is_single(keys[0])


def _as_pair(value: Any) -> tuple[Any, ...]:
    if isinstance(value, np.ndarray | np.void) and (value.ndim == 1 or value.dtype.names):
        value = value.tolist()
    if not isinstance(value, tuple | list):
        raise wrong_type(value, "a pair of vertices")
    if len(value) != 2:
        raise ValueError(f"it must be a pair of vertices, but its length is {len(value):,}")
    return tuple(value)
