"""The fast engine: hash the product into a few tables, and peel its terms out of them.

One prime finds the support. Further primes, for large values, repeat the same steps on one lane.
"""

import sys
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from algorithms.convolution._arithmetic.modulus import Modulus
from algorithms.convolution._arithmetic.primes import (
    MAX_TRANSFORM,
    PRIME_BITS,
    draw_moduli,
    reconstruct,
)
from algorithms.convolution._arithmetic.terms import Terms, extents, sort_keys, value_bound
from algorithms.convolution._arithmetic.transform import transform_size
from algorithms.convolution._engines.job import Job
from algorithms.convolution._engines.peeling.bucket_table import BucketTable, Factor, fold_product
from algorithms.convolution._engines.peeling.key_encoding import (
    KeyEncoding,
    join_words,
    split_words,
)
from algorithms.convolution._engines.verify import MAX_ATTEMPTS, is_product
from sketches._shared.arrays import U64
from sketches.hashing import PrimeHash

_BUCKETS_PER_TERM = 0.36  # At least, in each table. Three or four such tables peel.
_MIN_BUCKETS = 512
_MAX_TABLES = 64
_MAX_SWEEPS = 200  # Peeling that creeps along a progression is better helped by another table.
_THREADED_BATCH = 20_000


class Batch(NamedTuple):
    """Terms that sat alone in these buckets of one table, once earlier batches were removed."""

    table: int
    buckets: U64
    keys: U64
    rows: U64


def multiply(a: Terms, b: Terms, job: Job, estimate: int) -> Terms:
    """`estimate`, of the number of terms, affects only the speed."""
    wide = [i for i, extent in enumerate(extents(a, b)) if extent > 2**PRIME_BITS]
    if len(a.keys) > 1 and wide:
        # A split word can leave a term in two pieces, which the limit on terms must not count.
        pieces = replace(job, max_terms=sys.maxsize)
        product = multiply(split_words(a, wide), split_words(b, wide), pieces, estimate)
        return join_words(Job().keep(product), wide)
    for _ in range(MAX_ATTEMPTS):
        product = _attempt(a, b, job, estimate)
        if is_product(a, b, product, job):
            return product
    raise RuntimeError(f"peeling gave no product that passed its check in {MAX_ATTEMPTS} attempts")


def _attempt(a: Terms, b: Terms, job: Job, estimate: int) -> Terms:
    bound = value_bound(a, b)
    moduli = draw_moduli(bound, job.rng)
    peeler = Peeler(a, b, moduli[0], job)
    peeler.run(estimate)
    hashes, batches = [table.hash_of for table in peeler.tables], peeler.batches
    peeler.tables.clear()
    if not batches:
        return Terms(a.keys[:, :0], np.empty(0, np.int64))
    keys, order = sort_keys(np.concatenate([batch.keys for batch in batches], axis=1))

    def residues() -> Iterator[U64]:
        weighted = np.concatenate([batch.rows[:, 0] for batch in batches])
        yield peeler.encoding.unweight(keys, weighted[order])
        for modulus in moduli[1:]:
            yield _replay(a, b, hashes, batches, modulus, job)[order]

    return Terms(keys, reconstruct(moduli, residues(), bound))


class Peeler:
    """Adds tables, each sized for the terms that are left, until all of them are empty."""

    def __init__(self, a: Terms, b: Terms, modulus: Modulus, job: Job) -> None:
        self._modulus, self._job = modulus, job
        self.encoding = KeyEncoding(len(a.keys), modulus, job.rng)
        self._factors = self.encoding.factor(a), self.encoding.factor(b)
        # A key is read from its bucket and its residue, so the two must determine it.
        self._fewest_buckets = max(_MIN_BUCKETS, 2 * (extents(a, b)[0] // modulus.prime + 1))
        self.tables: list[BucketTable] = []
        self.batches: list[Batch] = []
        self._found = 0

    def run(self, estimate: int) -> None:
        buckets = _BUCKETS_PER_TERM * estimate
        for _ in range(_MAX_TABLES):
            before = self._found
            self._add_table(buckets)
            self._peel()
            occupied = max(table.occupied() for table in self.tables)
            self._job.admit(self._found + occupied)
            if not occupied:
                return
            # A cell that is stuck holds at least two terms, and seldom many more.
            left = max(min(estimate - self._found, 4 * occupied), 2.5 * occupied)
            buckets, newest = _BUCKETS_PER_TERM * left, len(self.tables[-1].cells)
            if self._found - before < newest / 32:
                buckets = max(buckets, 1.5 * newest)

    def _add_table(self, buckets: float) -> None:
        most = min(transform_size(max(buckets, self._fewest_buckets)), MAX_TRANSFORM // 2)
        hash_of = PrimeHash(most - most // 8, most, seed=self._job.seed())
        cells = fold_product(*self._factors, hash_of, self._modulus, self._job)
        table = BucketTable(cells, hash_of, self._modulus)
        for batch in self.batches:
            table.remove(batch.keys, batch.rows)
        self.tables.append(table)

    def _peel(self) -> None:
        for _ in range(_MAX_SWEEPS):
            before = self._found
            for index in reversed(range(len(self.tables))):
                self._take_from(index)
            if self._found == before:
                return

    def _take_from(self, index: int) -> None:
        source = self.tables[index]
        buckets, rows = source.take_pure()
        if not len(buckets):
            return
        keys = self.encoding.read_keys(rows, buckets, source.hash_of.prime)
        self.batches.append(Batch(index, buckets, keys, rows))
        self._found += len(buckets)
        others = [table for table in self.tables if table is not source]
        if len(buckets) >= _THREADED_BATCH:
            self._job.map(lambda table: table.remove(keys, rows), others)
        else:
            for table in others:
                table.remove(keys, rows)


def _replay(
    a: Terms, b: Terms, hashes: list[PrimeHash], batches: list[Batch], modulus: Modulus, job: Job
) -> U64:
    """The values modulo another prime, in the order of the batches."""
    x, y = (Factor(side.keys, [modulus.reduce(side.values)]) for side in (a, b))
    tables = [fold_product(x, y, hash_of, modulus, job).ravel() for hash_of in hashes]
    found = []
    for batch in batches:
        values = tables[batch.table].take(batch.buckets.view(np.int64))
        found.append(values)
        negated = modulus.multiply(values, -1)
        for index, (sums, hash_of) in enumerate(zip(tables, hashes, strict=True)):
            if index != batch.table:
                modulus.accumulate(sums, hash_of(batch.keys.T), negated)
    return np.concatenate(found)
