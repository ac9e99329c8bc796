"""What the stages hand each other.

The paper convolves A, B and their derivatives in separate calls, over the integers. All those
products lie in the sumset of the same two supports. Here they travel together as lanes, each
modulo a prime, and share the hashing and the search for that sumset.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from algorithms.convolution._arithmetic.modulus import Modulus
from algorithms.convolution._arithmetic.terms import run_starts, sort_keys
from algorithms.convolution._engines.bfn.black_box import DenseConvolution
from algorithms.convolution._engines.job import Job
from sketches._shared.arrays import U64, Bools


@dataclass(frozen=True)
class Constants:
    """Practical values for the paper's constants. The guide gives the paper's own."""

    small_universe: int = 2**44  # The most buckets in Algorithm 5. Sums stay below every prime.
    max_sparsity: int = 2**22  # The last guess in section 9, which bounds the memory.
    correction_buckets: float = 0.25  # Algorithm 4, for each term.
    correction_levels: int = 10
    correction_trials: int = 3  # At the first level. They fall by 1.5 a level.
    corrected_share: float = 0.5  # The most of an answer that Algorithm 4 may supply.
    tiny_universe: int = 16  # Buckets in Algorithm 3, for each term.
    support_buckets: int = 8  # Algorithm 2, for each term.
    support_votes: int = 3
    support_slack: int = 2  # Algorithm 2 gives up when it keeps this many times too many.
    bucket_load: int = 8  # The most keys in a mean bucket of Algorithm 1.
    overfull_share: float = 0.02  # The flatness that Algorithm 1 asks for.


@dataclass(frozen=True)
class Context:
    job: Job = field(default_factory=Job)
    dense: DenseConvolution | None = None
    constants: Constants = Constants()


@dataclass(frozen=True)
class Lane:
    """The sum of the convolutions of these pairs of value arrays, modulo a prime."""

    modulus: Modulus
    pairs: Sequence[tuple[U64, U64]]

    def derivative(self, a_indices: U64, b_indices: U64) -> "Lane":
        """The lane in which each value is multiplied by its index (Proposition 7.2)."""
        times = self.modulus.multiply
        left = [(times(a, a_indices), b) for a, b in self.pairs]
        return Lane(self.modulus, left + [(a, times(b, b_indices)) for a, b in self.pairs])


@dataclass(frozen=True)
class Problem:
    """Keys, which may repeat, and lanes of values for them. The first lane locates the terms."""

    a_keys: U64
    b_keys: U64
    lanes: Sequence[Lane]

    @property
    def universe(self) -> int:
        """A number above every key of the product."""
        return int(self.a_keys.max()) + int(self.b_keys.max()) + 1

    @property
    def moduli(self) -> list[Modulus]:
        return [lane.modulus for lane in self.lanes]

    def with_derivative(self) -> "Problem":
        """This problem with one more lane: the derivative of the first."""
        extra = self.lanes[0].derivative(self.a_keys, self.b_keys)
        return Problem(self.a_keys, self.b_keys, [*self.lanes, extra])


@dataclass(frozen=True)
class Answer:
    """Keys, and an array `(lanes, n)` of their residues."""

    keys: U64
    values: U64

    def __len__(self) -> int:
        return len(self.keys)

    def where(self, kept: Bools) -> "Answer":
        return Answer(self.keys[kept], self.values.compress(kept, axis=1))

    def combined(self, moduli: Sequence[Modulus]) -> "Answer":
        """Sorted, with the values of equal keys added up, and without keys that are all zero."""
        ordered, order = sort_keys(self.keys[None])
        starts = run_starts(ordered)
        runs = np.repeat(np.arange(len(starts), dtype=np.uint64), np.diff(starts, append=len(self)))
        lanes = zip(moduli, self.values, strict=True)
        sums = np.array([modulus.scatter(len(starts), runs, row[order]) for modulus, row in lanes])
        return Answer(ordered[0, starts], sums).where(np.asarray(sums.any(axis=0)))


def divide(modulus: Modulus, weighted: U64, values: U64) -> U64:
    """W / V: the index of the term in each bucket that has only one."""
    return modulus.multiply(weighted, modulus.inverses(values))
