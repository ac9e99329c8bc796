"""The engine that transforms the whole range of indices.

Large values take either a pass for each 48 bits, or are cut into limbs that lie along one more
axis. Passes transform less, but reducing and rebuilding a value is quadratic in their number.
"""

import math
from typing import NamedTuple

import numpy as np

from algorithms.convolution._arithmetic.limbs import join_limbs, split_limbs
from algorithms.convolution._arithmetic.modulus import Modulus
from algorithms.convolution._arithmetic.primes import (
    MAX_VALUE_BITS,
    largest_moduli,
    prime_count,
    reconstruct,
    require_value_bits,
)
from algorithms.convolution._arithmetic.terms import Integers, Terms, span, value_bound
from algorithms.convolution._arithmetic.transform import (
    butterfly_cost,
    shared_transform,
    transform_size,
)
from algorithms.convolution._engines.job import Job
from sketches._shared.arrays import I64, U64

MAX_RANGE = 2**27
_LIMB_BYTES = (2, 4, 5, 7)


class Layout(NamedTuple):
    """Each index takes `stride` places, for limbs of `width` bytes. Whole values have width 0."""

    cost: float
    width: int
    stride: int
    bound: int  # On the values in the product's places.


def best_layout(a: Terms, b: Terms) -> Layout | None:
    """The quickest, if any fits."""
    length, bound = span(a, b), value_bound(a, b)
    if length > MAX_RANGE:
        return None

    def layout(width: int, stride: int, bound: int) -> Layout:
        size, primes = transform_size(length * stride), prime_count(bound)
        each = 6e4 + size * (3 * math.log2(size) * butterfly_cost() + 8)
        each += length * stride * (primes > 1) * (4 + primes)
        if not width:
            each += sum(len(side) * (60 + side.bits / 3) for side in (a, b) if side.bits > 63)
        return Layout(primes * each, width, stride, bound)

    layouts = [layout(0, 1, bound)] if bound.bit_length() <= MAX_VALUE_BITS else []
    for width in _LIMB_BYTES if prime_count(bound) > 2 else ():
        counts = [_limb_count(side, width) for side in (a, b)]
        if length * (sum(counts) - 1) <= MAX_RANGE:
            sums = min(len(a), len(b)) * min(counts)
            layouts.append(layout(width, sum(counts) - 1, sums << 16 * width))
    return min(layouts, default=None)


def multiply(a: Terms, b: Terms, job: Job) -> Terms:
    length, layout = span(a, b), best_layout(a, b)
    if layout is None:
        if length <= MAX_RANGE:
            require_value_bits(value_bound(a, b))
        raise ValueError(
            f"the product's indices span about 2**{length.bit_length()} places, and method='dense' "
            f"stops at {MAX_RANGE:,}: use method='auto'"
        )
    _, width, stride, bound = layout
    sides = [(side.keys[0].view(np.int64), _limbs(side, width)) for side in (a, b)[: 2 - (a is b)]]
    moduli, found = largest_moduli(bound), []
    for modulus in moduli:
        arrays = [_spread(places, limbs, stride, modulus) for places, limbs in sides]
        transform = shared_transform(modulus, transform_size(length * stride))
        product = transform.convolve(arrays[0], arrays[-1], job.map)
        rows = product[: job.places(length) * stride].reshape(-1, stride)
        places = np.flatnonzero(rows.any(axis=1) if stride > 1 else rows != 0)
        found.append((places, rows if len(places) == len(rows) else rows.take(places, axis=0)))
    support, residues = _align(found)
    words = reconstruct(moduli, (rows.ravel() for rows in residues), bound)
    if width and len(support):
        words = join_limbs(words, stride, width)
    return job.keep(Terms(support.view(np.uint64)[None], words))


def _limb_count(side: Terms, width: int) -> int:
    return -(-side.bits // (8 * width))


def _limbs(side: Terms, width: int) -> Integers:
    if not width:
        return side.values[:, None]
    return split_limbs(side.values, _limb_count(side, width), width)


def _spread(places: I64, limbs: Integers, stride: int, modulus: Modulus) -> U64:
    array = np.zeros((places[-1] + 1, stride), np.uint64)
    rows = slice(None) if len(places) == len(array) else places
    array[rows, : limbs.shape[1]] = modulus.reduce(limbs)
    return array.ravel()


def _align(found: list[tuple[I64, U64]]) -> tuple[I64, list[U64]]:
    """The places that any prime found, and each prime's rows at all of them."""
    support = found[0][0]
    if all(np.array_equal(places, support) for places, _ in found[1:]):
        return support, [rows for _, rows in found]
    # One of the primes divides a value.
    support = np.unique(np.concatenate([places for places, _ in found]))
    residues = [np.zeros((len(support), rows.shape[1]), np.uint64) for _, rows in found]
    for whole, (places, rows) in zip(residues, found, strict=True):
        whole[np.searchsorted(support, places)] = rows
    return support, residues
