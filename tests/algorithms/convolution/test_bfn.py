"""Each stage of the paper's reduction, alone, against the guarantee of its lemma."""

import collections
import random
import traceback
from dataclasses import replace

import numpy as np
import pytest

from algorithms.convolution import convolve
from algorithms.convolution._arithmetic.transform import Transform
from algorithms.convolution._engines.bfn import (
    correction,
    folding,
    large_universe,
    set_query,
    small_universe,
    sparsity,
    support,
)
from algorithms.convolution._engines.bfn.problem import Answer, Constants, Context, Lane, Problem
from sketches.hashing import PrimeHash
from tests.algorithms.convolution.support import (
    MODULUS,
    as_dict,
    brute_force,
    job,
    progressions,
    scattered,
    terms,
    words,
)

PRIME = MODULUS.prime
SMALL = {"plane": progressions(14, 2, bits=36), "random": scattered(25, bits=40)}
TINY = {"plane": progressions(14, 2, bits=9), "random": scattered(25, bits=13)}
in_small_universe = pytest.mark.parametrize(("a", "b"), SMALL.values(), ids=SMALL)
in_tiny_universe = pytest.mark.parametrize(("a", "b"), TINY.values(), ids=TINY)


def problem(a, b):
    return Problem(words(a), words(b), [Lane(MODULUS, [(words(a.values()), words(b.values()))])])


def answer(vector):
    return Answer(words(vector), words(vector.values())[None])


def vector_of(found):
    return dict(zip(found.keys.tolist(), found.values[0].tolist(), strict=True))


def errors(found, expected):
    return sum(found.get(key) != expected.get(key) for key in found.keys() | expected.keys())


def exact_product(task):
    """A stand-in for a later stage, by brute force."""
    rows = []
    for lane in task.lanes:
        rows.append(collections.defaultdict(int))
        for a, b in lane.pairs:
            for i, x in zip(task.a_keys.tolist(), a.tolist(), strict=True):
                for j, y in zip(task.b_keys.tolist(), b.tolist(), strict=True):
                    rows[-1][i + j] = (rows[-1][i + j] + x * y) % lane.modulus.prime
    return Answer(words(rows[0]), words(list(row.values()) for row in rows))


@pytest.mark.parametrize("size", [1, 2, 17])
def test_theorem_4_4_transposed_vandermonde(backend, size):
    nodes, unknowns = np.random.default_rng(0).integers(0, PRIME, (2, size, 5)).astype(object)
    sums = np.array([(unknowns * nodes**t).sum(axis=0) % PRIME for t in range(size)], np.uint64)
    [solution] = folding.solve_transposed(nodes.astype(np.uint64), [sums], MODULUS)
    assert solution.tolist() == unknowns.tolist()


def folded_rows(vector, buckets, depth):
    rows = folding.fold(words(vector), words(vector.values()), 3, buckets, MODULUS)
    return np.array([next(rows) for _ in range(depth)])


def test_lemma_5_3_folding():
    vector = scattered(40)[0]
    expected = [[0] * 8 for _ in range(5)]
    for t, row in enumerate(expected):
        for key, value in vector.items():
            row[key % 8] = (row[key % 8] + value * pow(3, t * key, PRIME)) % PRIME
    assert folded_rows(vector, 8, 5).tolist() == expected


@pytest.mark.parametrize(("missing", "depth"), [(0, 20), (0, 6), (3, 10)])
def test_lemma_5_4_unfolding(missing, depth):
    vector = scattered(300)[0]
    keys = list(vector)[missing:]
    folded = folded_rows(vector, 64, depth)
    values = folding.Unfolding(words(keys), 64, depth)(folded[None], 3, MODULUS)
    loads = collections.Counter(key % 64 for key in keys)
    overfull = sum(load for load in loads.values() if load > depth)
    assert folding.flatness(words(keys), 64, depth) == overfull
    found = vector_of(Answer(words(keys), values))
    assert errors(found, vector) <= (depth + 1) * missing + overfull < 200


@in_tiny_universe
@pytest.mark.parametrize("missing", [0, 2])
def test_lemma_5_1_set_query(a, b, missing):
    expected = brute_force(a, b)
    keys = words(sorted({*list(expected)[missing:], *range(2**14, 2**14 + 100)}))
    for seed in range(5):
        found = vector_of(set_query.query(problem(a, b), keys, Context(job(seed))))
        assert errors(found, expected) <= 0.05 * len(expected) + 30 * missing


def test_theorem_6_2_boolean_convolution():
    a, b = TINY["random"]
    marks = support.BooleanConvolution(2**13, Context(job()))(words(a), words(b))
    assert set(np.flatnonzero(marks).tolist()) == {(i + j) % 2**13 for i in a for j in b}


@in_tiny_universe
def test_lemma_6_1_approximate_support(a, b):
    sums = set(brute_force(a, b))
    assert max(sums) > 8 * len(sums)
    for seed in range(5):
        found = set(support.approximate(words(a), words(b), len(sums), Context(job(seed))).tolist())
        assert sums <= found
        assert len(found) <= 2 * len(sums)
    assert support.approximate(words(a), words(b), len(sums) // 4, Context(job())) is None


@in_small_universe
@pytest.mark.parametrize(("buckets_per_term", "error_share"), [(16, 0.3), (256, 0.03)])
def test_lemma_7_5_small_to_tiny(a, b, buckets_per_term, error_share, monkeypatch):
    monkeypatch.setattr(support, "approximate", lambda *_: words([]))
    monkeypatch.setattr(set_query, "query", lambda task, *_: exact_product(task))
    expected, constants = brute_force(a, b), Constants(tiny_universe=buckets_per_term)
    counts = []
    for seed in range(5):
        found = small_universe.approximate(
            problem(a, b), len(expected), Context(job(seed), constants=constants)
        )
        counts.append(errors(vector_of(found), expected))
    assert np.median(counts) <= error_share * len(expected)


def damaged(vector, count):
    """Drops, changes and invents `count` terms each."""
    keys, result = random.Random(0).sample(list(vector), 3 * count), dict(vector)
    for dropped, changed, near in zip(keys[::3], keys[1::3], keys[2::3], strict=True):
        del result[dropped]
        result[changed] += 1
        result[near - 1] = 7
    return result


@in_small_universe
def test_lemma_8_4_isolated_errors_are_found(a, b):
    expected = brute_force(a, b)
    rough, hash_of = damaged(expected, 30), PrimeHash(200, 400, seed=0)
    wrong = {key for key in rough.keys() | expected.keys() if rough.get(key) != expected.get(key)}
    loads = collections.Counter(key % hash_of.prime for key in wrong)
    found = vector_of(
        correction.isolated_errors(problem(a, b), answer(rough), hash_of, Context(job()))
    )
    alone = [key for key in wrong if loads[key % hash_of.prime] == 1]
    assert len(alone) > 40
    assert all(found[key] == (expected.get(key, 0) - rough.get(key, 0)) % PRIME for key in alone)
    assert len(found) <= len(loads)


@in_small_universe
def test_lemma_8_5_error_correction(a, b):
    expected = brute_force(a, b)
    for seed in range(5):
        rough = answer(damaged(expected, len(expected) // 20))
        found, count = correction.correct(problem(a, b), rough, len(expected), Context(job(seed)))
        assert vector_of(found) == expected
        assert count == errors(vector_of(rough), expected)


@in_small_universe
def test_lemma_9_2_sparse_verifier(a, b):
    expected, context = brute_force(a, b), Context(job())
    assert sparsity.verify(problem(a, b), answer(expected), context)
    assert not sparsity.verify(problem(a, b), answer(damaged(expected, 1)), context)


def test_lemma_9_1_the_guess_doubles_until_it_verifies(monkeypatch):
    a, b = SMALL["random"]
    expected, guesses = brute_force(a, b), []

    def right_only_if_large_enough(task, guess, context):
        guesses.append(guess)
        return answer(dict(list(expected.items())[:guess]))

    monkeypatch.setattr(small_universe, "approximate", right_only_if_large_enough)
    monkeypatch.setattr(correction, "correct", lambda task, rough, *_: (rough, 0))
    assert vector_of(sparsity.multiply(problem(a, b), Context(job()))) == expected
    assert guesses == [64, 128, 256, 512, 1024]


@pytest.mark.parametrize(("a", "b"), [progressions(8, 2, bits=58), scattered(20, bits=62)])
def test_lemma_10_1_large_to_small(a, b, monkeypatch):
    def in_small_universe_only(task, context):
        assert task.universe < 2**45
        return exact_product(task)

    monkeypatch.setattr(sparsity, "multiply", in_small_universe_only)
    for seed in range(3):
        found = large_universe.hashed_product(terms(a), terms(b), Context(job(seed)))
        assert as_dict(found) == brute_force(a, b)


def test_a_collision_in_the_first_hash_is_not_returned(monkeypatch):
    cramped = Constants(small_universe=64)
    monkeypatch.setattr(large_universe, "Context", lambda *given: Context(*given, cramped))
    monkeypatch.setattr(sparsity, "multiply", lambda task, _: exact_product(task))
    with pytest.raises(RuntimeError, match="passed its check"):
        convolve(*scattered(12), method="bfn", seed=0)


@pytest.mark.parametrize(
    ("module", "name", "damage"),
    [
        (support.BooleanConvolution, "__call__", np.zeros_like),
        (support, "approximate", lambda keys: None if keys is None else keys[::4]),
        (folding, "solve_transposed", lambda solutions: [row // 2 for row in solutions]),
        (set_query, "fold", lambda rows: map(np.zeros_like, rows)),
        (set_query, "query", lambda found: replace(found, keys=found.keys + 2)),
        (small_universe, "divide", lambda keys: keys + 1),
    ],
)
def test_no_later_stage_hides_a_broken_one(module, name, damage, monkeypatch):
    sound = getattr(module, name)
    monkeypatch.setattr(module, name, lambda *arguments: damage(sound(*arguments)))
    with pytest.raises(RuntimeError, match="broke its guarantee"):
        convolve(*scattered(5), method="bfn", seed=0)


def test_every_dense_convolution_is_the_callers(monkeypatch):
    monkeypatch.setattr(Transform, "forward", None)
    stages = set()

    def mine(x, y):
        stages.update(frame.f_globals["__name__"] for frame, _ in traceback.walk_stack(None))
        return np.convolve(x, y)

    a, b = progressions(3, 2)
    assert convolve(a, b, method="bfn", dense=mine, seed=0).to_dict() == brute_force(a, b)
    assert stages >= {support.__name__, correction.__name__, set_query.__name__}


def test_lemma_5_8_dense_convolution_that_errs_a_third_of_the_time():
    rng, calls = random.Random(0), collections.Counter()

    def unreliable(x, y):
        assert min(x.min(), y.min()) >= 0
        product, wrong = np.convolve(x, y), rng.random() < 1 / 3
        product[rng.randrange(len(product))] += wrong
        calls[wrong] += 1
        x[:] = 0
        return product

    a, b = progressions(4, 2)
    assert convolve(a, b, method="bfn", dense=unreliable, seed=0).to_dict() == brute_force(a, b)
    assert calls[True] > 10


@pytest.mark.parametrize(
    ("dense", "error", "message"),
    [
        (lambda x, y: np.convolve(x, y) + 1, ValueError, "wrong convolution 64 times"),
        (lambda x, y: x, ValueError, r"dense must return [\d,]+ values"),
        (lambda x, y: np.convolve(x, y).astype(float), TypeError, "dense must return integers"),
        (lambda x, y: 1 / 0, ZeroDivisionError, "division"),
    ],
)
def test_a_useless_dense_convolution_is_reported(dense, error, message):
    with pytest.raises(error, match=message):
        convolve({0: 1, 5: 2}, {0: 3}, method="bfn", dense=dense, seed=0)
