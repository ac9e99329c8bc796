import numpy as np
from numpy.typing import NDArray

from sketches._shared.arrays import I64, U8, U64, Bools

def permute(values: U64, n: int, low_bits: int, secrets: NDArray[np.uint32], /) -> None: ...
def add_residues(
    counters: U64, moduli: U64, shift: int, orders: U64, deltas: I64, sign: int, /
) -> None: ...
def merge_words(words: U64, other: U64, sign: int, /) -> None: ...
def walk(
    marked: Bools, secrets: U64, lengths: U64, states: U64, debts: U8, /
) -> tuple[I64, U64, U8]: ...

class Scaled:
    def __init__(
        self,
        counters: U64,
        checksum: U64,
        key_secrets: U64,
        row_secrets: U64,
        lengths: U64,
        slope: int,
        /,
    ) -> None: ...
    def add(self, ids: U64, text: U64, deltas: I64, sign: int, /) -> None: ...
    def merge(self, other: Scaled, sign: int, /) -> None: ...

def add_occupancy(
    memory: U64,
    primes: NDArray[np.uint16],
    secrets: U64,
    ids: U64,
    text: U64,
    deltas: I64,
    sign: int,
    /,
) -> None: ...
def merge_occupancy(memory: U64, primes: NDArray[np.uint16], other: U64, sign: int, /) -> None: ...
def add_signed(
    counters: U64,
    key_secrets: U64,
    multipliers: U64,
    lengths: U64,
    ids: U64,
    text: U64,
    deltas: I64,
    sign: int,
    /,
) -> None: ...
def combine_recent(
    ids: U64, text: U64, deltas: I64, kept_ids: U64, kept_text: U64, sums: I64, /
) -> int:
    """Fill the front of the outputs with fewer updates of the same counts: how many."""
