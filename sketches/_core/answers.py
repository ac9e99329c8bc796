"""What queries give back."""

from collections.abc import ItemsView, Iterator, KeysView, Mapping, ValuesView
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sketches._keys import KeyCodec, make_codec
from sketches._keys.idset import IdSet
from sketches._shared.arrays import I64


class Estimate(NamedTuple):
    """A count with its confidence interval. If `exact`, all three are the verified count."""

    value: int
    lower: int
    upper: int
    exact: bool


class Entries(Mapping[Any, int]):
    """A read-only mapping of keys to their exact counts, as a query gives it."""

    def __init__(self, counts: Mapping[Any, int], *, complete: bool) -> None:
        self._counts: dict[Any, int] = dict(counts)
        self._complete = complete
        self._key_type = "hashed"
        self._ids: tuple[KeyCodec, IdSet] | None = None

    @classmethod
    def _of(cls, keys: list[Any], counts: I64, key_type: str, *, complete: bool) -> "Entries":
        entries = cls({}, complete=complete)
        entries._counts.update(zip(keys, counts.tolist(), strict=True))
        entries._key_type = key_type
        return entries

    @property
    def complete(self) -> bool:
        """Whether these are verified to be all the keys whose count is not zero."""
        return self._complete

    def to_numpy(self) -> tuple[NDArray[Any], I64]:
        """The keys and the counts. Keys that are not integers have the dtype `object`."""
        keys = make_codec(self._key_type, 1, None, 0).to_numpy(list(self._counts))
        return keys, np.fromiter(self._counts.values(), np.int64, len(self))

    def __getitem__(self, key: Any) -> int:
        return self._counts[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._counts)

    def __len__(self) -> int:
        return len(self._counts)

    def keys(self) -> KeysView[Any]:
        return self._counts.keys()

    def values(self) -> ValuesView[int]:
        return self._counts.values()

    def items(self) -> ItemsView[Any, int]:
        return self._counts.items()

    def __repr__(self) -> str:
        return f"Entries({self._counts!r}, complete={self._complete})"

    def __getstate__(self) -> tuple[dict[Any, int], bool, str]:
        return self._counts, self._complete, self._key_type

    def __setstate__(self, state: tuple[dict[Any, int], bool, str]) -> None:
        self._counts, self._complete, self._key_type = state
        self._ids = None

    def _id_set(self, codec: KeyCodec) -> IdSet:
        """Kept between calls, since `matches` is called once for each batch of a large table."""
        cached = self._ids
        if cached is None or cached[0] is not codec:
            cached = self._ids = codec, IdSet(codec.ids_of(list(self._counts)))
        return cached[1]
