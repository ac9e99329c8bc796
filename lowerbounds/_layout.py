"""The bytes of a subset code. docs/lower-bounds.md specifies them; users may store them."""

from bisect import bisect_right
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from lowerbounds._range_coder import DamagedCode, RangeDecoder, RangeEncoder
from lowerbounds._schemes import Scheme
from sketches._arrays import I64

_MAX_LENGTH_BYTES = 8


class Parts(NamedTuple):
    """The paper's (M, b, B)."""

    message: bytes
    successes: list[bool]
    remainder: I64


def pack(parts: Parts, scheme: Scheme) -> bytes:
    coder = RangeEncoder()
    _write_successes(coder, parts.successes)
    possible = scheme.possible_finds(sum(parts.successes))
    coder.write(possible.index(scheme.m - len(parts.remainder)), 1, len(possible))
    _write_set(coder, parts.remainder, scheme.n)
    return _varint(len(parts.message)) + parts.message + coder.finish()


def unpack(data: bytes, scheme: Scheme) -> Parts:
    """Time and memory depend on `scheme` and `len(data)`, never on a number in the data."""
    message, rest = _split(data)
    coder = RangeDecoder(rest)
    successes = _read_successes(coder, scheme.rounds)
    possible = scheme.possible_finds(sum(successes))
    choice = coder.peek(len(possible))
    coder.take(choice, 1)
    remainder = _read_set(coder, scheme.m - possible[choice], scheme.n)
    coder.finish()
    return Parts(message, successes, remainder)


def _varint(number: int) -> bytes:
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _varint(number >> 7)


def _split(data: bytes) -> tuple[bytes, bytes]:
    """The message, and what follows it."""
    length = 0
    for used, byte in enumerate(data[:_MAX_LENGTH_BYTES], start=1):
        length |= (byte & 127) << 7 * (used - 1)
        if byte < 128 and used + length < len(data):
            return data[used : used + length], data[used + length :]
        if byte < 128:
            break
    raise DamagedCode("it ends before its message does" if data else "it is empty")


def _write_successes(coder: RangeEncoder, successes: list[bool]) -> None:
    """Each bit is predicted from what followed its predecessor's value before, so runs are cheap.

    The weights are the Krichevsky-Trofimov estimate, doubled.
    """
    weights, previous = [[1, 1], [1, 1]], True
    for bit in successes:
        row = weights[previous]
        coder.write(row[0] if bit else 0, row[bit], sum(row))
        row[bit] += 2
        previous = bit


def _read_successes(coder: RangeDecoder, rounds: int) -> list[bool]:
    weights, bit, successes = [[1, 1], [1, 1]], True, []
    for _ in range(rounds):
        row = weights[bit]
        bit = coder.peek(sum(row)) >= row[0]
        coder.take(row[0] if bit else 0, row[bit])
        row[bit] += 2
        successes.append(bit)
    return successes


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


def _write_set(coder: RangeEncoder, members: I64, n: int) -> None:
    tables = _gap_tables(len(members), n)
    for gap in (np.diff(members, prepend=-1) - 1).tolist():
        for byte, totals in zip(gap.to_bytes(len(tables), "little"), tables, strict=True):
            coder.write(totals[byte], totals[byte + 1] - totals[byte], totals[256])


def _read_set(coder: RangeDecoder, count: int, n: int) -> I64:
    tables = _gap_tables(count, n)
    members, member = [], -1
    for _ in range(count):
        member += 1
        for place, totals in enumerate(tables):
            byte = bisect_right(totals, coder.peek(totals[256])) - 1
            coder.take(totals[byte], totals[byte + 1] - totals[byte])
            member += byte << 8 * place
        if member >= n:
            raise DamagedCode("it holds a member outside range(n)")
        members.append(member)
    return np.array(members, np.int64)
