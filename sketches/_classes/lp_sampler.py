"""Samples keys by the size of their counts."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sketches._cells.layout import Layout
from sketches._cells.shape import recovery_shape
from sketches._cells.table import CellTable
from sketches._core.sketch import Sketch, common_params
from sketches._counters import race
from sketches._counters.paired import Paired
from sketches._counters.scaled import ScaledCounters, scaled_shape
from sketches._keys import make_codec
from sketches._shared import arguments
from sketches._shared.errors import DecodeError
from sketches.hashing._prefix import PrefixHash

MAX_DRAWS = 2**17

_EXACT_KEYS = 1000
"""The table gives back a support this small whole, and so with exact counts."""


class LpSampler(Sketch, kind="LpSampler"):
    """Draws up to `k` keys without replacement, with weights `abs(count) ** p`."""

    _state: Paired[ScaledCounters]

    def __init__(
        self,
        p: float,
        k: int = 1,
        *,
        failure_rate: float = 1e-6,
        seed: int = 0,
        tag: str = "",
        key_type: str = "int64",
        key_bytes: int = 40,
        columns: Sequence[str] | None = None,
    ) -> None:
        p = arguments.real("p", p, 0.5, 2)
        k = arguments.integer("k", k, 1, MAX_DRAWS)
        params = {"p": p, "k": k, **common_params(failure_rate, seed, tag)}
        failure_rate, seed = params["failure_rate"], params["seed"]
        codec = make_codec(key_type, key_bytes, columns, seed)
        words = codec.id_words, codec.text_limbs
        contenders, width, slope = scaled_shape(p, k, failure_rate)
        counters = ScaledCounters(PrefixHash(width, *words, seed), slope)
        shape = recovery_shape(max(contenders, _EXACT_KEYS), failure_rate)
        table = CellTable(Layout(shape, seed, *words))
        state = Paired(table, counters)
        super().__init__(params | codec.options, codec, state)

    def sample(self) -> dict[Any, int]:
        """`k` keys of the support, or all of it, in the order drawn, with estimated counts."""
        p, k = self._params["p"], self._params["k"]
        with self._lock:
            emptied, found = self._state.table.peel(0)
            counters = self._state.counters.empty_like()
            if not emptied:
                counters.merge(self._state.counters, 1)
        if emptied:
            keys = race.Contenders(found.ids, found.text, found.counts)
        elif len((keys := race.leaders(counters, p, k)).counts) < k:
            raise DecodeError(
                "too few keys stand out from the rest. By chance this happens at a rate under "
                f"{self._params['failure_rate']:.3g}, and another seed helps. It also happens "
                "past 2**32 keys, and when the stream depends on the seed, as it does after "
                "deleting keys that this sketch gave back"
            )
        drawn = np.argsort(-race.speeds(counters, keys, p), kind="stable")[:k]
        names = self._codec.decode(keys.ids[drawn], keys.text[drawn])
        return dict(zip(names, keys.counts[drawn].tolist(), strict=True))
