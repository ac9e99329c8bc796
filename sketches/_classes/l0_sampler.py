"""A uniform sample of what is left of a stream, and its size."""

from collections.abc import Sequence

from sketches._cells import census, shape
from sketches._cells.queries import (
    first_keys,
    levelled_params,
    table_for,
    unreadable,
)
from sketches._core.access import reading
from sketches._core.answers import Entries, Estimate
from sketches._core.options import checked_confidence, common_params
from sketches._core.sketch import Sketch
from sketches._keys import key_codec
from sketches._shared import arguments


class L0Sampler(Sketch, kind="L0Sampler"):
    """Draws up to `k` keys uniformly from those whose count is not zero, and counts them.

    Every such key is equally likely, whatever its count and however often it came and went. The
    sample has exact counts, and depends only on the seed and on which keys are left.

    Args:
        k: The largest sample, up to 2**26. A larger one also narrows `estimate_support`.
        failure_rate: The most likely that a query may be to raise `DecodeError`, from 0.5 to
            2**-64. It holds if the stream does not depend on the seed.
        seed: Picks the hashes, from 0 to 2**64 - 1.
        tag: Free text, to keep sketches of different things from being merged.
        key_type: `"int64"`, `"uint64"`, `"uuid"`, `"str"`, `"bytes"`, or `"hashed"` for values and
            rows of any type and length.
        key_bytes: How many bytes of a text key are kept, up to 4,096. A longer `"str"` or
            `"bytes"` key is refused, and a longer `"hashed"` key comes back truncated.
        columns: The names of a hashed row's fields, by which they are picked from a table.
        max_support: The most keys, at the time of a query, for which `failure_rate` holds. A
            smaller one saves memory.
        min_support: The fewest keys, at the time of a query, for which a full sample is wanted.
            A large one makes updates several times faster and files smaller. Of fewer keys the
            sample is still uniform, but shorter or empty, and the estimate is rougher.

    Raises:
        TypeError, ValueError: An option is not valid, or the tables would take over 2 GiB.

    Examples:
        >>> from sketches import L0Sampler
        >>> sketch = L0Sampler(k=100)
        >>> sketch.update(range(100_000))
        >>> sketch.update(range(50_000), -1)
        >>> sample = sketch.sample(5)
        >>> len(sample), min(sample) >= 50_000
        (5, True)
        >>> estimate = sketch.estimate_support()
        >>> estimate.lower <= 50_000 <= estimate.upper
        True
    """

    def __init__(
        self,
        k: int = 1,
        *,
        failure_rate: float = 1e-6,
        seed: int = 0,
        tag: str = "",
        key_type: str = "int64",
        key_bytes: int = 40,
        columns: Sequence[str] | None = None,
        max_support: int = 2**40,
        min_support: int = 0,
    ) -> None:
        params = levelled_params(k, max_support) | common_params(failure_rate, seed, tag)
        codec = key_codec(key_type, key_bytes, columns, params["seed"])
        sizes = shape.sampler_shape(params["k"], params["failure_rate"], params["max_support"])
        first_level = 0
        # The default stays out of `params`, and so out of files.
        if least := arguments.integer("min_support", min_support, 0, params["max_support"]):
            params["min_support"] = least
            first_level = shape.first_level(params["k"], params["failure_rate"], least)
        super().__init__(params, codec, table_for(sizes, codec, params["seed"], first_level))

    def sample(self, k: int | None = None) -> Entries:
        """The first keys that are left, in a seeded order of all keys, with their counts.

        Any prefix is a uniform sample without replacement. Of fewer than `min_support` keys it may
        be short, and is then not `complete`.

        Args:
            k: How many keys to give. The default is the sketch's own `k`, which is the most.

        Raises:
            DecodeError: The seed is unlucky, at a rate under `failure_rate`.
        """
        most = self._params["k"]
        count = most if k is None else arguments.integer("k", k, 0, most)
        return first_keys(self, count, fair=True)

    def estimate_support(self, confidence: float = 0.95) -> Estimate:
        """How many keys have a count that is not zero. Exact up to `k` keys, and often beyond.

        With `min_support`, it is exact only if no key lies on a level that is left out.

        Args:
            confidence: How often the interval should hold the true number.

        Raises:
            DecodeError: The seed is unlucky, or the stream depends on it.
        """
        confidence = checked_confidence(confidence)
        with reading(self) as table:
            levels = census.take_census(table)
        if levels.stuck is not None and sum(levels.loads) < self._params["k"]:
            raise unreadable(self._params)
        return census.estimate(levels, confidence, self._params["failure_rate"])
