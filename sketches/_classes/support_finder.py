"""Some of what is left of a stream, however much that is."""

from collections.abc import Sequence

from sketches._cells import shape
from sketches._cells.queries import (
    first_keys,
    levelled_params,
    table_for,
)
from sketches._core.answers import Entries
from sketches._core.options import common_params
from sketches._core.sketch import Sketch
from sketches._keys import key_codec


class SupportFinder(Sketch, kind="SupportFinder"):
    """Gives back any `k` keys whose count is not zero.

    Use it when one witness is enough. With `k=1` it is smaller than an `L0Sampler`, but its choice
    is not uniform.

    Args:
        k: How many keys a query gives, up to 2**26.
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

    Raises:
        TypeError, ValueError: An option is not valid, or the tables would take over 2 GiB.

    Examples:
        >>> from sketches import SupportFinder
        >>> sketch = SupportFinder()
        >>> sketch.update(range(100_000))
        >>> sketch.update(range(0, 100_000, 2), -1)
        >>> [key % 2 for key in sketch.find()]
        [1]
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
    ) -> None:
        params = levelled_params(k, max_support) | common_params(failure_rate, seed, tag)
        codec = key_codec(key_type, key_bytes, columns, params["seed"])
        sizes = shape.finder_shape(params["k"], params["failure_rate"], params["max_support"])
        super().__init__(params, codec, table_for(sizes, codec, params["seed"]))

    def find(self) -> Entries:
        """`k` keys whose count is not zero, in key order, or all if there are fewer.

        Raises:
            DecodeError: The seed is unlucky, at a rate under `failure_rate`.
        """
        return first_keys(self, self._params["k"], fair=False)
