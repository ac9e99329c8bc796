import json
import math
import zlib

import numpy as np
import pytest

from lowerbounds import SubsetCode, SyndromeProtocol, from_sketch, run
from lowerbounds._trials import entropy_bits
from sketches import SupportFinder
from tests.lowerbounds.protocols import Faulty, SendAll, Smuggler
from turnstile_cli._protocols import NAMES, protocol_named


def test_the_papers_parameters_save_bits_from_a_support_finder():
    protocol = from_sketch(lambda seed: SupportFinder(failure_rate=2**-64, seed=seed), 2**20)
    report = run(protocol, trials=1)
    assert report.round_success >= 39 / 64
    assert 0 < report.saved_bits < report.message_bits
    assert report.verdict == "consistent"


def test_a_report_holds_the_lengths_of_real_codes(monkeypatch):
    lengths, decode = [], SubsetCode.decode
    monkeypatch.setattr(
        SubsetCode, "decode", lambda code, data: lengths.append(len(data)) or decode(code, data)
    )
    report = run(Faulty(5000, failure_rate=0.5), trials=5, m=100, K=3, fresh_process=False)
    assert report.code_bits == pytest.approx(8 * np.mean(lengths))
    assert report.message_bits == 6400
    assert report.entropy_bits == pytest.approx(math.log2(math.comb(5000, 100)))
    assert report.saved_bits == pytest.approx(report.entropy_bits - report.code_bits + 6400)
    assert 0.3 < report.round_success < 0.7
    assert report.round_success == pytest.approx(np.mean(report.success_by_round))
    assert json.loads(report.to_json())["saved_bits"] == report.saved_bits
    assert all(axes.get_title() and axes.get_ylabel() for axes in report.plot().axes)
    assert run(Faulty(5000, failure_rate=0.5), trials=5, m=100, K=3, fresh_process=False) == report


def test_entropy_is_accurate_at_the_largest_universe():
    assert entropy_bits(2**62, 500) == pytest.approx(math.log2(math.comb(2**62, 500)), abs=1e-6)


@pytest.mark.parametrize(("padding", "reason"), [(0, "shorter than the entropy"), (999, "copy")])
def test_a_set_kept_on_the_protocol_is_impossible(padding, reason):
    report = run(Smuggler(2**14, padding), trials=2)
    assert report.verdict == "impossible"
    assert reason in report.reason


@pytest.mark.parametrize(
    ("ticket", "reason"),
    [
        (lambda message: bytes(999), "copy"),
        (lambda message: zlib.crc32(message).to_bytes(4), "shorter than the entropy"),
    ],
)
def test_a_set_kept_in_a_closure_is_impossible(ticket, reason):
    cloakroom = {}

    class Cloakroom(SendAll):
        def alice(self, x, seed):
            message = super().alice(x, seed)
            cloakroom[seed, ticket(message)] = message
            return ticket(message)

        def bob(self, message, y, size, seed):
            return super().bob(cloakroom[seed, message], y, size, seed)

    report = run(Cloakroom(2**16), trials=1)
    assert report.verdict == "impossible"
    assert reason in report.reason


@pytest.mark.parametrize("fault", ["raises", "silent", "guesses"])
@pytest.mark.parametrize("scheme", ["masked", "subsampled", "naive"])
def test_failing_half_the_queries_is_overclaimed(fault, scheme):
    report = run(Faulty(2**12, fault=fault), scheme=scheme, trials=1, fresh_process=False)
    assert report.verdict == "overclaimed"
    assert ("Bob is out" in report.reason) == (fault == "raises")


def test_the_binomial_test_separates_a_true_rate_from_a_tenth_of_it():
    for seed in range(15):
        for claim, verdict in [(0.3, "consistent"), (0.03, "overclaimed")]:
            protocol = Faulty(64, share=0.3, failure_rate=claim)
            assert (
                run(protocol, trials=8, seed=seed, m=8, K=1, fresh_process=False).verdict == verdict
            )


@pytest.mark.parametrize("name", NAMES)
def test_honest_protocols_are_consistent(name):
    protocol = protocol_named(name, 256, failure_rate=0.1, m=64)
    for seed in range(3):
        assert run(protocol, trials=1, seed=seed, m=64, K=4).verdict == "consistent"


def test_failures_that_only_adaptive_queries_cause_are_not_held_against_a_protocol():
    report = run(SyndromeProtocol(2**12, failure_rate=2**-16), scheme="naive", trials=2, m=512)
    assert report.round_success < 0.5
    assert report.verdict == "consistent"


def test_a_protocol_that_never_fails_gets_the_proofs_parameters():
    report = run(Faulty(2**12, share=0, failure_rate=0), trials=1)
    assert (report.m, report.K, report.verdict) == (512, 4, "consistent")
