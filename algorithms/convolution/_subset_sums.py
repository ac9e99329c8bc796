"""All sums of subsets, by Bellman's recurrence: each item adds itself to every sum so far.

The sums are a sorted array while they are sparse and the bits of an integer while they are dense,
so an item never costs more than a constant times their number.
"""

import collections
import math
from collections.abc import Iterable, Iterator

import numpy as np

from algorithms.convolution._engines.job import MAX_TERMS, Job
from algorithms.convolution._inputs import read_items
from algorithms.convolution._options import Options
from algorithms.convolution._products.limits import Limits
from algorithms.convolution._products.operand import Operand
from algorithms.convolution._values import as_int
from sketches._shared import arguments
from sketches._shared.arrays import I64

_BITS_PER_SUM = 256  # Shifting this many bits costs as much as merging one sum into an array.
_FEW_BITS = 2**16
_ITEMS_PER_LOOK = 16
_MANY_SUMS = 2**20


def subset_sums(items: Iterable[int], *, below: int, max_terms: int = MAX_TERMS) -> I64:
    """The sorted sums of all subsets of `items`, from the empty one's 0 up to `below`.

    The time is at most proportional to the number of items times the number of sums, however
    large `below` is.

    Args:
        items: Integers that are not negative. One that is listed twice may be used twice.
        below: Only the sums under it are found.
        max_terms: The most sums that the result may have.

    Raises:
        TypeError: An item is not an integer.
        ValueError: An item is negative, a sum is outside `int64`, or there are too many sums.

    Examples:
        >>> from algorithms.convolution import subset_sums
        >>> subset_sums([3, 3, 10**12], below=10**12 + 4).tolist()
        [0, 3, 6, 1000000000000, 1000000000003]
    """
    below = arguments.integer("below", as_int(below), 0)
    most = arguments.integer("max_terms", max_terms, 0)
    usable = [item for item in read_items(items) if 0 < item < below]
    if not below:
        return np.empty(0, np.int64)
    step = math.gcd(*usable) or 1
    search = _Search(sorted(_bundles(usable, step)), -(-below // step), step, most)
    sums = search.run()
    return sums * step if step > 1 else sums


def _bundles(items: list[int], step: int) -> Iterator[int]:
    """Items with the same subset sums, in units of `step`: many copies become 1, 2, 4... copies."""
    for item, copies in collections.Counter(items).items():
        taken = 1
        while copies > taken:
            yield item // step * taken
            copies, taken = copies - taken, 2 * taken
        yield item // step * copies


class _Search:
    """Takes the items from the smallest up, so that the sums stay short and dense for longest."""

    def __init__(self, items: list[int], below: int, step: int, max_terms: int) -> None:
        self._left, self._all = items[::-1], items
        self._below, self._step, self._max_terms = below, step, max_terms
        self._past_int64 = -(-(2**63) // step)
        self._looked_ahead = False

    def run(self) -> I64:
        sums = self._in_bits(1)
        while self._left:
            sums = self._in_array(sums)
            if self._left:
                marks = np.zeros(int(sums[-1]) // 8 + 1, np.uint8)
                np.bitwise_or.at(marks, sums >> 3, (1 << (sums & 7)).astype(np.uint8))
                sums = self._in_bits(int.from_bytes(marks.tobytes(), "little"))
        return sums

    def _suits_bits(self, largest: int, count: int, slack: int) -> bool:
        reach = min(largest + self._left[-1] + 1, self._below)
        return reach <= min(slack * _BITS_PER_SUM * count + _FEW_BITS, self._past_int64)

    def _in_bits(self, bits: int) -> I64:
        """Add items while the sums are dense. Returns the sums so far."""
        left, below, count = self._left, self._below, bits.bit_count()
        # Every number from `open_below` on is a sum already, and is left out of `bits`.
        open_below, mask = below, 0
        while left and left[-1] < open_below:
            if not mask and not self._suits_bits(bits.bit_length(), count, slack=2):
                count = self._admit(bits.bit_count())
                if not self._suits_bits(bits.bit_length(), count, slack=2):
                    break
            bits |= bits << left.pop()
            if bits.bit_length() >= open_below:
                mask = mask or (1 << open_below) - 1
                bits &= mask
                if len(left) % _ITEMS_PER_LOOK == 0 and open_below > _FEW_BITS // 16:
                    open_below = (mask ^ bits).bit_length()
                    mask = (1 << open_below) - 1
                    bits &= mask
        else:
            left.clear()
        if open_below < below:
            bits |= (1 << below) - (1 << open_below)
        if bits.bit_length() > self._max_terms:
            self._admit(bits.bit_count())
        return _positions(bits)

    def _in_array(self, sums: I64) -> I64:
        """Add at least one item, and more while the sums are sparse."""
        while True:
            item = self._left.pop()
            fitting = sums[: sums.searchsorted(min(self._below - item - 1, 2**63 - 1), "right")]
            if len(fitting):
                if (largest := int(fitting[-1]) + item) >= self._past_int64:
                    raise ValueError(
                        f"the sum {largest * self._step} is outside int64: lower below"
                    )
                both = np.concatenate([sums, fitting + item])
                both.sort(kind="stable")  # It merges the two runs in one pass.
                is_new = np.ones(len(both), bool)
                np.not_equal(both[1:], both[:-1], out=is_new[1:])
                sums = both[is_new]
            self._admit(len(sums))
            if len(sums) > _MANY_SUMS and not self._looked_ahead:
                self._look_ahead()
            if not self._left or self._suits_bits(int(sums[-1]), len(sums), slack=1):
                return sums

    def _admit(self, count: int) -> int:
        if count > self._max_terms:
            Job(max_terms=self._max_terms).admit(count)
        return count

    def _look_ahead(self) -> None:
        self._looked_ahead, total, factors = True, 0, []
        for item in self._all[:128]:
            total += item
            if item < self._past_int64 and total < 2 * self._below:
                factors.append(Operand.of(np.array([0, item]), np.ones(2, np.int64), None))
        options = Options(Job(max_terms=self._max_terms), below=self._below)
        Limits(factors, 1, options).look_ahead()


def _positions(bits: int) -> I64:
    data = np.frombuffer(bits.to_bytes(bits.bit_length() // 8 + 1, "little"), np.uint8)
    if len(data) <= _FEW_BITS or np.count_nonzero(data) > len(data) // 4:
        return np.unpackbits(data, bitorder="little").view(bool).nonzero()[0]
    used = np.flatnonzero(data != 0)  # Unpacking every byte would take far more than the answer.
    places = np.unpackbits(data[used], bitorder="little").view(bool).nonzero()[0]
    positions: I64 = used[places >> 3] * 8 + (places & 7)
    return positions
