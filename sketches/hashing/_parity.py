"""Linear hashing of bit vectors over GF(2)."""

import numpy as np
import xxhash
from numpy.typing import ArrayLike

from sketches._shared import arguments
from sketches._shared.arrays import I64, U8, U64, Bools
from sketches.hashing._random import random_words


class ParityHash:
    """Maps a subset of `range(n)` to `bits` bits, each the parity of a random part of it.

    The hash of a symmetric difference is the XOR of the hashes, and two different subsets collide
    with probability `2**-bits`. With equal `seed` and `label`, a hash of fewer bits is the low end
    of one with more.

    Args:
        n: The size of the ground set.
        bits: The width of a hash, up to 64.
        seed: Picks the hash, from 0 to 2**64 - 1.
        label: Gives unrelated hashes for one seed.

    Raises:
        TypeError, ValueError: An option is not valid, or the subsets have another shape or dtype.

    Examples:
        >>> from sketches.hashing import ParityHash
        >>> a, b, both = ParityHash(2, 16)([[True, False], [False, True], [True, True]])
        >>> bool(a ^ b == both)
        True
    """

    def __init__(self, n: int, bits: int, *, seed: int = 0, label: str = "") -> None:
        self.n = arguments.integer("n", n, 0)
        self.bits = arguments.integer("bits", bits, 0, 64)
        words = random_words(seed, label, self.n) & np.uint64(2**self.bits - 1)
        self._columns = np.append(words, np.uint64(0))

    def __call__(self, subsets: ArrayLike) -> U64:
        """The hash of each row of `subsets`, a boolean array `(count, n)`."""
        rows = np.asarray(subsets)
        if rows.dtype != np.bool_:
            raise TypeError(f"subsets must be a boolean array, not {rows.dtype}")
        if rows.ndim != 2 or rows.shape[1] != self.n:
            raise ValueError(f"subsets must have shape (count, {self.n}), not {rows.shape}")
        columns = np.broadcast_to(self._columns[:-1], rows.shape)
        hashes: U64 = np.bitwise_xor.reduce(columns, axis=1, where=rows)
        return hashes

    def matrix(self) -> Bools:
        """An array `(bits, n)`: bit `i` of a hash is the parity of the members in row `i`."""
        places = np.arange(self.bits, dtype=np.uint64)[:, None]
        return (self._columns[:-1] >> places & np.uint64(1)).astype(np.bool_)


def parities_of_members(hashing: ParityHash, members: I64) -> U64:
    """The hash of subsets given as rows of their members, padded with `n`."""
    hashes: U64 = np.bitwise_xor.reduce(hashing._columns[members], axis=1)
    return hashes


def row_digests(rows: U8) -> list[bytes]:
    """A name of at most 16 bytes for each row. Longer rows collide with probability 2**-128."""
    data, width = rows.tobytes(), rows.shape[1]
    pieces = [data[start : start + width] for start in range(0, len(data), width)]
    return pieces if width <= 16 else list(map(xxhash.xxh3_128_digest, pieces))
