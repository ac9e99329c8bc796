"""Peeling: hash the spectrum into tables, read the terms that rule a bucket, subtract, repeat.

The shifts are the checks of a BCH code, so a bucket's signs spell the term that dominates it. All
coefficients are fitted again after each pass, which lets a term be read through weaker ones, or
through noise, and leaves one that was misread with nothing.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import lsqr

from algorithms.setfunctions._core.engine import Engine, Problem
from algorithms.setfunctions._core.hadamard import (
    bits_for,
    buckets_of,
    flipped,
    hash_to_bins,
    lands_in,
)
from algorithms.setfunctions._core.terms import (
    Coefficients,
    Term,
    as_array,
    as_tuples,
    characters,
    count_terms,
    values_of,
)
from algorithms.setfunctions._peeling.bch import TermCode
from sketches._shared.arrays import F64
from sketches.hashing import ParityHash

_LEAST_BITS = 2
_MAX_PASSES = 100
_DOMINANT = 0.55  # The share of a bucket's energy that a term must explain to be read.
_CROWDED = 1.5  # The load above which a table is split rather than given a partner.
_PARTNER = 1.2  # A partner has a bucket for this many terms unknown.


class _Table(NamedTuple):
    seed: int
    hashing: ParityHash
    bins: F64


class Peeling(Engine):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        n = self.oracle.n
        self._code = TermCode(n, problem.degree)
        self._shifts = np.vstack([np.zeros((1, n), np.bool_), self._code.checks])
        self._tables: list[_Table] = []  # The largest is first.
        self._rests: list[F64] = []  # Each table's bins less the terms found.
        self._found: Coefficients = {}
        self._decoded: dict[bytes, Term | None] = {}
        self._least_bits = _LEAST_BITS

    def step(self) -> bool:
        before = self._rest_size()
        self._grow()
        self._peel()
        stalled = self._rest_size() >= 0.95 * before
        self._least_bits = self._least_bits + 1 if stalled else _LEAST_BITS
        if not self.problem.noisy:
            self.coefficients = self._found
            return all(np.abs(rest).max() <= self.oracle.tolerance for rest in self._rests)
        self.coefficients = self._found = self._refit(self._significant())
        self.spent = self._tables[0].hashing.bits > self.oracle.n
        return self._settled(self._tables[0].bins.size, self._sample_error())

    def _grow(self) -> None:
        """Add a table the size of what is left, or split every bucket of the largest."""
        if not self._tables:
            bits = max(_LEAST_BITS, bits_for((self.problem.sparsity or 0) / 3))
            self._tables.append(self._ask(self.oracle.draws.seed(), bits))
            return
        largest, load = self._tables[0], self._load()
        if load > _CROWDED or self._least_bits > largest.hashing.bits:
            self._tables[0] = self._ask(largest.seed, largest.hashing.bits + 1)  # Half is known.
            self._least_bits = _LEAST_BITS
        else:
            bits = max(self._least_bits, bits_for(min(1, load / _PARTNER) * len(largest.bins)))
            self._tables.append(self._ask(self.oracle.draws.seed(), bits))

    def _ask(self, seed: int, bits: int) -> _Table:
        hashing = ParityHash(self.oracle.n, bits, seed=seed)
        return _Table(seed, hashing, hash_to_bins(self.oracle, {}, hashing, self._shifts))

    def _load(self) -> float:
        """Unknown terms a bucket of the largest table, judged by how unevenly they fill it.

        It runs low, by up to half, as terms that share a bucket also make it less even.
        """
        if not (peak := np.abs(self._rests[0]).max()):
            return 0.0
        energies = ((self._rests[0] / peak) ** 2).mean(axis=1)
        return float(energies.mean() ** 2 / max(energies.var(), 1e-12))

    def _peel(self) -> None:
        tried: set[Term] = {()}
        self._found = self._refit({(): 0.0} | self._found)
        for _ in range(_MAX_PASSES):
            new = [term for term in self._read() if term not in tried and term not in self._found]
            if not new:
                break
            tried.update(new)
            self._found = self._refit(self._found | dict.fromkeys(new, 0.0))

    def _read(self) -> list[Term]:
        """The terms that dominate a bucket that they hash to."""
        terms: list[Term] = []
        for table, rest in zip(self._tables, self._rests, strict=True):
            peaks = np.abs(rest).max(axis=1)
            buckets = np.flatnonzero(np.abs(rest).min(axis=1) > self.oracle.negligible)
            sizes = np.abs(rest[buckets]) / peaks[buckets, None]
            buckets = buckets[sizes.mean(axis=1) ** 2 > _DOMINANT * (sizes**2).mean(axis=1)]
            read = self._decode(rest[buckets])
            named = [term for term in read if term is not None]
            landed = lands_in(table.hashing, named, buckets[[term is not None for term in read]])
            terms += [term for term, here in zip(named, landed, strict=True) if here]
        return terms

    def _decode(self, bins: F64) -> list[Term | None]:
        """The term that each row's signs spell. Most rows are as they were in the last pass."""
        parities = flipped(bins)
        names = [row.tobytes() for row in parities]
        if new := [row for row, name in enumerate(names) if name not in self._decoded]:
            terms, valid = self._code.decode(parities[new])
            for row, term, ok in zip(new, as_tuples(terms, self.oracle.n), valid, strict=True):
                self._decoded[names[row]] = term if ok else None
        return [self._decoded[name] for name in names]

    def _refit(self, start: Coefficients) -> Coefficients:
        """Least squares on the terms of `start`, over all tables. Sets `_rests`."""
        terms, width = as_array(start, self.oracle.n), len(self._shifts)
        sizes = np.array([len(table.bins) for table in self._tables])
        firsts = np.cumsum(sizes) - sizes
        homes = np.stack([buckets_of(table.hashing, terms) for table in self._tables], axis=1)
        # A bin is a mean of as many queries as its table has buckets, and weighs accordingly.
        weights = np.sqrt(sizes)
        entries = characters(terms, self._shifts)[:, None, :] * weights[:, None]
        places = (homes + firsts)[:, :, None] * width + np.arange(width)
        starts = np.arange(len(terms) + 1) * len(sizes) * width
        matrix = csr_array((entries.ravel(), places.ravel(), starts), (len(terms), self._cells())).T
        cell_weights = np.repeat(weights, sizes * width)
        target = np.concatenate([table.bins.ravel() for table in self._tables]) * cell_weights
        values = values_of(start)
        for _ in range(2):  # The second solve removes the rounding of the first.
            rest = target - matrix @ values
            if len(terms) and (peak := np.abs(rest).max()):
                values += peak * lsqr(matrix, rest / peak, atol=1e-8, btol=1e-8, iter_lim=200)[0]
        values[np.abs(values) <= self.oracle.negligible] = 0
        rests = ((target - matrix @ values) / cell_weights).reshape(-1, width)
        self._rests = np.split(rests, firsts[1:])
        return {term: value for term, value in zip(start, values.tolist(), strict=True) if value}

    def _significant(self) -> Coefficients:
        """The terms found that the strongest of all terms of pure noise would not match."""
        choices = count_terms(self.oracle.n, self.problem.degree)
        least = self._rest_size() * math.sqrt(2 * math.log(choices) / self._cells())
        return {term: c for term, c in self._found.items() if abs(c) > least or not term}

    def _cells(self) -> int:
        return sum(table.bins.size for table in self._tables)

    def _rest_size(self) -> float:
        """The root mean square, over the subsets asked, of what the terms found leave."""
        if not self._rests:
            return math.inf
        peak = float(np.abs(self._rests[0]).max()) or 1.0
        return peak * math.sqrt(((self._rests[0] / peak) ** 2).sum() / len(self._shifts))
