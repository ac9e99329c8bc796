"""How a class's queries, and other packages, reach into a sketch."""

from contextlib import AbstractContextManager
from functools import cache
from typing import Any, Self

import numpy as np

from sketches._core.ingest import Stage
from sketches._core.sketch import NO_GROUPS, ONE, Sketch
from sketches._shared.arrays import U64


def reading(sketch: Sketch) -> AbstractContextManager[Any]:
    """A context manager that gives the `State` of a sketch, with every update so far in it.

    The state stays as it is until the block ends, whatever other threads do. Do not change it, and
    keep no view of it afterwards.

    Args:
        sketch: The sketch that a query belongs to.

    Examples:
        >>> from sketches import SparseRecovery
        >>> from sketches.extend import reading
        >>> with reading(SparseRecovery(10)) as state:
        ...     state.is_empty()
        True
    """
    return sketch._sketch_store.reading()


def ids_of(sketch: Sketch, keys: Any) -> U64:
    """The ids under which a sketch counts keys, as a `Batch` has them.

    Args:
        sketch: Gives the key type and the seed.
        keys: Anything that `update` takes.

    Raises:
        TypeError, ValueError: `update` would refuse a key.

    Examples:
        >>> from sketches import SparseRecovery
        >>> from sketches.extend import ids_of
        >>> ids_of(SparseRecovery(10), [5, 6]).tolist()
        [[5], [6]]
    """
    if type(keys) is list:
        return sketch._codec.ids_of(keys)
    parts = [chunk().ids for chunk in sketch._codec.chunks(keys, None)]
    return np.concatenate([np.empty((0, sketch._codec.id_words), np.uint64), *parts])


def keys_of(sketch: Sketch, ids: U64, text: U64) -> list[Any]:
    """The keys that gave these rows of a `Batch`, for a query that gives keys back.

    Args:
        sketch: Gives the key type and the seed.
        ids: As in a `Batch`.
        text: As in a `Batch`.

    Raises:
        DecodeError: No keys give them.

    Examples:
        >>> import numpy as np
        >>> from sketches import SparseRecovery
        >>> from sketches.extend import ids_of, keys_of
        >>> sketch = SparseRecovery(10)
        >>> keys_of(sketch, ids_of(sketch, [-5]), np.empty((1, 0), np.uint64))
        [-5]
    """
    return sketch._codec.decode(ids, text)


class Feed:
    """Feeds many batches into a sketch, from any threads: all of them, or none if the block raises.

    ```
    with Feed(sketch) as feed:
        feed.add(keys, deltas)
    ```
    """

    def __init__(self, sketch: Sketch, *others: Sketch) -> None:
        """`others` get the same batches, which are hashed only once. Each commits in its turn."""
        if any(
            (other._codec.options, other._params.get("seed"))
            != (sketch._codec.options, sketch._params.get("seed"))
            for other in others
        ):
            raise ValueError("sketches that are fed together must agree on keys and on the seed")
        self._sketch = sketch
        self._stages = [Stage(each._sketch_store) for each in (sketch, *others)]

    def __enter__(self) -> Self:
        return self

    def add(self, keys: Any, deltas: Any = ONE, *, by: Any = NO_GROUPS) -> None:
        """Takes what the sketch's `update` takes."""
        for chunk in self._sketch._chunks(keys, deltas, by):
            once = cache(chunk) if len(self._stages) > 1 else chunk
            for stage in self._stages:
                stage.take(once)

    def __exit__(self, error_type: object, *_: object) -> None:
        if error_type is None:
            for stage in self._stages:
                stage.commit()
