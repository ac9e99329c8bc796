import itertools
import math

import numpy as np
import pytest
from scipy.stats import binom

from lowerbounds import TernaryProtocol
from lowerbounds._ternary_search import sparse_preimage
from sketches import DecodeError


@pytest.mark.parametrize("rows", [20, 45])
def test_the_search_finds_exactly_the_sparse_vectors(rows):
    matrix = np.random.default_rng(rows).integers(0, 3, (rows, 6))
    for w in itertools.product(range(3), repeat=6):
        support = np.flatnonzero(w).tolist()
        found = sparse_preimage(matrix, matrix @ w % 3, 3).tolist()
        assert found == (support if len(support) <= 3 else [])


def test_the_message_has_lemma_7s_rows_for_each_level():
    rows = math.floor(2 * 3 + math.log(math.comb(64, 2 * 3), 3)) + 1
    message = TernaryProtocol(64, k=2, capacity=3).alice([1, 2], 0)
    assert 0 < 8 * len(message) - 6 * rows * math.log2(3) <= 9


def test_a_few_differences_on_either_side_are_always_found():
    protocol, rng = TernaryProtocol(40, k=2, capacity=4), np.random.default_rng(0)
    for seed in range(60):
        x = set(rng.choice(40, 20, replace=False).tolist())
        differences = set(rng.choice(40, 1 + seed % 4, replace=False).tolist())
        answer = set(protocol.bob(protocol.alice(x, seed), x ^ differences, 20, seed))
        assert answer <= differences
        assert len(answer) == min(2, len(differences))


def test_the_failure_rate_is_what_the_worst_input_meets():
    protocol = TernaryProtocol(32, k=2, capacity=3)

    def rate(d):
        fits = [binom.pmf([2, 3], d, 2.0**-level).sum() for level in range(1, 5)]
        return np.prod(1 - np.array(fits))

    worst, failures = max(range(4, 33), key=rate), 0
    assert protocol.failure_rate == pytest.approx(rate(worst), rel=0.01)
    for seed in range(600):
        try:
            answer = protocol.bob(protocol.alice(range(2), seed), range(2, worst), 2, seed)
            assert set(answer) <= set(range(worst))
        except DecodeError:
            failures += 1
    low, high = binom.interval(0.9999, 600, protocol.failure_rate)
    assert low <= failures <= high


@pytest.mark.parametrize(
    ("n", "options", "message"),
    [
        (1000, {"capacity": 16}, "at most 4"),
        (2**20, {"capacity": 2}, "n must be"),
        (100, {"k": 3, "capacity": 2}, "capacity must be from 3"),
    ],
)
def test_a_search_that_cannot_run_is_refused(n, options, message):
    with pytest.raises(ValueError, match=message):
        TernaryProtocol(n, **options)
