"""Each kernel, on each backend, against Python's integers."""

import math
import random

import numpy as np
import pytest

from algorithms.convolution._arithmetic.limbs import from_words, join_limbs, split_limbs, to_words
from algorithms.convolution._arithmetic.modulus import Modulus
from algorithms.convolution._arithmetic.packing import Packing
from algorithms.convolution._arithmetic.primes import MAX_TRANSFORM, draw_moduli, reconstruct
from algorithms.convolution._arithmetic.terms import Terms, sort_keys
from algorithms.convolution._arithmetic.transform import Transform
from algorithms.convolution._engines.verify import evaluate
from sketches._shared.primes import is_prime, next_prime
from tests.algorithms.convolution.support import MODULUS, job, words

pytestmark = pytest.mark.usefixtures("backend")

# Rounding errors are largest at the largest prime.
LARGEST = Modulus(next(filter(is_prime, range(2**49 + 1 - MAX_TRANSFORM, 0, -MAX_TRANSFORM))))


def residues(count, modulus, seed):
    rng, prime = random.Random(seed), modulus.prime
    edges = [0, 1, prime // 2, prime // 2 + 1, prime - 1]
    return [rng.choice([rng.randrange(prime), rng.choice(edges)]) for _ in range(count)]


@pytest.mark.parametrize("modulus", [MODULUS, LARGEST])
@pytest.mark.parametrize("count", [0, 1, 7, 1001])
def test_arithmetic(modulus, count):
    a, b, c = (residues(count, modulus, seed) for seed in range(3))
    prime, triples = modulus.prime, list(zip(a, b, c, strict=True))
    x, y, z = map(words, (a, b, c))
    assert modulus.multiply(x, y, z).tolist() == [(i * j + k) % prime for i, j, k in triples]
    assert modulus.multiply(x, -3).tolist() == [-3 * i % prime for i in a]
    assert modulus.subtract(x, y).tolist() == [(i - j) % prime for i, j, _ in triples]
    assert modulus.dot(x, y) == sum(i * j for i, j, _ in triples) % prime
    sums = [sum(i for i, j, _ in triples if j % 3 == bucket) % prime for bucket in range(3)]
    assert modulus.scatter(3, y % 3, x).tolist() == sums


@pytest.mark.parametrize("count", [0, 1, 9, 1001])
def test_bulk_inverses_and_powers(count):
    values, prime = residues(count, LARGEST, 0), LARGEST.prime
    assert LARGEST.inverses(words(values)).tolist() == [pow(x or 1, -1, prime) for x in values]
    exponents = [(2**64 - 1 - x) >> (x % 64) for x in values]
    assert LARGEST.powers(5, words(exponents)).tolist() == [pow(5, x, prime) for x in exponents]


@pytest.mark.parametrize("bits", [5, 6, 7, 8, 9, 10, 11, 12, 13, 14])
def test_transform_is_a_cyclic_convolution(bits):
    size, prime = 2**bits, LARGEST.prime
    transform = Transform(LARGEST, size)
    for a, b in [
        (residues(size, LARGEST, 0), residues(size // 2 - 3, LARGEST, 1)),
        ([prime - 1] * size, [prime - 1] * size),
    ]:
        product = transform.convolve(words(a), words(b)).tolist()
        # At a root of unity of order `size`, cyclic convolution is multiplication.
        point = next(
            root
            for root in (pow(x, prime // size, prime) for x in range(2, 99))
            if pow(root, size // 2, prime) != 1
        )
        x, y, z = (horner(side, point, prime) for side in (a, b, product))
        assert x * y % prime == z
        assert product[5] == sum(a[5 - i] * value for i, value in enumerate(b)) % prime


def horner(coefficients, point, prime):
    total = 0
    for coefficient in reversed(coefficients):
        total = (total * point + coefficient) % prime
    return total


@pytest.mark.parametrize("count", [0, 1, 25, 20_000])
def test_sort_is_stable_on_any_spread_of_keys(count):
    rng = random.Random(count)
    pairs = [(rng.getrandbits(rng.randint(1, 64)), rng.getrandbits(2)) for _ in range(count)]
    keys, order = sort_keys(words(pairs).reshape(-1, 2).T)
    assert order.tolist() == sorted(range(count), key=pairs.__getitem__)
    assert list(map(tuple, keys.T.tolist())) == sorted(pairs)


@pytest.mark.parametrize("bits", [10, 47, 48, 62, 63, 64, 95, 96, 143, 383, 384, 1000])
def test_reconstruction_at_the_bound(bits):
    bound = 2**bits - 1
    values = [-bound, -1, 0, 1, bound]
    moduli = draw_moduli(bound, random.Random(bits))
    result = from_words(
        reconstruct(moduli, [m.reduce(np.array(values, object)) for m in moduli], bound)
    )
    assert result.tolist() == values
    assert result.dtype == (np.int64 if bits < 64 else object)


@pytest.mark.parametrize("prime", [next_prime(2**126), 2**127 - 1])
@pytest.mark.parametrize("values", [[0, -1, 2**63 - 1, -(2**63)], [2**126, -(2**126), 3**99, -1]])
def test_evaluation(prime, values):
    keys = [(0, 0), (2**64 - 1, 1), (12345, 2**63), (1, 2**40)]
    point = [prime - 2, 3**70]
    expected = sum(
        value * math.prod(pow(x, exponent, prime) for x, exponent in zip(point, key, strict=True))
        for key, value in zip(keys, values, strict=True)
    )
    forms = [
        np.array(values),
        *(to_words(np.array(values, object), count) for count in (3, 63, 64)),
    ]
    for form in forms:
        assert evaluate(Terms(words(keys).T, form), point, prime, job()) == expected % prime


EDGES = [
    sign * (2**bits + step)
    for bits in (0, 63, 64, 90, 120, 127, 128, 190)
    for step in (-1, 0)
    for sign in (1, -1)
]


@pytest.mark.parametrize("modulus", [None, 2, 10**9, 2**49 - 1])
def test_words_and_back(modulus):
    powers = [sign * 2**bits + step for bits in range(1000) for sign in (1, -1) for step in (-1, 0)]
    for values, count in ((EDGES, 3), (powers, 16), ([-(2**127), 2**127 - 1], 2)):
        result = from_words(to_words(np.array(values, object), count), modulus)
        assert result.tolist() == [x % modulus if modulus else x for x in values]


@pytest.mark.parametrize("width", [2, 4, 5, 7])
def test_limbs(width):
    def total(row):
        return sum(limb << 8 * width * i for i, limb in enumerate(row))

    for values in (np.array(EDGES, object), np.array([-(2**63), 2**63 - 1, -1])):
        assert list(map(total, split_limbs(values, 12, width).tolist())) == values.tolist()
    grown = np.array(EDGES, object)
    joined = from_words(join_limbs(to_words(grown, 3), 8, width))
    assert joined.tolist() == list(map(total, grown.reshape(-1, 8).tolist()))


@pytest.mark.parametrize(
    "extents", [(1, 2**64, 1), (2**32, 2**32), (3, 2**64 // 3), (2**64 // 7, 7), (5, 2**60, 9, 4)]
)
def test_keys_of_several_axes_are_taken_apart(backend, extents):
    rng = random.Random(0)
    offsets = [
        [0, 1 % n, n - 1, *(rng.choice([0, n - 1, rng.randrange(n)]) for _ in range(200))]
        for n in extents
    ]
    axes = np.array([[offset - 2**63 for offset in axis] for axis in offsets])
    packing = Packing(axes, np.zeros((len(axes), 1), np.int64))
    assert np.array_equal(packing.unpack(packing.pack(axes, side=0)), axes.T)
