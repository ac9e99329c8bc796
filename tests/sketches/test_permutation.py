import numpy as np
import pytest
from scipy.stats import chisquare

from sketches.hashing._permutation import Permutation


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
