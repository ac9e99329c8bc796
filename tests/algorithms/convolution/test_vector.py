"""What a result can do."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from algorithms.convolution import SparseVector, convolve
from tests.algorithms.convolution.support import brute_force

LINE = {-5: 2, 0: -1, 2**62 - 1: 2**70}
PLANE = {(0, 1): 3, (0, 4): 1, (2, 0): -2, (2, 1): 7}


def vector(terms):
    return convolve(terms, {(0, 0) if terms is PLANE else 0: 1})


def test_looking_up_an_index():
    for terms in (LINE, PLANE):
        assert [vector(terms)[index] for index in terms] == list(terms.values())
        assert list(vector(terms).items()) == list(terms.items())
    assert [vector(LINE)[index] for index in (-1, np.int8(1), 2**62, 2**70)] == [0] * 4
    assert [vector(PLANE)[index] for index in ((0, 0), (1, 1), (2, 4))] == [0] * 3
    assert repr(vector({0: 0.5})[1]) == "0.0"
    assert vector({})[3] == 0
    assert SparseVector(np.array([7, 2, 7]), np.array([1, 5, 3]))[7] == 4
    for terms, index in [(LINE, 1.0), (LINE, slice(2)), (LINE, (1, 2)), (PLANE, 0)]:
        with pytest.raises(TypeError, match="an index of this vector is"):
            vector(terms)[index]


def test_a_vector_is_no_sequence():
    line = vector(LINE)
    for use in (iter, reversed, lambda v: 0 in v):
        with pytest.raises(TypeError):
            use(line)
    assert np.array([line, line]).tolist() == np.array([line, line], object).tolist() == [line] * 2
    assert pd.Series([line, line])[1] is line


def test_operators():
    plane = vector(PLANE)
    square = brute_force(PLANE, PLANE)
    assert (plane * plane).to_dict() == (plane**2).to_dict() == (PLANE * plane).to_dict() == square
    assert pow(plane, 2, 5).to_dict() == {i: x % 5 for i, x in square.items() if x % 5}
    for number in (2**70, np.int64(-3), np.float64(0.5)):
        expected = {i: x * number for i, x in PLANE.items()}
        assert (plane * number).to_dict() == (number * plane).to_dict() == expected
    assert len(plane * 0) == 0
    with pytest.raises(TypeError, match="unsupported operand"):
        plane * None


def test_to_scipy_and_back():
    for terms in (PLANE, {3: 0.5, 2**40: 1.0}):
        array = vector(terms).to_scipy()
        assert isinstance(array, sparse.coo_array)
        assert convolve(array, {(0, 0) if terms is PLANE else 0: 1}).to_dict() == terms
    assert vector(PLANE).to_scipy().toarray()[2].tolist() == [-2, 7, 0, 0, 0]
    for terms, message in [({-1: 1}, "no index -1"), ({0: 2**70}, "no integer past int64")]:
        with pytest.raises(ValueError, match=message):
            vector(terms).to_scipy()


def test_a_pandas_series_is_read_by_its_index():
    counts = pd.Series([7, 2, 7]).value_counts()
    assert convolve(counts, {1: 1}).to_dict() == {3: 1, 8: 2}
    assert convolve(pd.Series(PLANE), {(0, 0): 1}).to_dict() == PLANE
    assert convolve(pd.Series([2**60 + 1], dtype="Int64"), {0: 1}).to_dict() == {0: 2**60 + 1}
    for bad in (pd.Series([1, None], dtype="Int64"), pd.Series([1], index=["a"])):
        with pytest.raises((TypeError, ValueError), match="position"):
            convolve(bad, {0: 1})
