import numpy as np
import pytest
import xxhash
from scipy.stats import chisquare

from benchmarks.simulation import PATTERNS
from sketches.hashing import RandomHash


def mix(x):
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    x = (x ^ x >> 27) * 0x94D049BB133111EB % 2**64
    return x ^ x >> 31


def test_agrees_with_integers():
    start = xxhash.xxh3_64_intdigest(b"label", 7)
    first, _, third = (mix((start + i * 0x9E3779B97F4A7C15) % 2**64) for i in (1, 2, 3))
    keys = [0, -1, 5, -(2**63)]
    expected = [mix(mix(key % 2**64 ^ first) ^ third) for key in keys]
    assert RandomHash(seed=7, label="label")(keys).tolist() == expected


@pytest.mark.parametrize("pattern", PATTERNS)
def test_words_are_uniform_and_unrelated(pattern):
    keys = PATTERNS[pattern](2**16)
    assert len(set(keys.tolist())) == 2**16
    words = [*RandomHash().words(keys, 2), RandomHash(seed=1)(keys), RandomHash(label="b")(keys)]
    for shift in (0, 29, 61):
        joint = sum((word >> np.uint64(shift) & 7) << 3 * i for i, word in enumerate(words))
        assert chisquare(np.bincount(joint.astype(int), minlength=4096)).pvalue > 1e-4


def test_wide_keys_depend_on_both_words():
    keys = np.array([(low, high) for low in range(50) for high in range(50)])
    assert len(set(RandomHash()(keys).tolist())) == 2500


@pytest.mark.parametrize("keys", [[1.5], ["a"], [2**64], np.zeros((2, 3), int)])
def test_other_keys_are_refused(keys):
    with pytest.raises((TypeError, ValueError), match="keys must"):
        RandomHash()(keys)


def test_a_label_is_text():
    with pytest.raises(TypeError, match="label must be a string, not 3"):
        RandomHash(label=3)([1])
