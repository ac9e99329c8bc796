"""The paper's own upper bound: Lemma 7 and Algorithm 8, with `capacity` in place of 16k."""

from decimal import ROUND_CEILING, Context
from itertools import count
from math import comb

import numpy as np
from numpy.typing import ArrayLike

from lowerbounds._protocol import as_set
from lowerbounds._range_coder import Damage, RangeDecoder, RangeEncoder
from lowerbounds._ternary_search import sparse_preimage, sparse_vectors
from sketches import DecodeError
from sketches._shared import arguments
from sketches._shared.arrays import I64, Bools
from sketches.hashing import RandomHash

_MAX_SEARCH = 2**22  # vectors in one half of the search


def largest_capacity(n: int) -> int:
    """The largest capacity whose search is allowed."""
    half = next(w for w in count(1) if 2 * w > n or sparse_vectors(n, w + 1) > _MAX_SEARCH)
    return min(2 * half, n // 2)


class TernaryProtocol:
    """The paper's protocol: linear images mod 3 of samples of `x`, which Bob inverts by search.

    Level j keeps each member with probability 2**-j. Bob's set may be any other than Alice's: he
    names members of the symmetric difference.

    Args:
        n: The size of the universe, at most 2**16.
        k: How many members Bob names.
        capacity: Bob recovers a level on which the sets differ in at most this many members. The
            attribute `failure_rate` follows from it.

    Raises:
        ValueError: The search, which is exponential in `capacity`, would be too large.

    Examples:
        >>> from lowerbounds import TernaryProtocol
        >>> protocol = TernaryProtocol(64, capacity=4)
        >>> protocol.bob(protocol.alice([5, 9, 40], seed=1), [5, 40], size=3, seed=1)
        [9]
    """

    def __init__(self, n: int, *, k: int = 1, capacity: int) -> None:
        self.n = arguments.integer("n", n, 2, 2**16)
        self.k = arguments.integer("k", k, 1, self.n // 2)
        self.capacity = arguments.integer("capacity", capacity, self.k, self.n // 2)
        if self.capacity > largest_capacity(self.n):
            raise ValueError(
                f"capacity={self.capacity} makes Bob's search too large: at n={self.n:,} it can be "
                f"at most {largest_capacity(self.n)}. SyndromeProtocol has no such limit"
            )
        self._levels = (self.n // self.k).bit_length()
        supports = comb(self.n, 2 * self.capacity)
        self._rows = 2 * self.capacity + next(r for r in count() if 3**r > supports)  # Lemma 7
        self.failure_rate = self._failure_bound()

    def __repr__(self) -> str:
        return f"TernaryProtocol({self.n}, k={self.k}, capacity={self.capacity})"

    def alice(self, x: ArrayLike, seed: int) -> bytes:
        """The message for Bob about the set `x`, under the shared `seed`."""
        images = self._images(as_set("x", x, self.n), *self._shared(seed))
        coder = RangeEncoder()
        coder.write_digits(images.ravel().tolist(), 3)
        return coder.finish()

    def bob(self, message: bytes, y: ArrayLike, size: int, seed: int) -> list[int]:
        """Up to `k` members in which `y` differs from Alice's set, from her `message` and `seed`.

        `size` is ignored.

        Raises:
            DecodeError: Bob sees that he has failed, or that the message is damaged.
        """
        matrix, samples = self._shared(seed)
        try:
            coder = RangeDecoder(message)
            digits = coder.read_digits(self._levels * self._rows, 3)
            coder.finish()
        except Damage as error:
            raise DecodeError(f"the message is damaged: {error}") from error
        own = self._images(as_set("y", y, self.n), matrix, samples)
        images = (np.reshape(digits, own.shape) - own) % 3
        for level in reversed(range(self._levels)):
            sample = np.flatnonzero(samples[level])
            found = sample[sparse_preimage(matrix[:, sample], images[level], self.capacity)]
            if len(found) >= (self.k if level else 1):
                return [int(member) for member in found[: self.k]]
        raise DecodeError(f"no level holds from {self.k} to {self.capacity} differences")

    def _shared(self, seed: int) -> tuple[I64, Bools]:
        """The matrix Π, and the functions h_j as rows."""
        everyone = np.arange(self.n)
        matrix = RandomHash(seed=seed, label="ternary matrix").words(everyone, self._rows) % 3
        draws = RandomHash(seed=seed, label="ternary levels").words(everyone, self._levels)
        samples = draws % (1 << np.arange(self._levels, dtype=np.uint64))[:, None] == 0
        return matrix.astype(np.int64), samples

    @staticmethod
    def _images(members: I64, matrix: I64, samples: Bools) -> I64:
        return samples[:, members] @ matrix[:, members].T % 3

    def _failure_bound(self) -> float:
        """For the worst number of differences: no level has k to `capacity`, or one misleads."""
        differences = np.arange(self.capacity + 1, self.n + 1)
        none_fits = np.ones(len(differences))
        for level in range(1, self._levels):
            rate = 2.0**-level
            chance, fits = (1 - rate) ** differences, np.zeros(len(differences))
            for kept in range(1, self.capacity + 1):
                chance *= (differences - kept + 1) / kept * rate / (1 - rate)
                fits += chance * (kept >= self.k)
            none_fits *= 1 - fits
        misleads = self._levels * sparse_vectors(self.n, self.capacity) / 3**self._rows
        bound = min(1.0, float(none_fits.max() + misleads))
        # Rounded up, so that the default m does not hang on the last bits of a float.
        return float(Context(prec=4, rounding=ROUND_CEILING).create_decimal(bound))
