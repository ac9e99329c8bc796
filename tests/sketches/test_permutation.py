import numpy as np
import pytest
from scipy.stats import chisquare

from sketches.hashing._permutation import Permutation
from sketches.hashing._random import random_words


@pytest.mark.parametrize("n", [1, 2, 3, 4096, 4097, 2**14, 100_003])
def test_it_is_a_bijection_with_an_inverse(n):
    shuffle = Permutation(n, seed=n)
    positions = shuffle(np.arange(n))
    assert np.array_equal(np.sort(positions), np.arange(n))
    assert np.array_equal(shuffle.inverse(positions), np.arange(n))


@pytest.mark.parametrize("n", [10**12, 2**61 + 1, 2**62])
def test_large_ranges(n):
    values = np.append(np.random.default_rng(0).integers(0, n, 1000), [0, n - 1])
    positions = Permutation(n)(values)
    assert positions.max() < n
    assert np.array_equal(Permutation(n).inverse(positions).astype(np.int64), values)


@pytest.mark.parametrize(("n", "pair"), [(8, [0, 1]), (4160, [0, 1]), (4160, [0, 64])])
def test_neighbours_land_independently(n, pair):
    eighths = np.array([Permutation(n, seed=seed)(pair) * 8 // n for seed in range(1500)], int)
    seen = np.bincount(eighths @ [8, 1], minlength=64)
    assert chisquare(seen[np.arange(64) % 9 > 0] if n == 8 else seen).pvalue > 1e-3


@pytest.mark.parametrize("value", [-1, 10])
def test_a_value_outside_is_refused(value):
    with pytest.raises(ValueError, match=f"{value} at position 1"):
        Permutation(10)([3, value])


def test_it_is_the_documented_network():
    n, s, secrets = 4097, 6, random_words(5, "positions", 6).tolist()
    h = ((n - 1) >> s) + 1

    def scramble(x, i):
        x = (x ^ secrets[i]) % 2**32
        x = (x ^ x >> 16) * 0x85EBCA6B % 2**32
        return (x ^ x >> 13) * 0xC2B2AE35 % 2**32

    def position(v):
        high, low = divmod(v, 2**s)
        for i in (0, 2, 4):
            low ^= scramble(high, i) >> (32 - s)
            high = (high + (scramble(low, i + 1) * h >> 32)) % h
        v = high << s | low
        return v if v < n else position(v)

    shuffle = Permutation(n, seed=5, label="positions")
    assert shuffle(np.arange(n)).tolist() == [position(v) for v in range(n)]
