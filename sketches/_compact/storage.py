"""A level as one integer, with no padding and no sum that follows from those before it.

Twice as many terms as its order decide a recurrence, and so all later terms. A level of few keys
therefore costs two sums a key, and nothing has to be decoded to see that.
"""

from sketches._compact.algebra import continued, shortest_recurrence
from sketches._shared.field import P


def pack(sums: list[int], check: int, prime: int) -> bytes:
    """Empty if all are zero."""
    capacity, number = len(sums) // 2, 0
    order = min(len(shortest_recurrence(sums, prime)) - 1, capacity)
    for digit in reversed(sums[: 2 * order]):
        number = number * prime + digit
    number = (number * (capacity + 1) + order) * P + check
    return number.to_bytes((number.bit_length() + 7) // 8, "little")


def unpack(record: bytes, capacity: int, prime: int) -> tuple[list[int], int]:
    """The sums and the check, or a `ValueError` for anything that `pack` does not give."""
    if record.endswith(b"\0") or len(record) > 8 * capacity + 9:
        raise ValueError("a level has the wrong length")
    number, check = divmod(int.from_bytes(record, "little"), P)
    number, order = divmod(number, capacity + 1)
    sums = []
    for _ in range(2 * order):
        number, digit = divmod(number, prime)
        sums.append(digit)
    recurrence = shortest_recurrence(sums, prime)
    if number or min(len(recurrence) - 1, capacity) != order:
        raise ValueError("a level's sums are not of the order that it states")
    return continued(sums, recurrence, 2 * capacity, prime), check
