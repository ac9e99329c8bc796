"""Checked updates: what codecs make, and states take."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from sketches._shared.arrays import I64, U64

MAX_COUNT = 2**60 - 1
"""The largest size of a delta or of a net count."""


class Batch(NamedTuple):
    """Checked updates, in the one form that kernels read. All arrays are C-contiguous."""

    ids: U64
    """`(n, 1)` or `(n, 2)`, low word first: the integer, UUID or digest that identifies a key."""
    text: U64
    """`(n, text_limbs)`, each below 2**56: what else it takes to give the key back."""
    deltas: I64
    """`(n,)`, or `(1,)` when all keys share one delta."""


Chunk: TypeAlias = Callable[[], Batch]
"""A bounded part of the input, to be checked and hashed by whichever thread calls it."""
