"""Digits of any base, packed into one integer so that no bit is wasted on each."""

from collections.abc import Sequence


def pack_digits(digits: Sequence[int], base: int) -> int:
    """The number with these digits, lowest first."""
    number = 0
    for digit in reversed(digits):
        number = number * base + digit
    return number


def unpack_digits(number: int, base: int, count: int) -> list[int]:
    digits = []
    for _ in range(count):
        number, digit = divmod(number, base)
        digits.append(digit)
    return digits


def read_number(message: bytes, bits: int) -> int:
    """The inverse of `write_number`."""
    if len(message) != -(-bits // 8):
        raise ValueError(f"the message must have {-(-bits // 8):,} bytes, not {len(message):,}")
    return int.from_bytes(message, "little")


def write_number(number: int, bits: int) -> bytes:
    return number.to_bytes(-(-bits // 8), "little")
