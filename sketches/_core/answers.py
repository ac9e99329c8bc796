"""What queries give back."""

from collections.abc import ItemsView, Iterator, KeysView, Mapping, ValuesView
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sketches._keys import HashedKey, KeyCodec, key_codec
from sketches._keys.canonical import field_text
from sketches._keys.idset import IdSet
from sketches._keys.records import row_by_name
from sketches._shared.arrays import I64
from sketches._shared.lazy import lazy


class Estimate(NamedTuple):
    """A count with its confidence interval.

    Attributes:
        value: The best estimate.
        lower: The least count of the interval.
        upper: The greatest.
        exact: Whether the count is verified. All three are then the same.

    Examples:
        >>> from sketches import L0Sampler
        >>> sketch = L0Sampler(k=100)
        >>> sketch.update(range(50))
        >>> sketch.estimate_support()
        Estimate(value=50, lower=50, upper=50, exact=True)
    """

    value: int
    lower: int
    upper: int
    exact: bool


class Entries(Mapping[Any, int]):
    """A read-only mapping of keys to their exact counts, as a query gives it.

    A hashed key that was kept whole can also be looked up by its value or tuple.

    Args:
        counts: From key to count.
        complete: Whether these are verified to be all the keys whose count is not zero.

    Examples:
        >>> from sketches import SparseRecovery
        >>> sketch = SparseRecovery(10, key_type="hashed")
        >>> sketch.update([(1, "bolt"), (2, "nut")], [3, -1])
        >>> entries = sketch.recover()
        >>> entries[1, "bolt"], (3, "gear") in entries, entries.complete
        (3, False, True)
    """

    _key_type = "hashed"
    _columns: tuple[str, ...] | None = None
    _ids: tuple[KeyCodec, IdSet] | None = None

    def __init__(self, counts: Mapping[Any, int], *, complete: bool) -> None:
        self._counts: dict[Any, int] = dict(counts)
        self._complete = complete

    @classmethod
    def _of(cls, keys: list[Any], counts: I64, codec: KeyCodec, *, complete: bool) -> "Entries":
        entries = cls({}, complete=complete)
        entries._counts.update(zip(keys, counts.tolist(), strict=True))
        entries._key_type, entries._columns = codec.key_type, codec.columns
        return entries

    @property
    def complete(self) -> bool:
        """Whether these are verified to be all the keys whose count is not zero."""
        return self._complete

    def to_numpy(self) -> tuple[NDArray[Any], I64]:
        """The keys and the counts. Keys that are not integers have the dtype `object`."""
        keys = key_codec(self._key_type, 1, None, 0).to_numpy(list(self._counts))
        return keys, np.fromiter(self._counts.values(), np.int64, len(self))

    def __getitem__(self, key: Any) -> int:
        try:
            return self._counts[key]
        except KeyError:
            if (
                self._key_type != "hashed"
                or (fields := self._fields_of(key)) not in self._by_fields
            ):
                raise
        return self._by_fields[fields]

    @lazy
    def _by_fields(self) -> dict[tuple[str | None, ...] | None, int]:
        whole = (key for key in self._counts if isinstance(key, HashedKey) and not key.truncated)
        return {key.fields: self._counts[key] for key in whole}

    def _fields_of(self, key: Any) -> tuple[str | None, ...] | None:
        """`None` for what no sketch would take as a key."""
        try:
            row = key if self._columns is None else row_by_name(key, self._columns)
            return tuple(map(field_text, row if isinstance(row, tuple) else (row,)))
        except (TypeError, ValueError):
            return None

    def __iter__(self) -> Iterator[Any]:
        return iter(self._counts)

    def __len__(self) -> int:
        return len(self._counts)

    def keys(self) -> KeysView[Any]:
        """The keys, as the query gave them."""
        return self._counts.keys()

    def values(self) -> ValuesView[int]:
        """Their counts."""
        return self._counts.values()

    def items(self) -> ItemsView[Any, int]:
        """Pairs of key and count."""
        return self._counts.items()

    def __repr__(self) -> str:
        return f"Entries({self._counts!r}, complete={self._complete})"

    def __getstate__(self) -> tuple[Any, ...]:
        return self._counts, self._complete, self._key_type, self._columns

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._counts, self._complete, self._key_type, *columns = state
        self._columns = columns[0] if columns else None

    def _id_set(self, codec: KeyCodec) -> IdSet:
        """Kept between calls, since `matches` is called once for each batch of a large table."""
        cached = self._ids
        if cached is None or cached[0] is not codec:
            cached = self._ids = codec, IdSet(codec.ids_of(list(self._counts)))
        return cached[1]
