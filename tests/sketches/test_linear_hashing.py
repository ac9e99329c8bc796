"""The linear and the additive families, and their primes."""

import collections
import operator
from functools import partial

import numpy as np
import pytest

from sketches._shared.primes import is_prime, next_prime
from sketches.hashing import LinearHash, PrimeHash, WrappingHash

KEYS = np.random.default_rng(0).integers(0, 2**60, (2, 3, 500), np.uint64)


def test_primes():
    composite = {i * j for i in range(2, 1500) for j in range(2, 3000 // i + 1)}
    assert [n for n in range(3000) if is_prime(n)] == sorted(set(range(2, 3000)) - composite)
    # The last two pass the test for the first 9 and the first 12 prime bases.
    for number in (211 * 223, 149491 * 747451 * 34233211, 399165290221 * 798330580441):
        assert not is_prime(number)
    assert next_prime(2**127 - 10) == 2**127 - 1


@pytest.mark.parametrize("prime", [2**61 - 1, 2**89 - 1, 101])
def test_linear_hash_is_its_formula_and_almost_additive(prime):
    hash_of, (y, z) = LinearHash(37, prime=prime, seed=3), KEYS[:, 0] % min(prime // 2, 2**60)
    expected = [(hash_of._slope * key + hash_of._offset) % prime % 37 for key in y.tolist()]
    assert hash_of(y).tolist() == hash_of(y.tolist()).tolist() == expected
    sums, (plain, wrapped) = (hash_of(y) + hash_of(z)) % 37, hash_of.sum_buckets(y + z)
    assert ((sums == plain) | (sums == wrapped)).all()


def test_linear_hash_is_pairwise_independent():
    counts = collections.Counter(tuple(LinearHash(4, seed=seed)([0, 4])) for seed in range(1600))
    assert len(counts) == 16
    assert sum((count - 100) ** 2 / 100 for count in counts.values()) < 40  # 15 degrees of freedom


def test_linear_hash_refuses_what_it_cannot_hash():
    for keys in ([-1], [2**61 - 1], np.array([2**63], np.uint64), np.array([-1])):
        with pytest.raises(ValueError, match="position 0 must be from 0"):
            LinearHash(4)(keys)
    with pytest.raises(TypeError, match="position 1"):
        LinearHash(4)([1, 2.5])
    with pytest.raises(ValueError, match="must be a prime"):
        LinearHash(4, prime=91)


@pytest.mark.parametrize("words", [1, 3])
def test_additive_families(words):
    y, z = KEYS[:, :words].swapaxes(1, 2)
    modular, wrapping = PrimeHash(2**30, 2**31 - 1, seed=1), WrappingHash(seed=1)
    assert np.array_equal((modular(y) + modular(z)) % modular.prime, modular(y + z))
    assert np.array_equal(wrapping(y) + wrapping(z), wrapping(y + z))
    assert len(set(modular(y))) == len(set(wrapping(y))) == 500


@pytest.mark.parametrize("dtype", [np.int8, np.int64, np.uint64])
@pytest.mark.parametrize("parts", [1, 3])
def test_additive_families_are_their_formulas(dtype, parts):
    ends = np.iinfo(dtype)
    keys = np.random.default_rng(0).integers(ends.min, ends.max, (50, parts), dtype)
    keys[:2] = np.array([[ends.min], [ends.max]], dtype)
    modular = PrimeHash(2**30, 2**31 - 1)
    for hash_of, modulus in ((modular, modular.prime), (WrappingHash(), 2**64)):
        factors = hash_of(np.eye(parts, dtype=int)).tolist()
        expected = [sum(map(operator.mul, key, factors)) % modulus for key in keys.tolist()]
        assert hash_of(keys).tolist() == expected
        assert hash_of(keys[:, 0]).tolist() == hash_of(keys[:, :1]).tolist()
        assert (hash_of([]).dtype, hash_of([]).shape) == (np.uint64, (0,))
    assert modular([-1, 7]).tolist() == [modular.prime - 1, 7]


def test_the_top_bits_of_wrapping_hash_seldom_collide():
    hashes = np.array([WrappingHash(seed=seed)([1, 2**40, -(2**63), 3]) for seed in range(1000)])
    assert (hashes[:, 0] % 2).all()
    assert (hashes[:, 1:] >> 60 == hashes[:, :1] >> 60).mean(axis=0).max() < 2 / 16


@pytest.mark.parametrize("family", [WrappingHash, partial(PrimeHash, 2**20, 2**30)])
def test_options_of_the_additive_families(family):
    options = [{}, {"seed": 1}, {"label": "x"}, {"seed": 0, "label": ""}]
    first, *others, same = (int(family(**given)([3**39])[0]) for given in options)
    assert first == same
    assert len({first, *others}) == 3
    for given, error in [({"seed": -1}, ValueError), ({"label": 3}, TypeError)]:
        with pytest.raises(error, match=next(iter(given))):
            family(**given)
    with pytest.raises(TypeError, match="float64"):
        family()([1.5])
    for shape in [(2, 2, 2), (2, 0)]:
        with pytest.raises(ValueError, match="shape"):
            family()(np.ones(shape, int))


def test_prime_hash_draws_every_prime_in_its_range():
    assert {PrimeHash(11, 23, seed=seed).prime for seed in range(60)} == {11, 13, 17, 19, 23}
    with pytest.raises(ValueError, match="no prime"):
        PrimeHash(24, 28)
    with pytest.raises(ValueError, match="high must be from"):
        PrimeHash(2, 2**31)
    with pytest.raises(TypeError, match="low must be an integer"):
        PrimeHash(2.5, 9)
