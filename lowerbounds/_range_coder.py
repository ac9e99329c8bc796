"""An arithmetic coder in integers, precise enough that rounding costs no measurable length.

The output is a fraction in base 256. Each symbol narrows an interval to its share, and the code
is the first byte string of a length fixed by the final width whose every continuation lies inside.
That takes 1 to 9 bits more than the symbols' information, and no code is a prefix of another.
"""

from collections.abc import Iterable

_STEP = 64  # bits that leave the window at once
_FLOOR = 1 << 128  # the width stays above this, and at most 2**_STEP times it
_WINDOW_BYTES = 24


class Damage(ValueError):
    """The bytes cannot be what the encoder wrote. The text says why, in a clause about "it"."""


def _spare_bytes(width: int) -> int:
    """How many final bytes can be dropped: an aligned block of that size fits in any interval."""
    return (width.bit_length() - 2) // 8


class RangeEncoder:
    def __init__(self) -> None:
        self._words: list[int] = []  # may exceed _STEP bits: carries are settled in `finish`
        self._low, self._width = 0, _FLOOR << _STEP

    def write(self, start: int, share: int, total: int) -> None:
        """Write the symbol that owns `share` of `total` parts from `start`. `total` < 2**80."""
        unit = self._width // total
        self._low += unit * start
        self._width = unit * share
        while self._width <= _FLOOR:
            word, rest = divmod(self._low, _FLOOR)
            self._words.append(word)
            self._low = rest << _STEP
            self._width <<= _STEP

    def write_digits(self, digits: Iterable[int], base: int) -> None:
        """Write numbers below `base`, at log2(base) bits each."""
        for digit in digits:
            self.write(digit, 1, base)

    def finish(self) -> bytes:
        spare = _spare_bytes(self._width)
        kept = _WINDOW_BYTES - spare
        carry, tail = divmod(-(-self._low // 256**spare), 256**kept)
        pieces = [tail.to_bytes(kept)]
        for word in reversed(self._words):
            carry, digit = divmod(word + carry, 1 << _STEP)
            pieces.append(digit.to_bytes(_STEP // 8))
        return b"".join(reversed(pieces))


class RangeDecoder:
    """Reads a symbol in two steps: `peek` says which part is next, and `take` consumes it."""

    def __init__(self, data: bytes) -> None:
        self._length = len(data)
        self._data = data + bytes(_WINDOW_BYTES)
        self._read = _WINDOW_BYTES
        self._offset, self._width = int.from_bytes(self._data[: self._read]), _FLOOR << _STEP
        self._unit = 1

    def peek(self, total: int) -> int:
        self._unit = self._width // total
        part = self._offset // self._unit
        if part >= total:
            raise Damage("it holds a symbol that does not exist")
        return part

    def take(self, start: int, share: int) -> None:
        self._offset -= self._unit * start
        self._width = self._unit * share
        while self._width <= _FLOOR:
            end = self._read + _STEP // 8
            if end > len(self._data):
                raise Damage("it ends early")
            self._offset = self._offset << _STEP | int.from_bytes(self._data[self._read : end])
            self._width <<= _STEP
            self._read = end

    def read_digits(self, count: int, base: int) -> list[int]:
        digits = []
        for _ in range(count):
            digits.append(self.peek(base))
            self.take(digits[-1], 1)
        return digits

    def finish(self) -> None:
        """Check that the data ends exactly as the encoder would have ended it."""
        spare = _spare_bytes(self._width)
        if self._length != self._read - spare or self._offset >= 256**spare:
            raise Damage("it does not end where its contents do")
