import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from sketches._shared import field
from sketches._shared.field import P

residues = st.integers(0, P - 1) | st.sampled_from([0, 1, 2**31, 2**60, P - 1])


def array(values):
    return np.array(values, np.uint64)


@given(st.lists(st.tuples(residues, residues), min_size=1))
def test_arithmetic_agrees_with_integers(pairs):
    a, b = map(array, zip(*pairs, strict=True))
    assert field.add(a, b).tolist() == [(x + y) % P for x, y in pairs]
    assert field.subtract(a, b).tolist() == [(x - y) % P for x, y in pairs]
    assert field.multiply(a, b).tolist() == [x * y % P for x, y in pairs]
    assert field.sum_runs(a, np.array([0])).tolist() == [sum(x for x, _ in pairs) % P]


@given(st.lists(st.integers(0, 2**64 - 1) | st.sampled_from([P, 2 * P, 2**64 - 1])))
def test_any_word_reduces(words):
    assert field.reduce(array(words)).tolist() == [word % P for word in words]


@given(st.lists(residues.filter(bool)))
def test_inverse(values):
    inverses = field.inverse(array(values)).tolist()
    assert [x * y % P for x, y in zip(values, inverses, strict=True)] == [1] * len(values)


def test_counts_survive_the_field():
    counts = [0, 1, -1, 2**60 - 1, 1 - 2**60]
    assert field.to_signed(field.from_signed(np.array(counts))).tolist() == counts
