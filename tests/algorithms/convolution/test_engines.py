"""The estimate, the verifier, the choice of method, and peeling when luck is against it."""

import itertools
import random
import statistics
import tracemalloc

import numpy as np
import pytest

from algorithms.convolution import convolve
from algorithms.convolution._arithmetic.primes import draw_moduli, largest_moduli
from algorithms.convolution._arithmetic.terms import Terms
from algorithms.convolution._engines import dense, direct, estimate, shifts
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


def test_peeling_a_value_that_the_first_prime_divides(monkeypatch):
    draws = itertools.count()

    def unlucky_once(bound, rng):
        moduli = draw_moduli(bound, rng)
        return moduli if next(draws) else [MODULUS, *moduli[1:]]

    monkeypatch.setattr(peeler, "draw_moduli", unlucky_once)
    a, b = {0: MODULUS.prime, 1: 1, 5: 2}, {0: 1, 2: 1}
    assert convolve(a, b, method="peeling", seed=1).to_dict() == brute_force(a, b)
    assert next(draws) == 2


def test_transforming_values_that_the_primes_divide():
    first, second = (modulus.prime for modulus in largest_moduli(2**60))
    a, b = {0: first, 1: 1, 5: second}, {0: 1, 2: 1}
    assert convolve(a, b, method="dense").to_dict() == brute_force(a, b)


@pytest.mark.parametrize("width", [2, 4, 5, 7])
def test_large_values_are_cut_into_limbs(backend, width, monkeypatch):
    monkeypatch.setattr(dense, "_LIMB_BYTES", [width])
    monkeypatch.setattr(dense, "MAX_VALUE_BITS", 0)
    rng = random.Random(width)
    top = 2**1120 - 1  # Every limb is at its largest.
    a = {i: rng.getrandbits(300) - 2**299 for i in range(12) if i % 5}
    for x, y in [(a, {0: top, 3: -1}), (a, a), [dict.fromkeys(range(16), top)] * 2]:
        assert convolve(x, y, method="dense").to_dict() == brute_force(x, y)


@pytest.mark.parametrize("bits", [(20, 20), (63, 50), (63, 63), (64, 64), (130, 10), (300, 400)])
@pytest.mark.parametrize("step", [1, 10**6, None], ids=["array", "hash table", "sorted"])
def test_sums_of_every_size_in_every_kind_of_window(backend, bits, step):
    rng = random.Random(0)

    def side(size):
        indices = [
            i % 15 + i // 15 * 15 * step if step else rng.getrandbits(50) for i in range(count)
        ]
        return {i: rng.choice([1, -1]) * (2**size - 1 - rng.getrandbits(3)) for i in indices}

    count = 300 if step == 10**6 and backend != "numpy" else 40
    a, b = map(side, bits)
    assert convolve(a, b, method="direct").to_dict() == brute_force(a, b)


def test_one_huge_value_does_not_widen_the_others():
    a = dict.fromkeys(range(2000), 1) | {5: 2**10**6}
    tracemalloc.start()
    assert convolve(a, {0: 1, 1: 1})[6] == 2**10**6 + 1
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * 2**20


@pytest.mark.parametrize("below", [None, 2500])
def test_shifted_copies(backend, below):
    rng = random.Random(0)
    a = {i: rng.randint(-3, 3) or 1 for i in range(3000) if i % 11}
    b = {i: rng.randint(-9, 9) or 1 for i in (0, 1, 2, 3, 4, 9, 1023, 1024, 1025, 1500, 5000)}
    expected = {i: x for i, x in brute_force(a, b).items() if below is None or i < below}
    last = below and below - 1
    assert as_dict(shifts.multiply(terms(a), terms(b), job(last=last))) == expected


def test_a_wrong_result_is_never_returned(monkeypatch):
    monkeypatch.setattr(peeler, "reconstruct", lambda _, rows, __: next(rows)[:, None] + 1)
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
        return choose(side, side, size, job())

    line = np.arange(10**4)
    assert method(line, 2 * 10**4) == "dense"
    assert method(line * 10**9, 2 * 10**4) == "peeling"
    assert method(line**4, 5 * 10**7) == "direct"


def test_later_windows_may_hold_more_terms_and_larger_values(backend, monkeypatch):
    monkeypatch.setattr(direct, "_CACHED_PAIRS", 1)
    monkeypatch.setattr(direct, "_PAIRS_PER_ROW", 1)
    a = dict.fromkeys(range(40), 1) | {100 * i: 1 for i in range(1, 40)} | {10**6: 2**70}
    b, modulus = dict.fromkeys(range(40), 1), 2**80
    assert convolve(a, b, method="direct", modulus=modulus, seed=0).to_dict() == brute_force(a, b)
