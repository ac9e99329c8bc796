"""The bytes of a subset code. docs/format/subset-codes.md specifies them; users may store them."""

from typing import NamedTuple

from lowerbounds._gap_code import read_set, write_set
from lowerbounds._range_coder import Damage, RangeDecoder, RangeEncoder
from lowerbounds._schemes import Scheme
from sketches._shared.arrays import I64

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
    coder.write_digits([possible.index(scheme.m - len(parts.remainder))], len(possible))
    write_set(coder, parts.remainder, scheme.n)
    return _varint(len(parts.message)) + parts.message + coder.finish()


def unpack(data: bytes, scheme: Scheme) -> Parts:
    """Time and memory depend on `scheme` and `len(data)`, never on a number in the data."""
    message, rest = _split(data)
    coder = RangeDecoder(rest)
    successes = _read_successes(coder, scheme.rounds)
    possible = scheme.possible_finds(sum(successes))
    (choice,) = coder.read_digits(1, len(possible))
    remainder = read_set(coder, scheme.m - possible[choice], scheme.n)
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
    raise Damage("it ends before its message does" if data else "it is empty")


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
