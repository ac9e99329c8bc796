"""Counts of positions modulo several primes, in which an id that came many times stands out.

The buckets of a row hold equally many ids, give or take one, so there is no need to subtract the
one copy of each that is expected. The Chinese remainder theorem turns the fullest buckets back
into positions, so there is no need to scan the range either. Twin: native/counters/residues.cpp.
"""

import itertools
import math
from collections.abc import Iterator
from functools import lru_cache, partial
from typing import Any, NamedTuple, Self

import numpy as np

from sketches._cells.shape import failure_bits
from sketches._core.state import Kernel, State, allocate
from sketches._counters import storage
from sketches._counters.positions import level_spans, order_shift
from sketches._shared.arrays import I64, U64, Bools
from sketches._shared.backend import COMPILED
from sketches._shared.batch import Batch
from sketches._shared.lazy import lazy

if COMPILED:
    from sketches._counters import _native

MAX_IDS = 2**48

_CANDIDATES_AT_ONCE = 2**12


class ResidueShape(NamedTuple):
    n: int
    levels: int
    moduli: tuple[int, ...]
    top: int
    """The most buckets of a row that may count as its fullest."""


@lru_cache(maxsize=256)
def residue_shape(n: int, failure_rate: float) -> ResidueShape:
    """Part of the file format: it uses integers alone, and may never change."""
    bits = failure_bits(failure_rate)
    # The sparsest level that has any heavy id has over `top` of them at a rate under 2**-top.
    top = bits + 2
    primes = (m for m in itertools.count(32 * top) if all(m % d for d in range(2, m // 8)))
    # An id that came at most once lies in one of the fullest buckets of a row at a rate of
    # `top / modulus`. Add rows until none of the `n` is likely to do so in all of them.
    moduli = [next(primes)]
    while n * top ** len(moduli) << bits + 2 > math.prod(moduli):
        moduli.append(next(primes))
    # The last level has a bucket for each of its ids.
    levels = max(1, 66 - order_shift(n) - moduli[0].bit_length())
    return ResidueShape(n, levels, tuple(moduli), top)


class ResidueCounters(State):
    """For each level and modulus, the total count of each residue."""

    def __init__(self, shape: ResidueShape) -> None:
        self._shape = shape
        self._moduli = np.array(shape.moduli, np.uint64)
        self._row_starts = np.cumsum([0, *shape.moduli[:-1]])
        self.nbytes = 8 * shape.levels * sum(shape.moduli)

    @lazy
    def _counters(self) -> U64:
        """For each level, one row after another. Allocated late, like a `CellTable`."""
        return allocate(self.nbytes // 8).reshape(self._shape.levels, -1)

    def empty_like(self) -> Self:
        return type(self)(self._shape)

    def _add_kernels(self, batch: Batch) -> list[Kernel]:
        table = self._counters, self._moduli, order_shift(self._shape.n)
        return [partial(_native.add_residues, *table, batch.ids, batch.deltas)]

    def _merge_kernels(self, other: Self) -> list[Kernel]:
        return [partial(_native.merge_words, self._counters, other._counters)]

    def add(self, batch: Batch) -> None:
        n, levels, _, _ = self._shape
        positions = (batch.ids[:, 0] >> np.uint64(order_shift(n))).view(np.int64)
        ends = [span.stop for span in reversed(level_spans(n, levels))]
        level = levels - 1 - np.searchsorted(ends, positions, side="right")
        deltas = np.broadcast_to(batch.deltas.view(np.uint64), len(positions))
        first = level * self._counters.shape[1]
        for start, modulus in zip(self._row_starts, self._shape.moduli, strict=True):
            np.add.at(self._counters.ravel(), first + start + positions % modulus, deltas)

    def merge(self, other: Self, sign: int) -> None:
        self._counters[:] += other._counters if sign > 0 else -other._counters

    def is_empty(self) -> bool:
        return not self._counters.any()

    def shapes(self) -> dict[str, Any]:
        return {"levels": self._shape.levels, "moduli": list(self._shape.moduli)}

    def dump(self) -> dict[str, Any]:
        return storage.dump(self._counters[..., None])

    def restore(self, cells: dict[str, Any]) -> None:
        storage.restore(self._counters[..., None], cells)

    def total(self) -> int:
        """The sum of all counts, which is the length of the stream."""
        return sum(self._counters[:, : self._shape.moduli[0]].view(np.int64).ravel().tolist())

    def shows_negative_count(self) -> bool:
        """Whether a counter is below zero, and none so large that it may have wrapped around."""
        signed = self._counters.view(np.int64)
        return bool(-(2**62) < signed.min() < 0 and signed.max() < 2**62)

    def rules_out_repeats(self) -> bool:
        """Whether each level has a row without a counter above 1, as a sparse stream leaves it."""
        largest = np.maximum.reduceat(self._counters, self._row_starts, axis=1)
        return bool((largest <= 1).any(axis=1).all())

    def heavy_position(self) -> int | None:
        """A position that, with one copy taken away, still lies in the fullest buckets of all rows.

        The stricter meanings of "fullest" go first, since they are the less likely to mislead.
        """
        n, levels, moduli, most = self._shape
        for top in sorted({min(most, 2**step) for step in range(most.bit_length() + 1)}):
            for level, span in reversed(list(enumerate(level_spans(n, levels)))):
                rows = np.split(self._counters[level].view(np.int64), self._row_starts[1:])
                # Where an id has a bucket to itself, a second copy is proof enough.
                alone = len(span) <= moduli[0]
                full = [row > 1 + (0 if alone else int(np.sort(row)[-top - 1])) for row in rows]
                for positions in _agreeing(np.array([span.start]), 1, span.stop, full):
                    return int(positions[0])
        return None


def _agreeing(firsts: I64, step: int, stop: int, rows: list[Bools]) -> Iterator[I64]:
    """The positions `first + i * step` below `stop` whose residues are marked in all of `rows`."""
    if not rows:
        yield firsts
        return
    marked, modulus = rows[0], len(rows[0])
    if step >= stop:
        positions = firsts[marked[firsts % modulus]]
    else:
        gaps = np.flatnonzero(marked) - firsts[:, None] % modulus
        positions = firsts[:, None] + gaps * pow(step, -1, modulus) % modulus * step
        positions = positions[positions < stop]
    for start in range(0, len(positions), _CANDIDATES_AT_ONCE):
        part = positions[start : start + _CANDIDATES_AT_ONCE]
        yield from _agreeing(part, step * modulus, stop, rows[1:])
