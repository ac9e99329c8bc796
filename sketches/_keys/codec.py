"""What every key type does, and the pairing of keys with their deltas."""

import warnings
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sketches._keys.integer_range import DELTAS
from sketches._keys.pieces import Frame, Piece
from sketches._keys.plain import PlainKeys
from sketches._keys.records import covers
from sketches._keys.refusals import Refusal
from sketches._keys.sources import (
    PIECE_BYTES,
    is_single,
    is_table,
    pieces_of,
)
from sketches._shared.arrays import I64, U64
from sketches._shared.batch import Batch, Chunk

_FEW = 64
_MOST_FIELDS = 1000
_ROW_HINT = "To pass one row by name, put it in a list: update([row])"
_ONE = np.ones(1, np.int64)
_ONE.flags.writeable = False


class KeyCodec(ABC):
    """Turns keys of one type into the words of a `Batch`, and back. Immutable."""

    id_words = 2
    text_limbs = 0
    option_names: tuple[str, ...] = ("key_type", "key_bytes", "columns")
    piece_bytes = PIECE_BYTES
    takes_rows = False
    """Whether a tuple is one key and a table is one key a row."""

    def __init__(
        self, key_type: str, key_bytes: int, columns: tuple[str, ...] | None = None
    ) -> None:
        self.key_type, self.key_bytes, self.columns = key_type, key_bytes, columns

    @property
    def options(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.option_names}

    def plain_keys(self) -> PlainKeys:
        """The keys that a small call reads natively, to the same rows as `encode` gives."""
        return PlainKeys()

    @abstractmethod
    def encode(self, piece: Piece) -> tuple[U64, U64]:
        """The `ids` and `text` of a piece that is not empty, or a `Refusal`."""

    @abstractmethod
    def decode(self, ids: U64, text: U64) -> list[Any]:
        """The keys that gave these rows of a `Batch`. A `DecodeError` if no keys do."""

    def sort_order(self, ids: U64, keys: Sequence[Any]) -> I64:
        """The permutation that puts `keys`, whose ids are `ids`, in key order."""
        return np.lexsort(ids.T).astype(np.int64, copy=False)

    def to_numpy(self, keys: Sequence[Any]) -> NDArray[Any]:
        return np.fromiter(keys, object, len(keys))

    def ids_of(self, keys: Sequence[Any]) -> U64:
        """The `ids` of keys as `decode` gave them."""
        parts = [chunk().ids for chunk in self.chunks(list(keys), None)]
        return np.concatenate([np.empty((0, self.id_words), np.uint64), *parts])

    def chunks(self, keys: Any, deltas: Any) -> Iterator[Chunk]:
        """The arguments of `update` in bounded parts. `deltas` is `None` if none were given.

        Reading the iterator and calling a chunk may each raise for a bad argument.
        """
        if type(keys) is not list:
            if is_single(keys) or (self.takes_rows and isinstance(keys, tuple)):
                keys = [_unwrapped(keys)]
            elif isinstance(keys, Mapping):
                if deltas is not None:
                    hint = "" if self.columns is None else f". {_ROW_HINT}"
                    raise TypeError(
                        f"a mapping holds its own deltas, so deltas must not be given{hint}"
                    )
                self._mind_a_row(keys)
                return self._paired(keys.keys(), keys.values())
        if isinstance(keys, list | tuple | deque) and keys and is_table(keys[0]):
            keys = iter(keys)
        if deltas is not None and not is_single(deltas):
            if type(keys) is type(deltas) is list and 0 < len(keys) == len(deltas) <= _FEW:
                return iter((partial(self._paired_batch, keys, deltas, 0),))
            _require_order(keys, deltas)
            return self._paired(keys, deltas)
        shared = _ONE if deltas is None else _shared_delta(deltas)
        if type(keys) is list and 0 < len(keys) <= _FEW:
            return iter((partial(self._batch, keys, shared, 0),))
        return self._with_shared_delta(keys, shared)

    def select(self, piece: Piece) -> Piece:
        """The part of `piece` that makes up the keys."""
        if not isinstance(piece, Frame):
            return piece
        if len(piece.columns) != 1:
            raise TypeError(
                f"a table or 2-D array of {len(piece.columns)} columns needs key_type='hashed', "
                f"not {self.key_type!r}; or pass one of its columns"
            )
        return piece.columns[0]

    def _mind_a_row(self, mapping: Mapping[Any, Any]) -> None:
        """A mapping of the columns to values is most likely meant as a row."""
        if self.columns is None or len(mapping) > _MOST_FIELDS:
            return
        if covers(tuple(name for name in mapping if isinstance(name, str)), self.columns):
            message = f"a mapping is read as keys and their deltas, not as a row. {_ROW_HINT}"
            if len(self.columns) > 1:
                raise ValueError(message)
            warnings.warn(message, stacklevel=5)

    def _open(
        self, source: Any, select: Callable[[Piece], Piece]
    ) -> tuple[Iterator[Piece], int | None]:
        """The bounded pieces of `source`, and its length if that is known beforehand."""
        rows = self.piece_bytes // (8 * max(2, self.id_words + self.text_limbs))
        return pieces_of(source, rows, self.piece_bytes, select, by_name=self.columns is not None)

    def _with_shared_delta(self, keys: Any, delta: I64) -> Iterator[Chunk]:
        start = 0
        for piece in self._open(keys, self.select)[0]:
            yield partial(self._batch, piece, delta, start)
            start += len(piece)

    def _paired(self, keys: Any, deltas: Any) -> Iterator[Chunk]:
        key_pieces, key_count = self._open(keys, self.select)
        delta_pieces, delta_count = self._open(deltas, _one_column)
        if key_count is not None and delta_count is not None and key_count != delta_count:
            raise ValueError(f"got {key_count} keys but {delta_count} deltas")
        start = 0
        spare: Piece = ()
        for piece in key_pieces:
            while len(piece):
                if not len(spare) and not len(spare := next(delta_pieces, ())):
                    raise ValueError(f"there are more keys than deltas, which end after {start}")
                size = min(len(piece), len(spare))
                yield partial(self._paired_batch, piece[:size], spare[:size], start)
                piece, spare, start = piece[size:], spare[size:], start + size
        if len(spare) or len(next(delta_pieces, ())):
            raise ValueError(f"there are more deltas than keys, which end after {start}")

    def _paired_batch(self, keys: Piece, deltas: Piece, start: int) -> Batch:
        try:
            checked = DELTAS.read(deltas)
        except Refusal as refusal:
            raise refusal.error("delta", start) from None
        return self._batch(keys, checked, start)

    def _batch(self, keys: Piece, deltas: I64, start: int) -> Batch:
        try:
            ids, text = self.encode(keys)
        except Refusal as refusal:
            raise refusal.error("key" if refusal.column is None else "field", start) from None
        return Batch(ids, text, deltas)


def size_of(chunk: Chunk) -> int:
    """How many keys a chunk of a codec has."""
    assert isinstance(chunk, partial)
    return len(chunk.args[0])


def no_text(ids: U64) -> tuple[U64, U64]:
    return ids, np.empty((len(ids), 0), np.uint64)


def _unwrapped(single: Any) -> Any:
    return single[()] if isinstance(single, np.ndarray) else single


def _shared_delta(delta: Any) -> I64:
    try:
        return np.array([DELTAS.check(_unwrapped(delta))], np.int64)
    except (TypeError, ValueError) as cause:
        raise Refusal(0, delta, cause).error("delta", 0) from None


def _require_order(keys: object, deltas: object) -> None:
    if isinstance(deltas, Mapping):
        raise TypeError("deltas cannot be a mapping; pass a mapping of key to delta as keys")
    if isinstance(keys, set | frozenset) or isinstance(deltas, set | frozenset):
        raise TypeError("a set has no order in which to pair keys with deltas; use a list")
    if keys is deltas and isinstance(keys, Iterator):
        raise ValueError("keys and deltas cannot be read from the same iterator")


def _one_column(piece: Piece) -> Piece:
    if isinstance(piece, Frame):
        raise TypeError("deltas must be one integer or one column, not a table or 2-D array")
    return piece
