"""Checked updates: what codecs make, and states take."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from sketches._shared.arrays import I64, U64

MAX_COUNT = 2**60 - 1
"""The largest size of a delta or of a net count."""


class Batch(NamedTuple):
    """Checked updates, in the one form that a state takes, whatever the type of the keys.

    The arrays are C-contiguous, and must not be changed.

    Attributes:
        ids: `uint64` of shape `(n, 1)` or `(n, 2)`, low word first: the integer, UUID or digest
            that identifies each key. `sketches.hashing.RandomHash` takes it as it is.
        text: `uint64` of shape `(n, text_limbs)`, each below 2**56: what else it takes to give
            the key back. A state that gives no keys back can ignore it.
        deltas: `int64` of shape `(n,)`, or `(1,)` when all keys share one delta.

    Examples:
        >>> import numpy as np
        >>> from sketches.extend import Batch
        >>> ids = np.array([[7], [8]], np.uint64)
        >>> len(Batch(ids, np.empty((2, 0), np.uint64), deltas=np.array([-1])).ids)
        2
    """

    ids: U64
    text: U64
    deltas: I64

    def _negated(self) -> Self:
        return self._replace(deltas=-self.deltas)

    def _copied(self) -> Self:
        return type(self)(self.ids.copy(), self.text.copy(), self.deltas.copy())

    def _followed_by(self, others: Sequence[Self]) -> Self:
        batches = [self, *others]
        return self._replace(
            ids=np.concatenate([batch.ids for batch in batches]),
            text=np.concatenate([batch.text for batch in batches]),
            deltas=np.concatenate([np.broadcast_to(b.deltas, len(b.ids)) for b in batches]),
        )


Chunk: TypeAlias = Callable[[], Batch]
"""A bounded part of the input, to be checked and hashed by whichever thread calls it."""
