"""The estimate, the verifier, the choice of method, and peeling when luck is against it."""

import itertools
import statistics

import numpy as np
import pytest

from algorithms.convolution import convolve
from algorithms.convolution._arithmetic.primes import draw_moduli
from algorithms.convolution._arithmetic.terms import Terms
from algorithms.convolution._engines import dense, estimate
from algorithms.convolution._engines.choice import choose
from algorithms.convolution._engines.estimate import take_sample
from algorithms.convolution._engines.peeling import peeler
from algorithms.convolution._engines.verify import is_product
from sketches.hashing import WrappingHash
from tests.algorithms.convolution.support import (
    MODULUS,
    as_dict,
    brute_force,
    job,
    progressions,
    scattered,
    terms,
)


@pytest.mark.parametrize("inputs", [progressions(20, 2), progressions(7, 3), scattered(100)])
def test_the_estimate_is_close(inputs):
    size = len(brute_force(*inputs))
    ratios = [take_sample(*map(terms, inputs), job(seed), 200).size / size for seed in range(60)]
    assert 0.95 < statistics.mean(ratios) < 1.05
    assert sum(0.7 < ratio < 1.3 for ratio in ratios) >= 54


def test_evidence_against_a_true_limit_averages_below_one():
    for a, b in (progressions(20, 2), scattered(100)):
        size = len(brute_force(a, b))
        samples = [take_sample(terms(a), terms(b), job(seed), 200) for seed in range(100)]
        assert statistics.mean(sample.evidence_over(size) for sample in samples) < 1
        assert statistics.median(sample.evidence_over(size // 2) for sample in samples) > 20


def test_long_inputs_are_refused_from_parts_of_them(monkeypatch):
    monkeypatch.setattr(estimate, "_THINNED", 500)
    a, b = progressions(50, 2)
    size = len(convolve(a, b))
    with pytest.raises(ValueError, match=r"roughly [789],\d\d0 or more terms"):
        convolve(a, b, max_terms=size // 2, seed=0)
    assert all(len(convolve(a, b, max_terms=size, seed=seed)) == size for seed in range(5))


def test_parts_do_not_stand_for_inputs_that_cancel(monkeypatch):
    monkeypatch.setattr(estimate, "_THINNED", 500)
    product = convolve(dict.fromkeys(range(5000), 1), {0: 1, 1: -1}, max_terms=2, method="peeling")
    assert product.to_dict() == {0: 1, 5000: -1}


def test_every_backend_takes_the_same_sample(on_every_backend):
    a, b = (terms({i: x % 3 - 1 or 1 for i, x in side.items()}) for side in progressions(15, 2))
    assert len(set(on_every_backend(lambda: take_sample(a, b, job(), 100)))) == 1


def test_the_verifier_sees_any_change(backend):
    a, b = progressions(5, 2)
    right = brute_force(a, b)
    first, second, *_ = right
    wrong_products = [
        right | {first: right[first] + 1},
        right | {first: right[first] + (2**61 - 1) * (2**127 - 1) * 2**64},
        right | {first: right[first] + 1, second: right[second] - 1},
        right | {first + 1: 1},
        right | {2**63: 1},
        {index: value for index, value in right.items() if index != second},
    ]
    assert is_product(terms(a), terms(b), terms(right), job())
    assert not any(is_product(terms(a), terms(b), terms(wrong), job()) for wrong in wrong_products)


@pytest.mark.parametrize("guess", [0, 30, 10**5])
def test_peeling_survives_a_bad_estimate(guess):
    for a, b in (scattered(100), [dict.fromkeys(range(0, 900, 3), 1), {0: 1, 1: 2, 900: 3}]):
        assert as_dict(peeler.multiply(terms(a), terms(b), job(), guess)) == brute_force(a, b)


@pytest.mark.parametrize("engine", [peeler, dense])
def test_a_value_that_the_first_prime_divides(engine, monkeypatch):
    draws = itertools.count()

    def unlucky_once(bound, rng):
        moduli = draw_moduli(bound, rng)
        return moduli if next(draws) else [MODULUS, *moduli[1:]]

    monkeypatch.setattr(engine, "draw_moduli", unlucky_once)
    a, b = {0: MODULUS.prime, 1: 1, 5: 2}, {0: 1, 2: 1}
    method = "peeling" if engine is peeler else "dense"
    assert convolve(a, b, method=method, seed=1).to_dict() == brute_force(a, b)
    assert next(draws) == (2 if engine is peeler else 1)


def test_a_wrong_result_is_never_returned(monkeypatch):
    monkeypatch.setattr(peeler, "reconstruct", lambda _, rows: next(rows).astype(np.int64) + 1)
    with pytest.raises(RuntimeError, match="passed its check"):
        convolve({0: 1}, {0: 1}, method="peeling")


def test_the_default_method_hashes_with_the_public_family(monkeypatch):
    hashed, call = [], WrappingHash.__call__
    monkeypatch.setattr(
        WrappingHash, "__call__", lambda self, keys: hashed.append(len(keys)) or call(self, keys)
    )
    a, b = progressions(60, 2)
    convolve(a, b, seed=0)
    assert hashed[:2] == [len(a), len(b)]


def test_auto_picks_the_method_that_suits(backend):
    def method(keys, size):
        side = Terms(keys.astype(np.uint64)[None], np.ones(len(keys), np.int64))
        return choose(side, side, size)

    line = np.arange(10**4)
    assert method(line, 2 * 10**4) == "dense"
    assert method(line * 10**9, 2 * 10**4) == "peeling"
    assert method(line**4, 5 * 10**7) == "direct"
