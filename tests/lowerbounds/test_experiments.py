import json
import math

import numpy as np
import pytest

from lowerbounds import SyndromeProtocol, experiments, run
from tests.lowerbounds.protocols import SendAll
from turnstile_cli._protocols import protocol_named

SMALL = SyndromeProtocol(2**16, failure_rate=2**-16)


def test_masking_keeps_bob_right_after_the_naive_decoder_is_stuck():
    series = experiments.success_by_round(SMALL, trials=4, m=2048, K=8).series
    assert series["naive"][0] == 1
    assert np.mean(series["naive"][-8:]) < 0.3
    assert np.mean(series["masked"][-8:]) > 0.8


def test_saved_bits_are_runs_and_grow_with_a_small_K():
    curves = experiments.saved_by_K(SMALL, [1, 4], trials=2)
    assert curves.series["saved"][0] == pytest.approx(run(SMALL, trials=2).saved_bits)
    assert curves.series["saved"][1] > 2 * curves.series["saved"][0]


def test_tuning_squeezes_out_an_eighth_of_the_message():
    report = run(SMALL, trials=2, seed=3, **experiments.tune(SMALL))
    assert report.message_bits / 8 < report.saved_bits < report.message_bits


def test_tuning_respects_its_limit_and_a_sketchs_capacity():
    options = experiments.tune(SendAll(2**16), max_rounds=40)
    assert 20 < run(SendAll(2**16), trials=1, fresh_process=False, **options).rounds <= 40
    assert experiments.tune(protocol_named("recovery", 2**16, m=100))["m"] == 100


@pytest.mark.parametrize(("over", "x"), [("n", 2**14), ("k", 32), ("failure_rate", 16)])
def test_scaling_sets_both_bounds_beside_the_theory(over, x):
    protocol = SyndromeProtocol(2**14, k=32, failure_rate=2**-16)
    curves = experiments.scaling([protocol], over=over, scheme="subsampled", trials=1)
    (message,), (saved,), (theory,) = curves.series.values()
    assert (curves.x, theory) == ((x,), 32 * 9**2)
    assert 0 < saved < message == run(protocol, scheme="subsampled", trials=1).message_bits
    assert json.loads(curves.to_json())["series"]["saved"] == [saved]
    (axes,) = curves.plot().axes
    assert "SyndromeProtocol" in axes.get_title()
    assert "bits" in axes.get_ylabel()


def test_lemma_1_holds_and_is_tight():
    curves = experiments.adaptivity(bits=6, points=3)
    exact, bound, printed = map(np.array, curves.series.values())
    same, other = 0.5 + 0.5 / 64, 0.5 / 64
    halfway = 6 + same * math.log2(same) + 63 * other * math.log2(other)
    assert curves.x == pytest.approx((0, halfway, 6))
    assert exact == pytest.approx([1 / 64, same, 1])
    assert ((exact <= bound) & (bound <= exact + 1 / 6 + 1e-12)).all()
    assert printed[1] < exact[1]


def entropy(shares):
    return -sum(share * math.log2(share) for share in shares)


def test_the_printed_form_of_lemma_1_fails_by_the_numbers_that_the_docs_give():
    """Eight bits, copied half of the time. The information is H(query) - H(query | seed)."""
    same, other = 1 / 2 + 1 / 512, 1 / 512
    information = 8 - entropy([same] + [other] * 255)
    printed = (information + entropy([1 / 256, 255 / 256])) / 8
    halfway = [values[1] for values in experiments.adaptivity(points=3).series.values()]
    assert halfway == pytest.approx([same, (information + 1) / 8, printed])
    for figure in (same, printed):
        assert f"{figure:.3f}" in experiments.adaptivity.__doc__
