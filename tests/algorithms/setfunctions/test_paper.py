"""Each primitive of Amrollahi, Zandieh, Kapralov and Krause against its lemma."""

import numpy as np
import pytest

from algorithms.setfunctions import SHTConstants, learn
from algorithms.setfunctions._core.draws import Draws
from algorithms.setfunctions._core.hadamard import hash_to_bins, walsh_hadamard
from algorithms.setfunctions._sht import transform as sht
from algorithms.setfunctions._sht.frequency import FrequencyReader, binary_search_vectors
from algorithms.setfunctions._sht.transform import Transform
from sketches.hashing import ParityHash
from tests.algorithms.setfunctions.helpers import (
    all_subsets,
    as_vector,
    close_to,
    distance,
    from_table,
    function_of,
    oracle_of,
    random_spectrum,
    random_term,
    transform,
)

N, DEGREE, SPARSITY = 14, 2, 8
SIZES = all_subsets(N).sum(axis=1)


def transform_of(function, n, degree, seed, known=None, **constants):
    return Transform(oracle_of(function, n, seed), degree, SHTConstants(**constants), known or {})


def recovered(n, groups, term, seed):
    reader = FrequencyReader(n, groups, Draws(seed))
    return reader.recover(reader.shifts[None, :, list(term)].sum(axis=2) % 2 == 1) == [term]


def noisy_spectrum(seed, kind, energy=1.0):
    """A head, and all coefficients with a tail of `energy`: spread out, or on a few terms."""
    rng, head = np.random.default_rng(seed), random_spectrum(seed, N, DEGREE, SPARSITY)
    vector, tail = as_vector(head, N), rng.normal(size=2**N)
    if kind != "random":
        allowed = (vector == 0) & (SIZES <= DEGREE if kind == "few low" else SIZES > DEGREE)
        places = rng.choice(np.flatnonzero(allowed), 5, replace=False)
        tail = np.sign(tail) * np.isin(np.arange(2**N), places)
    return head, vector + tail * (energy / (tail @ tail)) ** 0.5


def function_with(vector):
    return from_table(transform(vector) * len(vector))


def tail_energy(vector, sparsity):
    """Definition 1: what the best `sparsity` terms of low degree leave."""
    return vector @ vector - np.sort(vector[SIZES <= DEGREE] ** 2)[::-1][:sparsity].sum()


@pytest.mark.parametrize("n", [0, 1, 6])
def test_the_fast_transform_is_the_transform(n):
    tables = np.random.default_rng(0).normal(size=(3, 2**n))
    assert np.allclose(walsh_hadamard(tables), [transform(table) for table in tables])


@pytest.mark.parametrize("n", [1, 2, 16, 17])
def test_lemma_5_binary_search_names_one_element(n):
    assert len(binary_search_vectors(n)) == np.ceil(np.log2(n)) + 1
    assert all(recovered(n, 1, term, 0) for term in [(), *((i,) for i in range(n))])


@pytest.mark.parametrize(("groups", "rate"), [(128 * 4, 0.98), (2 * 4, 0.7)])
def test_lemma_6_recover_frequency(groups, rate):
    """The lemma's 128 groups a degree promise 7/8, and give far more."""
    rng = np.random.default_rng(0)
    successes = [recovered(200, groups, random_term(rng, 200, 4), seed) for seed in range(100)]
    assert np.mean(successes) >= rate
    assert len(FrequencyReader(200, groups, Draws(0)).shifts) < 2 * groups * 9


def test_claims_8_and_10_bins_are_signed_sums_of_the_residual():
    table, known = np.random.default_rng(0).normal(size=2**8), random_spectrum(0, 8, 3, 9)
    hashing, shifts, terms = ParityHash(8, 3), Draws(0).subsets(4, 8), all_subsets(8)
    oracle = oracle_of(from_table(table), 8)
    signs = (-1.0) ** (terms.astype(int) @ shifts.T)
    parts = (transform(table) - as_vector(known, 8))[:, None] * signs
    expected = [parts[hashing(terms) == bucket].sum(axis=0) for bucket in range(8)]
    assert np.allclose(hash_to_bins(oracle, known, hashing, shifts), expected)
    assert oracle.queries <= 4 * 8


def test_claims_12_and_18_collisions_and_large_noise_are_rare():
    _, vector = noisy_spectrum(0, "few high")
    support = np.flatnonzero(vector)
    terms, in_head = all_subsets(N)[support], SIZES[support] <= DEGREE
    first = np.flatnonzero(in_head)[0]
    shares = np.array([ParityHash(N, 6, seed=seed)(terms) for seed in range(2000)])
    shares = shares == shares[:, first, None]
    assert 0 < np.mean(shares[:, in_head].sum(axis=1) > 1) <= SPARSITY / 64
    noise = shares[:, ~in_head] @ vector[support][~in_head] ** 2
    assert noise.mean() == pytest.approx(1 / 64, rel=0.25)
    assert np.mean(noise >= 10 / 64) <= 1 / 10


def test_lemma_13_sht_inner_reads_the_terms_that_are_alone():
    alone = read = 0
    for seed in range(10):
        truth = random_spectrum(seed, 40, 3, 10)
        run = transform_of(function_of(truth), 40, 3, seed, exact_groups=4, repeats=3)
        found = run.sht_inner(4)
        members = np.array([np.isin(np.arange(40), term) for term in truth])
        counts = np.bincount(Draws(seed).parity_hash(40, 4)(members).astype(int))
        assert found == close_to({term: truth[term] for term in found})
        alone, read = alone + (counts == 1).sum(), read + len(found)
    assert 0.95 * alone <= read <= alone


def test_lemma_14_sht_inner_leaves_an_eighth_of_the_residual():
    for seed in range(5):
        truth = random_spectrum(seed, 40, 2, 26)
        known = dict(list(truth.items())[:10])
        run = transform_of(function_of(truth), 40, 2, seed, known, exact_groups=8)
        assert len(truth.keys() - known.keys() ^ run.sht_inner(8).keys()) <= 16 / 8


def single_runs(monkeypatch, constants, sparsity, degree, runs=20):
    """The share of the terms that each run of Algorithm 4 finds.

    The bins are summed from the spectrum, as Claim 10 allows, which spares millions of queries.
    """

    def bins_of_the_residual(oracle, known, hashing, shifts):
        bins = np.zeros((2**hashing.bits, len(shifts)))
        for term in truth.keys() - known.keys():
            (bucket,) = hashing(np.isin(np.arange(64), term)[None])
            bins[bucket] += function_of({term: truth[term]})(shifts)
        return bins

    monkeypatch.setattr(sht, "hash_to_bins", bins_of_the_residual)
    for seed in range(runs):
        truth = random_spectrum(seed, 64, degree, sparsity)
        run = Transform(oracle_of(function_of(truth), 64, seed), degree, constants, {})
        run.oracle.sample(8)  # Sets the tolerance.
        run.exact_sht(sparsity)
        assert run.known == close_to({term: truth[term] for term in run.known})
        yield len(run.known) / sparsity


@pytest.mark.parametrize(("sparsity", "runs"), [(50, 20), (8, 150)])
def test_theorem_2_one_reliable_run_is_exact_nine_times_in_ten(monkeypatch, sparsity, runs):
    """Eight terms are the worst case: the most that get a single round."""
    shares = list(single_runs(monkeypatch, SHTConstants.reliable(), sparsity, 2, runs))
    assert shares.count(1) >= 0.9 * runs


def test_one_run_with_the_defaults_finds_about_half_as_the_docs_say(monkeypatch):
    shares = list(single_runs(monkeypatch, SHTConstants(), 50, 2))
    assert 0.4 < np.mean(shares) < 0.6
    assert max(shares) < 1


def test_learn_needs_one_run_with_the_reliable_constants(monkeypatch):
    runs, exact_sht = [], Transform.exact_sht
    monkeypatch.setattr(Transform, "exact_sht", lambda *given: runs.append(exact_sht(*given)))
    truth, constants = random_spectrum(0, 40, 2, 6), SHTConstants.reliable()
    options = {"sparsity": 6, "method": "exact_sht", "constants": constants, "seed": 0}
    assert learn(function_of(truth), 40, degree=2, **options).coefficients == close_to(truth)
    assert len(runs) == 1


def test_the_default_constants_follow_the_degree():
    queries = []
    for seed in range(3):
        rng = np.random.default_rng(seed)
        truth = {random_term(rng, 128, 16): 1.0 + index for index in range(4)}
        spectrum = learn(function_of(truth), 128, degree=16, method="exact_sht", seed=seed)
        assert spectrum.coefficients == truth
        queries.append(spectrum.queries)
    assert np.mean(queries) < 12_000


@pytest.mark.parametrize("kind", ["random", "few high"])
def test_lemmas_19_to_21_locate_finds_the_covered_terms(kind):
    missed = []
    for seed in range(10):
        head, vector = noisy_spectrum(seed, kind)
        located = transform_of(function_with(vector), N, DEGREE, seed, robust_groups=8).locate(7)
        assert len(located) <= 2**7
        assert all(len(term) <= DEGREE for term in located)
        missed += [term not in located for term in head]
    assert np.mean(missed) <= 2 * SPARSITY / 2**7


@pytest.mark.parametrize("kind", ["random", "few low"])
def test_lemma_22_estimates_are_within_the_noise_of_a_bucket(kind):
    errors = []
    for seed in range(20):
        head, vector = noisy_spectrum(seed, kind)
        run = transform_of(function_with(vector), N, DEGREE, seed)
        estimates = run.estimate(6, head, SPARSITY)
        errors += [(c - vector[sum(2**i for i in term)]) ** 2 for term, c in estimates.items()]
        assert len(run.estimate(6, head, 2)) == 4
    assert np.mean(np.array(errors) > 3 / 64) <= 0.03


@pytest.mark.parametrize("kind", ["random", "few low", "few high"])
def test_lemma_23_reduce_snr_leaves_few_terms_and_little_more_noise(kind):
    held = 0
    for seed in range(10):
        _, vector = noisy_spectrum(seed, kind)
        run = transform_of(function_with(vector), N, DEGREE, seed, robust_groups=8)
        run.reduce_snr(7, SPARSITY)
        rest = vector - as_vector(run.known, N)
        held += tail_energy(rest, SPARSITY // 4) <= 1.2 * tail_energy(vector, SPARSITY)
    assert held >= 9


@pytest.mark.parametrize("kind", ["random", "few low", "few high"])
@pytest.mark.parametrize("energy", [1e-4, 1, 10])
def test_theorem_3_robust_sht_meets_the_l2_bound(kind, energy):
    held = 0
    for seed in range(10):
        _, vector = noisy_spectrum(seed, kind, energy)
        options = {"sparsity": SPARSITY, "noisy": True, "method": "robust_sht", "seed": seed}
        found = learn(function_with(vector), N, degree=DEGREE, **options).coefficients
        assert len(found) <= 3 * (SPARSITY + 1)
        assert all(len(term) <= DEGREE for term in found)
        held += np.sum((as_vector(found, N) - vector) ** 2) <= 2 * tail_energy(vector, SPARSITY)
    assert held >= 9


def test_more_buckets_tighten_the_l2_bound():
    head = random_spectrum(0, 60, 2, 4)
    rng = np.random.default_rng(0)
    tail = {random_term(rng, 60, 30): 0.15 for _ in range(40)}
    options = {"sparsity": 4, "noisy": True, "method": "robust_sht", "seed": 0}
    constants = SHTConstants(robust_buckets=64)
    found = learn(function_of(head | tail), 60, degree=2, constants=constants, **options)
    assert distance(found.coefficients, head | tail) <= 1.05 * distance(tail, {})


def test_bad_constants_are_refused():
    with pytest.raises(ValueError, match="votes"):
        SHTConstants(votes=0)
