"""`subset_sums` against a set."""

import random
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from algorithms.convolution import subset_sums

SIZES = st.integers(0, 20) | st.integers(0, 10**5) | st.integers(0, 10**7) | st.integers(0, 2**58)


def reference(items, below):
    sums = {0} if below else set()
    for item in items:
        sums |= {total + item for total in sums if total + item < below}
    return sorted(sums)


@settings(max_examples=100)
@given(
    items=st.lists(SIZES, max_size=9),
    copies=st.integers(0, 7),
    step=st.integers(1, 2),
    below=SIZES | st.just(10**30),
)
def test_any_items(items, copies, step, below):
    items = [step * item for item in items + items[:1] * copies]
    result = subset_sums(items, below=below)
    assert (result.dtype, result.tolist()) == (np.int64, reference(items, below))


@pytest.mark.parametrize(
    ("count", "low", "high", "below"),
    [(100, 1, 3000, 20_000), (70, 900, 1000, 9000), (60, 100_000, 100_040, 10**6)],
    ids=["fills up", "keeps gaps", "sparse, then dense"],
)
def test_many_items(count, low, high, below):
    items = np.random.default_rng(0).integers(low, high, count)
    assert subset_sums(items, below=below).tolist() == reference(items.tolist(), below)


def test_memory_follows_the_answer_and_not_the_bound():
    items = [10**15 + 1, 10**12] * 40 + [1, 2, 10**40]
    tracemalloc.start()
    result = subset_sums(items, below=10**30)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.tolist() == reference(items, 10**30)
    assert peak < 100 * len(result)


def test_limits():
    assert subset_sums([2**62, 2**62], below=2**63).tolist() == [0, 2**62]
    assert subset_sums([2**70], below=2**70).tolist() == [0]
    for items in ([2**62, 2**62], [1, 2**63 - 1], [2**70]):
        with pytest.raises(ValueError, match="outside int64"):
            subset_sums(items, below=2**80)
    for items in ([1, 2, 4], [1, 10**9, 10**12]):
        assert len(subset_sums(items, below=2**60, max_terms=8)) == 8
        with pytest.raises(ValueError, match="max_terms=7"):
            subset_sums(items, below=2**60, max_terms=7)
    rng = random.Random(0)
    with pytest.raises(ValueError, match="too many terms"):
        subset_sums([rng.getrandbits(50) for _ in range(60)], below=2**60)
    with pytest.raises(ValueError, match="max_terms=1,000"):
        subset_sums([2**i for i in range(60)], below=2**60, max_terms=1000)


def test_bad_items():
    with pytest.raises(ValueError, match="position 1 must be at least 0"):
        subset_sums([1, -1], below=5)
    for items in ([1.0], [True], "12", 3, {1: 2}, np.ones((2, 2), int)):
        with pytest.raises(TypeError):
            subset_sums(items, below=5)
