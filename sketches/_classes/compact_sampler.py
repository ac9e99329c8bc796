"""A uniform sample of what is left of a stream, in about as few bits as any sketch can have."""

import numpy as np

from sketches._compact.decoder import first_keys
from sketches._compact.layout import MAX_PRIME, Layout
from sketches._compact.table import SumTable
from sketches._core.access import reading
from sketches._core.answers import Entries
from sketches._core.options import common_params
from sketches._core.sketch import Sketch
from sketches._keys.integer_range import Range
from sketches._keys.integers import BoundedCodec
from sketches._shared import arguments
from sketches._shared.errors import DecodeError


class CompactSampler(Sketch, kind="CompactSampler"):
    """Draws up to `k` keys of `range(n)` uniformly from those whose count is not zero.

    It gives what an `L0Sampler` gives, exact counts included, from a file of a few kilobytes. In
    return its keys are small integers, its counts are bounded, and it does not estimate how many
    keys there are. The time of an update grows with `k` and with log(1/`failure_rate`).

    Args:
        n: Keys are from `range(n)`, for an `n` up to 2**32.
        k: The largest sample, up to 64.
        max_count: The largest size of a net count at the time of a query, below 2**30. Counts on
            the way may be anything. A larger net count gives the right answer or
            `DecodeError`.
        failure_rate: The most likely that a query may be to raise `DecodeError`, from 0.5 to
            2**-64. It holds if the stream does not depend on the seed.
        seed: Picks the hashes, from 0 to 2**64 - 1.
        tag: Free text, to keep sketches of different things from being merged.

    Raises:
        TypeError, ValueError: An option is not valid.

    Examples:
        >>> from sketches import CompactSampler
        >>> sketch = CompactSampler(2**32)
        >>> sketch.update(range(1_000_000))
        >>> len(sketch.to_bytes()) < 3000
        True
        >>> sketch.update(range(1, 1_000_000), -1)
        >>> sketch.sample()
        Entries({0: 1}, complete=True)
    """

    def __init__(
        self,
        n: int,
        k: int = 1,
        *,
        max_count: int = 1000,
        failure_rate: float = 1e-6,
        seed: int = 0,
        tag: str = "",
    ) -> None:
        n, k = arguments.integer("n", n, 1, 2**32), arguments.integer("k", k, 1, 64)
        max_count = arguments.integer("max_count", max_count, 1, MAX_PRIME // 2)
        params = {"n": n, "k": k, "max_count": max_count, **common_params(failure_rate, seed, tag)}
        keys = Range(0, n - 1, np.int64, f"from 0 to n - 1 = {n - 1:,}")
        layout = Layout(n, k, max_count, params["failure_rate"], params["seed"])
        super().__init__(params, BoundedCodec(keys), SumTable(layout))

    def sample(self, k: int | None = None) -> Entries:
        """The first keys that are left, in a seeded order of `range(n)`, with their counts.

        Any prefix is a uniform sample without replacement.

        Args:
            k: How many keys to give. The default is the sketch's own `k`, which is the most.

        Raises:
            DecodeError: A count is beyond ±`max_count`, or the seed is unlucky, at a rate under
                `failure_rate`.

        Examples:
            >>> from sketches import CompactSampler
            >>> sketch = CompactSampler(1000, k=5)
            >>> sketch.update([7, 8, 9], [40, -2, 1])
            >>> sorted(sketch.sample().items()), len(sketch.sample(2))
            ([(7, 40), (8, -2), (9, 1)], 2)
        """
        params = self._params
        wanted = params["k"] if k is None else arguments.integer("k", k, 0, params["k"])
        with reading(self) as table:
            answer = first_keys(table, wanted)
        if answer is None:
            raise DecodeError(
                f"a count is beyond ±max_count={params['max_count']:,}, or too many keys share a "
                f"level. By chance that happens at a rate under {params['failure_rate']:.3g}, and "
                "another seed helps. It also happens when the stream depends on the seed, as it "
                "does after deleting keys that this sketch gave back"
            )
        found, complete = answer
        counts = np.array(list(found.values()), np.int64)
        return Entries._of(list(found), counts, self._codec, complete=complete)
