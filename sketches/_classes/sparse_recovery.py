"""All that is left of a stream, if that is little."""

from collections.abc import Sequence

from sketches._cells import shape
from sketches._cells.queries import (
    MAX_KEYS,
    entries,
    table_for,
)
from sketches._core.access import reading
from sketches._core.answers import Entries
from sketches._core.options import common_params
from sketches._core.sketch import Sketch
from sketches._keys import key_codec
from sketches._shared import arguments
from sketches._shared.errors import DecodeError


class SparseRecovery(Sketch, kind="SparseRecovery"):
    """Gives back every key whose count is not zero, if there are at most `capacity`.

    The stream may hold any number of keys on the way. Subtract the sketches of two replicas, and
    `recover` lists where they differ.

    Args:
        capacity: The most keys that may be left at the time of a query, up to 2**26.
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
        >>> from sketches import SparseRecovery
        >>> sketch = SparseRecovery(10)
        >>> sketch.update(range(100_000))
        >>> sketch.update(range(2, 100_001), -1)
        >>> sketch.recover()
        Entries({0: 1, 1: 1, 100000: -1}, complete=True)
    """

    def __init__(
        self,
        capacity: int,
        *,
        failure_rate: float = 1e-6,
        seed: int = 0,
        tag: str = "",
        key_type: str = "int64",
        key_bytes: int = 40,
        columns: Sequence[str] | None = None,
    ) -> None:
        capacity = arguments.integer("capacity", capacity, 1, MAX_KEYS)
        params = {"capacity": capacity, **common_params(failure_rate, seed, tag)}
        codec = key_codec(key_type, key_bytes, columns, params["seed"])
        sizes = shape.recovery_shape(capacity, params["failure_rate"])
        super().__init__(params, codec, table_for(sizes, codec, params["seed"]))

    def recover(self) -> Entries:
        """Every key whose count is not zero, with that count, in key order: never only a part.

        Raises:
            DecodeError: More keys are left than the sketch can give back.
        """
        with reading(self) as table:
            emptied, found = table.peel(0)
        if not emptied:
            raise DecodeError(
                f"more keys are left than the capacity of {self._params['capacity']:,} (or, at a "
                f"rate under {self._params['failure_rate']:.3g}, the seed is unlucky): "
                "use a larger capacity, or an L0Sampler for a sample"
            )
        return entries(self._codec, found, complete=True, in_key_order=True)
