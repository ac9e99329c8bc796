"""The keys of a stream whose counts are the largest."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xxhash

from sketches._cells.queries import table_for
from sketches._cells.shape import recovery_shape
from sketches._core.access import reading
from sketches._core.options import common_params
from sketches._core.sketch import Sketch
from sketches._core.state import copy_of
from sketches._counters.ranking import Ranking, rank
from sketches._counters.signed_rows import HeavyTables, SignedRows, rows_shape
from sketches._keys import key_codec
from sketches._shared import arguments
from sketches._shared.arrays import I64
from sketches.hashing._shifted_prefix import ShiftedPrefixHash

MAX_K = 50_000

_last_ranking: list[tuple[object, Ranking]] = []
"""`top`, `error` and `counts` are asked together, and the search is most of what each costs."""


class HeavyHitters(Sketch, kind="HeavyHitters"):
    """Finds the `k` keys whose counts are the largest in size, and estimates any key's count.

    Counts may be negative, so `today - yesterday` ranks the largest changes. With up to `k` keys
    left the answers are exact. With more, `error` says how far off they can be: at most the ℓ2
    norm of all but the top `k` counts, over the root of `k`.

    Args:
        k: The most keys that `top` lists, up to 50,000. A larger one also lowers the error.
        failure_rate: The most likely that any one estimate may be to be off by more than
            `error()`, from 0.5 to 2**-64. It holds if the stream does not depend on the seed.
        seed: Picks the hashes, from 0 to 2**64 - 1.
        tag: Free text, to keep sketches of different things from being merged.
        key_type: `"int64"`, `"uint64"`, `"uuid"`, `"str"`, `"bytes"`, or `"hashed"` for values and
            rows of any type and length.
        key_bytes: How many bytes of a text key are kept, up to 4,096. A longer `"str"` or
            `"bytes"` key is refused, and a longer `"hashed"` key comes back truncated.
        columns: The names of a hashed row's fields, by which they are picked from a table.

    Raises:
        TypeError, ValueError: An option is not valid, or the tables would take over 2 GiB.

    Examples:
        >>> from sketches import HeavyHitters
        >>> sold = HeavyHitters(10, key_type="str")
        >>> sold.update({"bolt": 900, "nut": 700, "gear": 5})
        >>> sold.update("bolt", -850)
        >>> sold.top(2), sold.error()
        ({'nut': 700, 'bolt': 50}, 0)
    """

    def __init__(
        self,
        k: int = 100,
        *,
        failure_rate: float = 1e-6,
        seed: int = 0,
        tag: str = "",
        key_type: str = "int64",
        key_bytes: int = 40,
        columns: Sequence[str] | None = None,
    ) -> None:
        k = arguments.integer("k", k, 1, MAX_K)
        params = {"k": k, **common_params(failure_rate, seed, tag)}
        failure_rate, seed = params["failure_rate"], params["seed"]
        codec = key_codec(key_type, key_bytes, columns, seed)
        words = codec.id_words, codec.text_limbs
        rows = SignedRows(ShiftedPrefixHash(*rows_shape(k, failure_rate), *words, seed))
        table = table_for(recovery_shape(k, failure_rate), codec, seed)
        super().__init__(params, codec, HeavyTables(table, rows))

    def top(self, k: int | None = None) -> dict[Any, int]:
        """The heaviest keys with their estimated counts, largest in size first.

        It leaves out keys that it cannot tell from noise, so it may list fewer than asked for. It
        lists a key whose count is zero with probability under 2**-40.

        Args:
            k: The most keys to list. The default is the sketch's own `k`, which is the most.

        Raises:
            DecodeError: Net counts have left the range of ±2**60.
        """
        most = self._params["k"]
        count = most if k is None else arguments.integer("k", k, 0, most)
        ranking, _ = self._ranking()
        keys = self._codec.decode(ranking.ids, ranking.text)
        order = self._codec.sort_order(ranking.ids, keys)
        order = order[np.argsort(-np.abs(ranking.counts[order]), kind="stable")][:count]
        return {keys[place]: int(ranking.counts[place]) for place in order.tolist()}

    def counts(self, keys: Any) -> I64:
        """The estimated count of each key, heavy or not, as an array. Each is within `error()`.

        Args:
            keys: Anything that `update` takes.

        Raises:
            TypeError, ValueError: `update` would refuse a key.
            DecodeError: Net counts have left the range of ±2**60.
        """
        ranking, hashing = self._ranking()
        parts = [ranking.estimates(hashing, chunk()) for chunk in self._codec.chunks(keys, None)]
        return np.concatenate([np.empty(0, np.int64), *parts])

    def error(self) -> int:
        """How far any one estimate can be off, except at `failure_rate`. 0 means exact.

        `top()` misses no key whose size exceeds that of the `k`-th listed (or 0, if it lists
        fewer) by twice this.

        Raises:
            DecodeError: Net counts have left the range of ±2**60.
        """
        return self._ranking()[0].error

    def _ranking(self) -> tuple[Ranking, ShiftedPrefixHash]:
        with reading(self) as state:
            hashing = state.counters.hashing
            emptied, found = state.table.peel(0)
            if emptied:
                return Ranking(found.ids, found.text, found.counts, None, 0), hashing
            identity = self._params, xxhash.xxh3_128_digest(state.counters.values)
            for known, ranking in _last_ranking:
                if known == identity:
                    return ranking, hashing
            rows = copy_of(state.counters)
        ranking = rank(rows, self._params["k"], self._params["failure_rate"])
        _last_ranking[:] = [(identity, ranking)]
        return ranking, hashing
