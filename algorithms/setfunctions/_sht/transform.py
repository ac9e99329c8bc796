"""The sparse Hadamard transforms of Amrollahi, Zandieh, Kapralov and Krause.

"Efficiently Learning Fourier Sparse Set Functions", Algorithms 3 to 8. The paper's `x` is the
oracle, `χ` is `known`, `k` the sparsity, `d` the degree, `b` the bits and `σ` a `ParityHash`.
"""

import heapq
import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from algorithms.setfunctions._core.hadamard import bits_for, buckets_of, flipped, hash_to_bins
from algorithms.setfunctions._core.oracle import Oracle
from algorithms.setfunctions._core.terms import Coefficients, Term, add, as_array, characters
from algorithms.setfunctions._sht.constants import SHTConstants
from algorithms.setfunctions._sht.frequency import MajorityReader

_SHRINK = 4  # Each round of RobustSHT looks for this many times fewer terms: the paper's 1/γ.
_EXTRA_ROUNDS = 2
_LEAST_ROBUST_BITS = 4


@dataclass
class Transform:
    """`known` is the estimate so far. Each round adds to it, so a stop loses only the last."""

    oracle: Oracle
    degree: int
    constants: SHTConstants
    known: Coefficients

    def sht_inner(self, bits: int) -> Coefficients:
        """Algorithm 3: the terms of the residual that are alone in one of `2**bits` buckets."""
        hashing = self.oracle.draws.parity_hash(self.oracle.n, bits)
        reader = self._reader(self.constants.exact_groups)
        bins = hash_to_bins(self.oracle, self.known, hashing, reader.shifts)
        sizes, negligible = np.abs(bins), self.oracle.negligible
        # A term alone has the same size at every shift.
        alone = (sizes[:, 0] > negligible) & (np.ptp(sizes, axis=1) <= self.oracle.tolerance)
        buckets = np.flatnonzero(alone)
        found = reader.read(flipped(bins[buckets]), hashing, buckets)
        explained = characters(as_array(found, self.oracle.n), reader.shifts)
        return {
            term: float(bins[buckets[row]] @ signs) / len(signs)
            for (term, row), signs in zip(found.items(), explained, strict=True)
            if np.array_equal(flipped(signs), flipped(bins[buckets[row]]))
        }

    def exact_sht(self, sparsity: int) -> None:
        """Algorithm 4: rounds of `sht_inner` on ever fewer buckets."""
        bits = bits_for(self.constants.exact_buckets * sparsity)
        for done in range(max(1, math.ceil(math.log(sparsity, 8)))):
            self._add(self.sht_inner(max(0, bits - done)))

    def locate(self, bits: int) -> list[Term]:
        """Algorithm 5: at most one term a bucket, among them most that stand out of the noise."""
        n, draws, votes = self.oracle.n, self.oracle.draws, self.constants.votes
        hashing, reader = draws.parity_hash(n, bits), self._reader(self.constants.robust_groups)
        shifts = (draws.subsets(votes, n)[:, None] ^ reader.shifts).reshape(-1, n)
        bins = hash_to_bins(self.oracle, self.known, hashing, shifts).reshape(2**bits, votes, -1)
        parities = 2 * flipped(bins).sum(axis=1) > votes
        return list(reader.read(parities, hashing, np.arange(2**bits)))

    def estimate(self, bits: int, located: Collection[Term], sparsity: int) -> Coefficients:
        """Algorithm 6: the residual's `2 * sparsity` largest coefficients among those `located`."""
        n, draws = self.oracle.n, self.oracle.draws
        terms, readings = as_array(located, n), []
        for _ in range(self.constants.estimates):
            hashing, shift = draws.parity_hash(n, bits), draws.subsets(1, n)
            bins = hash_to_bins(self.oracle, self.known, hashing, shift)
            readings.append(bins[buckets_of(hashing, terms)] * characters(terms, shift))
        medians = np.median(np.hstack(readings), axis=1).tolist()
        return _largest(dict(zip(located, medians, strict=True)), 2 * sparsity)

    def reduce_snr(self, bits: int, sparsity: int) -> None:
        """Algorithm 7: take most of the residual's `sparsity` largest terms into `known`."""
        self._add(self.estimate(bits, self.locate(bits), sparsity))

    def robust_sht(self, sparsity: int) -> None:
        """Algorithm 8: rounds of `reduce_snr` that add at most `3 * sparsity` terms."""
        bits = bits_for(self.constants.robust_buckets * sparsity)
        limit = len(self.known) + 3 * sparsity
        for done in range(math.ceil(math.log(sparsity, _SHRINK)) + _EXTRA_ROUNDS):
            self.reduce_snr(max(_LEAST_ROBUST_BITS, bits - done), -(-sparsity // _SHRINK**done))
        self.known = _largest(self.known, limit)

    def _reader(self, groups: float) -> MajorityReader:
        oracle = self.oracle
        return MajorityReader(oracle.n, self.degree, groups, self.constants.repeats, oracle.draws)

    def _add(self, found: Coefficients) -> None:
        self.known = add(self.known, found, self.oracle.negligible)


def _largest(coefficients: Coefficients, count: int) -> Coefficients:
    return dict(heapq.nlargest(count, coefficients.items(), key=lambda item: abs(item[1])))
