"""The forms of input, the options, and the limits."""

import _thread
import pickle
import pkgutil
import re
import threading
import time
import tracemalloc
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy import signal, sparse

from algorithms.convolution import SparseVector, convolve, sumset
from tests.algorithms.convolution.support import METHODS, brute_force, progressions, scattered

ONE = {0: 1}


@pytest.mark.parametrize(
    "vector",
    [
        {2: 3, 7: 1},
        {np.int8(2): np.uint64(3), 7: True},
        ([7, 2, 2], [1, 1, 2]),
        (iter([2, 7]), (value for value in (3, 1))),
        ({2: 3, 7: 1}.keys(), {2: 3, 7: 1}.values()),
        (np.array([7, 0, 2], ">i4")[::-2], np.array([3, 1], np.uint8)),
        (pd.Series([2, 7], index=[5, 6]), pd.Series([3, 1])),
        SparseVector(np.array([2, 7]), np.array([3, 1])),
        sparse.coo_array(np.array([0, 0, 3, 0, 0, 0, 0, 1])),
    ],
)
def test_forms_of_one_vector(vector):
    assert convolve(vector, {1: 2}).to_dict() == {3: 6, 8: 2}


@pytest.mark.parametrize("kind", [sparse.coo_array, sparse.csr_matrix, sparse.dok_array])
def test_scipy_matrices(kind):
    a, b = np.random.default_rng(0).integers(-1, 2, (2, 5, 6))
    result = convolve(kind(a), kind(b))
    dense = sparse.coo_array((result.values, result.indices.T), shape=(9, 11)).toarray()
    assert np.array_equal(dense, signal.convolve2d(a, b))


@pytest.mark.parametrize("kind", ["sympy:Integer", "flint:fmpz", "gmpy2:mpz"])
def test_the_integers_of_other_libraries(kind):
    whole = pkgutil.resolve_name(kind)
    a = {whole(2): whole(3**50), whole(-7): whole(1)}
    assert convolve(a, {1: 2}).to_dict() == {-6: 2, 3: 2 * 3**50}
    assert convolve({(whole(1), 2): whole(3)}, {(0, 0): 0.5}).to_dict() == {(1, 2): 1.5}
    assert sumset([whole(4)], [1]).tolist() == [5]
    assert {type(value) for value in convolve(a, ONE).values} == {int}


@pytest.mark.parametrize("kind", ["sympy:Rational", "flint:fmpq", "gmpy2:mpq"])
def test_their_fractions_are_not_rounded(kind):
    half = pkgutil.resolve_name(kind)(7, 2)
    for vector in ({0: half}, {half: 1}):
        with pytest.raises(TypeError, match="position 0 must be an integer"):
            convolve(vector, ONE)


@pytest.mark.filterwarnings("error")
def test_a_list_of_two_lists_may_be_meant_as_a_matrix():
    with pytest.warns(UserWarning, match="matrix as a SciPy array") as caught:
        assert convolve([[1, 2], [3, 4]], ONE).to_dict() == {1: 3, 2: 4}
    assert caught[0].filename == __file__
    for pair in (([1, 2], [3, 4]), [np.array([1, 2]), np.array([3, 4])]):
        assert convolve(pair, ONE).to_dict() == {1: 3, 2: 4}


def test_lists_lose_no_digits_and_repeats_add_exactly():
    assert convolve(([0, 1], [-1, 2**63 + 1]), ONE).values.tolist() == [-1, 2**63 + 1]
    assert convolve(([0, 0], np.array([2**62, 2**62])), ONE).values.tolist() == [2**63]
    assert convolve(([0, 0, 0], [1e100, 1.0, -1e100]), ONE).to_dict() == {0: 1.0}
    assert convolve(([0, 0], [2**60 + 1, -(2.0**60)]), ONE).to_dict() == {0: 1.0}


def test_terms_that_cancel_in_an_input_leave_no_trace():
    far = (2**62, 2**62)
    a = [(0, 0), (0, 1), (1, 1), far, far], [1, 2, 3, 4, -4]
    expected = brute_force(*[{(0, 0): 1, (0, 1): 2, (1, 1): 3}] * 2)
    assert convolve(a, a, method="dense").to_dict() == expected


def test_inputs_are_not_changed():
    indices, values = np.array([3, 1, 2]), np.array([1, 2, 3])
    for method in METHODS:
        convolve((indices, values), ONE, method=method).values[:] = 0
    assert (indices.tolist(), values.tolist()) == ([3, 1, 2], [1, 2, 3])


@pytest.mark.parametrize(
    ("vector", "error", "message"),
    [
        ([1, 2], TypeError, "a must be a mapping"),
        ([(0, 1), (5, 2)], TypeError, "a must be a mapping"),
        (np.ones((2, 3)), TypeError, "a must be a mapping"),
        (({1, 2}, [3, 4]), TypeError, "a must be a mapping"),
        (([1, 2], [3]), ValueError, "2 indices"),
        ({1: 1, 2.5: 1}, TypeError, "position 1 must be an integer, not 2.5"),
        ((np.array([1.0]), [1]), TypeError, "must be integers, not float64"),
        ({0: 1, 2**63: 1}, ValueError, "position 1 must be from"),
        ((np.array([2**63], np.uint64), [1]), ValueError, "position 0 must be from"),
        ({(1, 2): 1, (1,): 1}, ValueError, "position 1 must have 2 parts"),
        ({(1, 2): 1}, ValueError, "a are tuples of 2, but those of b are integers"),
        ({(): 1}, ValueError, "must have shape"),
        ({0: 1.0, 1: float("nan")}, ValueError, "position 1 must be finite"),
        ({0: 1, 1: float("inf")}, ValueError, "position 1 must be finite"),
        ({0: Fraction(1, 3)}, TypeError, "position 0 must be an integer or a float"),
        ({0: None}, TypeError, "not None"),
        (([0], np.array([1j])), TypeError, "not complex128"),
        (([0], np.ma.array([1], mask=[True])), ValueError, "masked"),
    ],
)
def test_bad_vectors(vector, error, message):
    with pytest.raises(error, match=re.escape(message)):
        convolve(vector, ONE)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"method": "fft"}, ValueError, "method must be one of"),
        ({"seed": -1}, ValueError, "seed"),
        ({"max_terms": 1.5}, TypeError, "max_terms"),
        ({"workers": 0}, ValueError, "workers"),
        ({"dense": np.convolve}, ValueError, "only by method='bfn'"),
        ({"dense": 3, "method": "bfn"}, TypeError, "dense must be a function"),
    ],
)
def test_bad_options(options, error, message):
    with pytest.raises(error, match=message):
        convolve(ONE, ONE, **options)


def test_bad_sets():
    for members in (3, "12", {1: 2}, [1.5]):
        with pytest.raises(TypeError):
            sumset(members, [0])


def test_each_method_names_its_limit():
    with pytest.raises(ValueError, match="no negative values, and b has one"):
        convolve(ONE, {0: -1}, method="bfn")
    with pytest.raises(ValueError, match="'bfn' stops at"):
        convolve(*scattered(3000), method="bfn")
    with pytest.raises(ValueError, match="'dense' stops at"):
        convolve(*scattered(3), method="dense")
    with pytest.raises(ValueError, match="'direct' stops at"):
        sumset(np.arange(2**20), np.arange(2**20), method="direct")
    with pytest.raises(ValueError, match="use method='direct'"):
        convolve({0: 2**2**18}, ONE, method="peeling")
    assert convolve({0: 2**2**18}, {0: 2}).to_dict() == {0: 2 * 2**2**18}


@pytest.mark.parametrize("method", METHODS)
def test_max_terms_is_exact(method):
    a, b = progressions(9, 2, bits=8)
    size = len(brute_force(a, b))
    assert len(convolve(a, b, method=method, max_terms=size, seed=0)) == size
    with pytest.raises(ValueError, match=f"more than max_terms={size - 1}"):
        convolve(a, b, method=method, max_terms=size - 1, seed=0)


def test_a_product_at_the_limit_is_never_refused_on_an_estimate():
    a, b = progressions(40, 2)
    size = len(convolve(a, b))
    assert all(len(convolve(a, b, max_terms=size, seed=seed)) == size for seed in range(15))


@pytest.mark.parametrize("method", METHODS)
def test_a_huge_product_is_refused_in_little_memory(method):
    a, b = scattered(12_000)
    tracemalloc.start()
    with pytest.raises(ValueError, match=r"about 1[345]\d,000,000 terms"):
        convolve(a, b, method=method, seed=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30 * 2**20


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_stops_a_product_of_many_minutes(workers):
    members = np.arange(500_000)
    timer = threading.Timer(0.3, _thread.interrupt_main)
    start = time.monotonic()
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        sumset(members, members, method="direct", workers=workers)
    assert time.monotonic() - start < 30


def test_a_duration_is_no_value():
    with pytest.raises(TypeError, match="position 1 must be an integer or a float"):
        convolve({0: 1, 1: np.timedelta64(3, "ns")}, ONE)


def test_a_pickle_names_no_private_module():
    data = pickle.dumps(convolve(ONE, ONE))
    assert b"convolution._" not in data
    assert pickle.loads(data).to_dict() == ONE
