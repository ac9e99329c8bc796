"""Samples keys by the size of their counts."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sketches._cells.layout import Layout
from sketches._cells.shape import recovery_shape
from sketches._cells.table import CellTable
from sketches._core.access import reading
from sketches._core.options import common_params
from sketches._core.sketch import Sketch
from sketches._core.state import copy_of
from sketches._counters import race
from sketches._counters.paired import Paired
from sketches._counters.scaled import ScaledCounters, scaled_shape
from sketches._keys import key_codec
from sketches._shared import arguments
from sketches._shared.errors import DecodeError
from sketches.hashing._prefix import PrefixHash

MAX_DRAWS = 2**17

_EXACT_KEYS = 1000
"""The table gives back a support this small whole, and so with exact counts."""


class LpSampler(Sketch, kind="LpSampler"):
    """Draws up to `k` keys without replacement, with weights `abs(count) ** p`.

    With `p=1` a key is as likely as its share of all counts. With `p=2` large counts weigh more.

    Args:
        p: The power of the weights, from 0.5 to 2.
        k: How many keys a query draws, up to 2**17.
        failure_rate: The most likely that a query may be to raise `DecodeError`, from 0.5 to
            2**-64. It holds if the stream does not depend on the seed.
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
        >>> from sketches import LpSampler
        >>> sales = LpSampler(p=1, key_type="str")
        >>> sales.update({"bolt": 10**9, "nut": 5})
        >>> sales.sample()
        {'bolt': 1000000000}
    """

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
        codec = key_codec(key_type, key_bytes, columns, seed)
        words = codec.id_words, codec.text_limbs
        contenders, width, slope = scaled_shape(p, k, failure_rate)
        counters = ScaledCounters(PrefixHash(width, *words, seed), slope)
        shape = recovery_shape(max(contenders, _EXACT_KEYS), failure_rate)
        table = CellTable(Layout(shape, seed, *words))
        state = Paired(table, counters)
        super().__init__(params, codec, state)

    def sample(self) -> dict[Any, int]:
        """`k` keys, or all if there are fewer, in the order drawn, with estimated counts.

        Raises:
            DecodeError: The seed is unlucky, at a rate under `failure_rate`.
        """
        p, k = self._params["p"], self._params["k"]
        with reading(self) as state:
            emptied, found = state.table.peel(0)
            counters = state.counters.empty_like() if emptied else copy_of(state.counters)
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
