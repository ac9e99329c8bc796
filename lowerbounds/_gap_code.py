"""A set of known size, arithmetically coded within a few bits of its entropy in linear time."""

from bisect import bisect_right
from itertools import accumulate

import numpy as np

from lowerbounds._range_coder import Damage, RangeDecoder, RangeEncoder
from sketches._shared.arrays import I64


def _gap_tables(count: int, n: int) -> list[list[int]]:
    """For each byte of a gap, low first, the 257 running totals of its values' weights.

    Gaps are modelled as geometric with ratio 1 - count/n. That costs any set at most about
    log2(2π count)/2 bits more than log2(n choose count), and makes a gap's bytes independent.
    """
    ratio, tables = ((n - count) << 128) // n, []
    for _ in range(-(-(n - 1).bit_length() // 8)):
        powers = [1 << 128]
        for _ in range(256):
            powers.append(powers[-1] * ratio >> 128)
        ratio = powers.pop()
        tables.append(list(accumulate((1 + (power >> 64) for power in powers), initial=0)))
    return tables


def write_set(coder: RangeEncoder, members: I64, n: int) -> None:
    tables = _gap_tables(len(members), n)
    for gap in (np.diff(members, prepend=-1) - 1).tolist():
        for byte, totals in zip(gap.to_bytes(len(tables), "little"), tables, strict=True):
            coder.write(totals[byte], totals[byte + 1] - totals[byte], totals[256])


def read_set(coder: RangeDecoder, count: int, n: int) -> I64:
    tables = _gap_tables(count, n)
    members, member = [], -1
    for _ in range(count):
        member += 1
        for place, totals in enumerate(tables):
            byte = bisect_right(totals, coder.peek(totals[256])) - 1
            coder.take(totals[byte], totals[byte + 1] - totals[byte])
            member += byte << 8 * place
        if member >= n:
            raise Damage("it holds a member outside range(n)")
        members.append(member)
    return np.array(members, np.int64)
