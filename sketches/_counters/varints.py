"""Signed integers, many of them small or zero, in few bytes. See docs/format/counting.md."""

import numpy as np

from sketches._shared.arrays import I64, U64

_MOST_BYTES = 10


def pack(values: I64) -> bytes:
    """Each value that is not zero, after a 0 and the length of any run of zeros before it."""
    places = np.flatnonzero(values)
    kept, gaps = values[places], np.diff(places, prepend=-1) - 1
    ends = np.cumsum(1 + 2 * (gaps > 0)) - 1
    tokens = np.zeros(ends[-1] + 1 if len(ends) else 0, np.int64)
    tokens[ends] = kept << 1 ^ kept >> 63
    tokens[ends[gaps > 0] - 1] = gaps[gaps > 0]
    return _to_bytes(tokens.view(np.uint64))


def unpack(data: bytes, values: I64) -> None:
    """Fill an array of zeros from untrusted bytes, or raise `ValueError`."""
    if len(data) > (_MOST_BYTES + 1) * len(values):
        raise ValueError("'values' is too long")
    tokens = _from_bytes(data)
    is_mark = tokens == 0
    is_gap = np.append(False, is_mark)[:-1]
    if is_mark[-1:].any() or (is_mark & is_gap).any() or (tokens[is_gap] >= len(values)).any():
        raise ValueError("'values' has a run of zeros of no valid length")
    is_value = ~(is_mark | is_gap)
    places = np.cumsum(np.where(is_gap, tokens.view(np.int64), is_value))[is_value] - 1
    if len(places) and places[-1] >= len(values):
        raise ValueError("'values' has more than the counters hold")
    kept = tokens[is_value]
    values[places] = (kept >> np.uint64(1) ^ -(kept & np.uint64(1))).view(np.int64)


def _to_bytes(tokens: U64) -> bytes:
    """LEB128: seven bits a byte, lowest first, with the top bit set on all but the last."""
    sizes = 1 + np.searchsorted(2 ** np.arange(7, 64, 7, dtype=np.uint64), tokens, side="right")
    data, places = np.empty(sizes.sum(), np.uint8), np.cumsum(sizes) - sizes
    while len(tokens):
        more = tokens > 127
        data[places] = tokens.astype(np.uint8) | more.view(np.uint8) << 7
        tokens, places = tokens[more] >> np.uint64(7), places[more] + 1
    return data.tobytes()


def _from_bytes(data: bytes) -> U64:
    digits = np.frombuffer(data, np.uint8)
    ends = np.flatnonzero(digits < 128)
    sizes = np.diff(ends, prepend=-1)
    if sizes.sum() != len(digits) or (sizes + (digits[ends] > 1) > _MOST_BYTES).any():
        raise ValueError("'values' holds a number that is cut short or too large")
    tokens, longer = digits[ends].astype(np.uint64), np.arange(len(ends))
    for back in range(1, _MOST_BYTES):
        longer = longer[sizes[longer] > back]
        tokens[longer] = tokens[longer] << np.uint64(7) | digits[ends[longer] - back] & 127
    return tokens
