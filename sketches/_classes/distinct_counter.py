"""How many keys are left of a stream."""

from collections.abc import Sequence

from sketches._core.access import reading
from sketches._core.answers import Estimate
from sketches._core.options import checked_confidence, seed_and_tag
from sketches._core.sketch import Sketch
from sketches._counters import likelihood
from sketches._counters.occupancy import Occupancy
from sketches._keys import digest_codec
from sketches._shared import arguments


class DistinctCounter(Sketch, kind="DistinctCounter"):
    """Estimates how many keys have a count that is not zero, in kilobytes.

    It is to streams with deletions what HyperLogLog is to those without. `a - b` counts the keys
    in which two streams differ. It keeps no key, so text may be of any length.

    Args:
        error: The relative standard error, at any number of keys, from 0.002 to 0.25. Half the
            error takes four times the space.
        seed: Picks the hashes, from 0 to 2**64 - 1.
        tag: Free text, to keep sketches of different things from being merged.
        key_type: `"int64"`, `"uint64"`, `"uuid"`, `"str"`, `"bytes"`, or `"hashed"` for values and
            rows of any type.
        columns: The names of a hashed row's fields, by which they are picked from a table.

    Raises:
        TypeError, ValueError: An option is not valid.

    Examples:
        >>> from sketches import DistinctCounter
        >>> users = DistinctCounter()
        >>> users.update(range(1_000_000))
        >>> users.update(range(900_000), -1)
        >>> estimate = users.estimate_support()
        >>> estimate.lower <= 100_000 <= estimate.upper
        True
    """

    def __init__(
        self,
        *,
        error: float = 0.025,
        seed: int = 0,
        tag: str = "",
        key_type: str = "int64",
        columns: Sequence[str] | None = None,
    ) -> None:
        params = {"error": arguments.real("error", error, 0.002, 0.25), **seed_and_tag(seed, tag)}
        codec = digest_codec(key_type, columns, params["seed"])
        super().__init__(params, codec, Occupancy.for_error(params["error"], params["seed"]))

    def estimate_support(self, confidence: float = 0.95) -> Estimate:
        """How many keys have a count that is not zero. Only an answer of 0 is `exact`.

        Args:
            confidence: How often the interval should hold the true number.

        Raises:
            DecodeError: There are more keys than it can count: over 10**13 by default.
        """
        confidence = checked_confidence(confidence)
        with reading(self) as cells:
            if cells.is_empty():
                return Estimate(0, 0, 0, exact=True)
            return likelihood.estimate(cells.occupied(), cells.width, confidence)
