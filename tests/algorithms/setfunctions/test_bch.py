import itertools

import numpy as np
import pytest

from algorithms.setfunctions._core.terms import as_tuples
from algorithms.setfunctions._peeling.bch import MAX_ELEMENTS, TermCode, _Field
from tests.algorithms.setfunctions.helpers import all_subsets, random_term


def parities_of(code, terms):
    return np.array([code.checks[:, list(term)].sum(axis=1) % 2 for term in terms], bool)


@pytest.mark.parametrize("bits", range(1, MAX_ELEMENTS.bit_length() + 1))
def test_each_polynomial_is_primitive(bits):
    field = _Field(bits)
    assert np.array_equal(np.sort(field.exp[: field.order]), np.arange(1, 2**bits))


@pytest.mark.parametrize(("n", "degree"), [(1, 1), (6, 3), (7, 1), (15, 2), (16, 2), (21, 3)])
def test_all_parities_decode_to_their_term_or_to_none(n, degree):
    code = TermCode(n, degree)
    parities = all_subsets(len(code.checks))
    terms, valid = code.decode(parities)
    decoded = as_tuples(terms[valid], n)
    every = [t for size in range(degree + 1) for t in itertools.combinations(range(n), size)]
    assert sorted(decoded) == sorted(every)
    assert np.array_equal(parities_of(code, decoded), parities[valid])


@pytest.mark.parametrize(("n", "degree"), [(100, 5), (1023, 12), (70_000, 3)])
def test_large_codes(n, degree):
    rng, code = np.random.default_rng(0), TermCode(n, degree)
    terms = [random_term(rng, n, size % (degree + 1)) for size in range(60)] + [(0, n - 1)]
    decoded, valid = code.decode(parities_of(code, terms))
    assert len(code.checks) == degree * n.bit_length()
    assert valid.all()
    assert as_tuples(decoded, n) == terms
