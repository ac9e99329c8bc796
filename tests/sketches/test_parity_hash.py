import numpy as np
import pytest

from sketches._shared.hashing import parities_of_members
from sketches.hashing import ParityHash
from sketches.hashing._parity import row_digests

SUBSETS = np.random.default_rng(0).random((40, 70)) < 0.5


@pytest.mark.parametrize("bits", [0, 1, 9, 64])
def test_each_bit_is_a_parity_with_a_row_of_the_matrix(bits):
    hashing = ParityHash(70, bits, seed=3)
    parities = SUBSETS.astype(int) @ hashing.matrix().T.astype(int) % 2
    expected = [sum(bit << place for place, bit in enumerate(row)) for row in parities.tolist()]
    assert hashing(SUBSETS).tolist() == expected


def test_members_hash_as_their_subset_does():
    hashing = ParityHash(5, 20)
    subsets = np.array([[1, 0, 0, 1, 0], [0, 0, 0, 0, 0], [0, 0, 0, 0, 1]], bool)
    members = np.array([[0, 3], [5, 5], [4, 5]])
    assert parities_of_members(hashing, members).tolist() == hashing(subsets).tolist()


def test_fewer_bits_are_the_low_end_of_more():
    assert np.array_equal(
        ParityHash(70, 5, seed=1)(SUBSETS), ParityHash(70, 9, seed=1)(SUBSETS) % 32
    )


def test_two_subsets_collide_once_in_as_many_seeds_as_buckets():
    pair = np.array([[1, 1, 0, 0], [1, 0, 1, 0]], bool)
    collisions = sum(len(set(ParityHash(4, 3, seed=seed)(pair))) == 1 for seed in range(4000))
    assert abs(collisions - 500) < 4 * 21


def test_bad_input_is_refused():
    with pytest.raises(ValueError, match="bits"):
        ParityHash(4, 65)
    with pytest.raises(TypeError, match="boolean"):
        ParityHash(2, 3)([[0, 2]])
    with pytest.raises(ValueError, match=r"shape \(count, 2\)"):
        ParityHash(2, 3)([True, False])


@pytest.mark.parametrize("width", [1, 16, 17, 100])
def test_digests_are_equal_just_where_rows_are(width):
    rows = np.zeros((3, width), np.uint8)
    rows[1, -1] = 1
    first, second, third = row_digests(rows)
    assert first == third != second
    assert len(first) <= 16
