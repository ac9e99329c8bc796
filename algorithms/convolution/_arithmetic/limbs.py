"""Integers of any size as rows of machine words. Twin: native/convolution/limbs.h.

`Words` has a row for each integer: its 64-bit words in two's complement, lowest first.
"""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from algorithms.convolution._arithmetic.modulus import LIMIT, Modulus
from algorithms.convolution._arithmetic.terms import Integers, narrow
from sketches._shared.arrays import I64, U64
from sketches._shared.backend import COMPILED, backend

if COMPILED:
    from algorithms.convolution import _native

Words: TypeAlias = U64


def word_count(bound: int) -> int:
    """How many words hold any integer within ±`bound`."""
    return bound.bit_length() // 64 + 1


def to_words(values: Integers, count: int) -> Words:
    """The values modulo 2**(64 * count)."""
    mask, size = (1 << 64 * count) - 1, 8 * count
    data = b"".join([(value & mask).to_bytes(size, "little") for value in values.tolist()])
    return np.frombuffer(data, "<u8").reshape(len(values), count)


def from_words(words: Words, modulus: int | None = None) -> Integers:
    """The integers, or their residues if there is a `modulus` that fits a transform's."""
    signed = words.view(np.int64)
    if modulus is not None and modulus < LIMIT:
        ring = Modulus(modulus)
        residues = ring.reduce(signed[:, -1])
        for word in words.T[-2::-1]:
            ring.multiply(residues, 2**64, ring.reduce(word), out=residues)
        return residues.view(np.int64)
    sample = signed[:: len(signed) // 64 + 1]  # It nearly always tells that there is a large value.
    if words.shape[1] == 1 or (_fit_a_word(sample) and _fit_a_word(signed)):
        return np.ascontiguousarray(signed[:, 0])
    values = np.empty(len(words), object)
    if backend() == "numpy":
        values[:] = [int.from_bytes(row, "little", signed=True) for row in words.astype("<u8")]
    else:
        _native.fill_integers(words, values)
    return values


def _fit_a_word(rows: I64) -> bool:
    return bool((rows[:, 1:] == rows[:, :1] >> 63).all())


def sign_and_size(values: Integers, bits: int) -> U64:
    """A row for each value of up to `bits` bits: 1 if it is negative, then its absolute value."""
    sizes = np.abs(values)
    wide = values.dtype == object
    words = to_words(sizes, -(-bits // 64)) if wide else sizes.view(np.uint64)
    return np.column_stack([values < 0, words])


def split_limbs(values: Integers, count: int, width: int) -> I64:
    """Each value as `count` digits of `width` bytes, lowest first, that have the value's sign."""
    rows = sign_and_size(values, 8 * width * count)
    data = rows[:, 1:].astype("<u8").view(np.uint8)
    digits = np.zeros((len(values), count * width), np.uint8)
    digits[:, : data.shape[1]] = data[:, : count * width]
    limbs = np.zeros((len(values), count, 8), np.uint8)
    limbs[:, :, :width] = digits.reshape(len(values), count, width)
    signed: I64 = limbs.view("<i8")[:, :, 0] * (1 - 2 * rows[:, :1].view(np.int64))
    return signed


def join_limbs(limbs: Words, count: int, width: int) -> Words:
    """Undo `split_limbs` on each `count` rows, whose digits may have outgrown `width` bytes."""
    words = -(-count * width // 8) + limbs.shape[1]
    if backend() == "numpy":
        digits = from_words(limbs).astype(object).reshape(-1, count)
        return to_words((digits << 8 * width * np.arange(count).astype(object)).sum(axis=1), words)
    joined = np.empty((len(limbs) // count, words), np.uint64)
    _native.join_limbs(limbs, width, joined)
    return joined


def weighted_sums(weights: U64, constants: Sequence[int], count: int) -> Words:
    """For each column of `weights`, its dot product with `constants`, in `count` words."""
    numbers = np.array(constants, object)
    if backend() == "numpy":
        return to_words(narrow(numbers @ weights.astype(object)), count)
    sums = np.empty((weights.shape[1], count), np.uint64)
    _native.weighted_sums(weights, to_words(numbers, count), sums)
    return sums
