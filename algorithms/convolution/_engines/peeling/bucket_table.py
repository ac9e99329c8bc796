"""The buckets of a product that is never written out. Twin: native/convolution/bucket_table.h.

Hashing modulo a prime commutes with convolution, so the buckets of the product are the cyclic
convolution of the buckets of the inputs. A cell holds the sums of `v`, `v * y` and `v * y**2 / 2`
over its terms, for a value `v` and a label `y` that adds as keys do; and then, for keys of several
words, of `v` times each further word.
"""

from dataclasses import dataclass

import numpy as np

from algorithms.convolution._arithmetic.modulus import Modulus
from algorithms.convolution._arithmetic.transform import Transform, transform_size, wrap
from algorithms.convolution._engines.job import Job
from sketches._shared.arrays import U64
from sketches._shared.backend import COMPILED, backend
from sketches.hashing import PrimeHash

if COMPILED:
    from algorithms.convolution import _native

MOMENTS = 3


@dataclass(frozen=True)
class Factor:
    """An input's keys, and a row of residues for each lane of a cell."""

    keys: U64
    lanes: list[U64]


def fold_product(a: Factor, b: Factor, hash_of: PrimeHash, modulus: Modulus, job: Job) -> U64:
    """The cells of the product: an array with a row for each bucket, and a column for each lane."""
    size, count = hash_of.prime, len(a.lanes)
    transform = Transform(modulus, transform_size(2 * size))
    sides = [(hash_of(side.keys.T), side.lanes) for side in (a, b)]
    spectra = job.map(
        lambda item: transform.forward(modulus.scatter(size, *item)),
        [(buckets, lane) for buckets, lanes in sides for lane in lanes],
    )
    cells = np.empty((size, count), np.uint64)

    def fill(lane: int) -> None:
        # The binomial theorem for the moments, and the product rule for the further words.
        parts = range(lane + 1) if lane < MOMENTS else (0, lane)
        left, right = [spectra[i] for i in parts], [spectra[count + lane - i] for i in parts]
        cells[:, lane] = wrap(transform.dot(left, right), size, modulus)

    job.map(fill, range(count))
    return cells


class BucketTable:
    """Cells to peel terms from. Several terms pass for one with probability about 2**-48."""

    def __init__(self, cells: U64, hash_of: PrimeHash, modulus: Modulus) -> None:
        self.cells, self.hash_of, self._modulus = cells, hash_of, modulus
        self._candidates = [np.arange(len(cells), dtype=np.uint64)]

    def occupied(self) -> int:
        return int(np.count_nonzero(self.cells[:, 0]))

    def take_pure(self) -> tuple[U64, U64]:
        """Empty the cells that hold one term, and give their buckets and contents."""
        candidates = np.concatenate(self._candidates)
        self._candidates = [np.empty(0, np.uint64)]
        if backend() == "numpy":
            buckets = self._pure_among(np.unique(candidates))
            rows = self.cells[buckets]
            self.cells[buckets] = 0
            return buckets, rows
        buckets = np.empty_like(candidates)
        rows = np.empty((len(candidates), self.cells.shape[1]), np.uint64)
        count = _native.take_pure(self.cells, candidates, rows, buckets, self._modulus.prime)
        return buckets[:count], rows[:count]

    def remove(self, keys: U64, rows: U64) -> None:
        """Subtract terms, given as the contents of their pure cells."""
        buckets, modulus = self.hash_of(keys.T), self._modulus
        if backend() == "numpy":
            for sums, lane in zip(self.cells.T, rows.T, strict=True):
                modulus.accumulate(sums, buckets, modulus.multiply(lane, -1))
            self._candidates.append(self._pure_among(buckets))
            return
        pure = np.empty_like(buckets)
        count = _native.remove_rows(self.cells, buckets, rows, pure, modulus.prime)
        self._candidates.append(pure[:count])

    def _pure_among(self, buckets: U64) -> U64:
        zeroth, first, second = self.cells[buckets, :MOMENTS].T
        modulus = self._modulus
        doubled = modulus.multiply(modulus.add(zeroth, zeroth), second)
        pure: U64 = buckets[(zeroth != 0) & (doubled == modulus.multiply(first, first))]
        return pure
