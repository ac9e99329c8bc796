"""Levels of cells that are zero unless they hold a key. Twin: native/counters/occupancy.h.

A key adds its count times a hashed coefficient to one cell, modulo that cell's prime. One prime
for all would hide every count that it divides. docs/format/counting.md specifies the cells.
"""

import itertools
import math
from fractions import Fraction
from functools import cache, partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from sketches._core.file import read_field
from sketches._core.state import Kernel, State
from sketches._shared.arrays import I64, U64
from sketches._shared.backend import COMPILED
from sketches._shared.batch import Batch
from sketches._shared.lazy import lazy
from sketches.hashing import RandomHash

if COMPILED:
    from sketches._counters import _native

LEVELS = 36
_PRIMES = 2048


def width_for(error: float) -> int:
    """Part of the file format. The standard error is 0.65 / sqrt(width), and this has a margin."""
    return math.ceil((Fraction(7, 10) / Fraction(error)) ** 2) + 2


@cache
def _first_primes() -> NDArray[np.uint16]:
    """The first `_PRIMES` above 2**15."""
    is_prime = np.ones(2**16, np.bool_)
    for factor in range(2, 2**8):
        is_prime[2 * factor :: factor] = False
    return (2**15 + np.flatnonzero(is_prime[2**15 :])[:_PRIMES]).astype(np.uint16)


class _Hashes:
    def __init__(self, seed: int) -> None:
        self.key_hash = RandomHash(seed=seed, label="distinct")

    @lazy
    def secrets(self) -> U64:
        return self.key_hash._secrets(1)

    @lazy
    def primes(self) -> NDArray[np.uint16]:
        """Cell `c` has the prime at `c % _PRIMES`."""
        return np.roll(_first_primes(), -(int(self.secrets[1]) % _PRIMES))


class Occupancy(State):
    def __init__(self, width: int, hashes: _Hashes) -> None:
        self.width, self._hashes = width, hashes
        self.nbytes = 8 + 2 * LEVELS * width

    @classmethod
    def for_error(cls, error: float, seed: int) -> Self:
        return cls(width_for(error), _Hashes(seed))

    @lazy
    def _memory(self) -> U64:
        """The checksum, then the cells."""
        return np.zeros(self.nbytes // 8, np.uint64)

    @property
    def _cells(self) -> NDArray[np.uint16]:
        return self._memory[1:].view(np.uint16)

    def _moduli(self, cells: I64) -> I64:
        return self._hashes.primes[cells % _PRIMES].astype(np.int64)

    def empty_like(self) -> Self:
        return type(self)(self.width, self._hashes)

    def add(self, batch: Batch) -> None:
        word = self._hashes.key_hash(batch.ids)
        self._memory[:1] += (batch.deltas.view(np.uint64) * (word | np.uint64(1))).sum()
        top = (word >> np.uint64(65 - LEVELS)).astype(np.float64)  # exact, so this counts its bits
        level = LEVELS - 1 - np.frexp(top)[1].astype(np.int64)
        bits = word.view(np.int64)
        cells = level * self.width + ((bits & 0xFFFFFF) * self.width >> 24)
        terms = batch.deltas % self._moduli(cells) * (((bits ^ bits >> 24) & 0x7FFF) + 1)
        touched, which = np.unique(cells, return_inverse=True)
        sums = self._cells[touched].astype(np.int64)
        np.add.at(sums, which, terms)
        self._cells[touched] = sums % self._moduli(touched)

    def merge(self, other: Self, sign: int) -> None:
        self._memory[:1] += other._memory[:1] if sign > 0 else -other._memory[:1]
        touched = np.flatnonzero(other._cells)
        sums = self._cells[touched] + sign * other._cells[touched].astype(np.int64)
        self._cells[touched] = sums % self._moduli(touched)

    def _add_kernels(self, batch: Batch) -> list[Kernel]:
        hashes = self._hashes
        return [partial(_native.add_occupancy, self._memory, hashes.primes, hashes.secrets, *batch)]

    def _merge_kernels(self, other: Self) -> list[Kernel]:
        return [partial(_native.merge_occupancy, self._memory, self._hashes.primes, other._memory)]

    def is_empty(self) -> bool:
        return not (self._memory[0] or self._memory.any())

    def occupied(self) -> I64:
        """How many cells of each level are not zero."""
        counts: I64 = np.count_nonzero(self._cells.reshape(LEVELS, self.width), axis=1)
        return counts

    def shapes(self) -> dict[str, Any]:
        return {"levels": LEVELS, "width": self.width}

    def dump(self) -> dict[str, Any]:
        cells, width = self._cells, self.width
        # A level with so few zeros is shorter without a bitmap.
        is_full = (16 * (width - count) < width for count in self.occupied().tolist())
        full = sum(itertools.takewhile(bool, is_full))
        rest = cells[full * width :]
        occupied = rest != 0
        return {
            "checksum": int(self._memory[0]),
            "full": cells[: full * width].astype("<u2").tobytes(),
            "occupied": np.packbits(occupied, bitorder="little").tobytes().rstrip(b"\0"),
            "values": rest[occupied].astype("<u2").tobytes(),
        }

    def restore(self, cells: dict[str, Any]) -> None:
        if not 0 <= (checksum := read_field(cells, "checksum", int)) < 2**64:
            raise ValueError("'checksum' is out of range")
        full, bitmap, rest = (read_field(cells, n, bytes) for n in ("full", "occupied", "values"))
        size = len(self._cells)
        if len(full) % (2 * self.width) or len(full) > 2 * size or len(bitmap) > size:
            raise ValueError("'full' or 'occupied' has the wrong length")
        marks = np.unpackbits(np.frombuffer(bitmap, np.uint8), bitorder="little")
        places = np.concatenate([np.arange(len(full) // 2), len(full) // 2 + marks.nonzero()[0]])
        if 2 * len(places) != len(full) + len(rest) or (len(places) and places[-1] >= size):
            raise ValueError("'occupied' does not fit 'values' and the cells")
        values = np.frombuffer(full + rest, "<u2")
        if (values >= self._moduli(places)).any():
            raise ValueError("a cell is not below its prime")
        self._memory[0], self._cells[places] = checksum, values
