import json
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sketches
from lowerbounds import SubsetCode, URProtocol, from_sketch, run
from lowerbounds._reductions import _first_outside
from turnstile_cli._protocols import protocol_named


@pytest.mark.parametrize(
    ("make", "k"),
    [
        (lambda seed: sketches.SparseRecovery(50, seed=seed), 1),
        (lambda seed: sketches.SupportFinder(3, seed=seed), 3),
        (lambda seed: sketches.L0Sampler(3, seed=seed, key_type="uint64"), 3),
        (lambda seed: sketches.CompactSampler(1000, 3, seed=seed), 3),
        (lambda seed: sketches.CompactSampler(2**32, seed=seed), 1),
        (lambda seed: sketches.SetRecovery(50, seed=seed), 1),
        (lambda seed: sketches.LpSampler(1, 3, seed=seed), 3),
        (lambda seed: sketches.DuplicateFinder(1000, start=-70, seed=seed), 1),
        (lambda seed: sketches.DuplicateFinder(1000, start=2**64 - 1000, seed=seed), 1),
    ],
)
def test_each_sketch_solves_the_relation(make, k):
    protocol = from_sketch(make, 1000)
    assert isinstance(protocol, URProtocol)
    assert (protocol.n, protocol.k, protocol.failure_rate) == (1000, k, 1e-6)
    x = np.linspace(0, 999, 50).astype(np.int64)
    message = protocol.alice(x, 9)
    for y in (x[:0], x[::2], x[1:], x[:-1]):
        answer = set(from_sketch(make, 1000).bob(message, y, 50, 9))
        assert len(answer) == min(k, 50 - len(y))
        assert answer <= set(x.tolist()) - set(y.tolist())


class Tally:
    def __init__(self, counts=()):
        self.counts = Counter(dict(counts))

    def update(self, keys, delta=1):
        for key in keys.tolist():
            self.counts[key] += delta

    def to_bytes(self):
        return json.dumps(list(self.counts.items())).encode()


TALLY = {"load": lambda data: Tally(json.loads(data)), "failure_rate": 2**-64}


def first_repeat(tally):
    assert tally.counts.total() == 301
    return next((key for key, count in tally.counts.items() if count > 1), None)


@pytest.mark.parametrize(
    ("reduction", "query"), [("support", lambda tally: +tally.counts), ("duplicate", first_repeat)]
)
def test_a_users_class_becomes_a_protocol(reduction, query):
    protocol = from_sketch(lambda seed: Tally(), 300, query=query, reduction=reduction, **TALLY)
    report = run(protocol, trials=2)
    assert (report.verdict, report.round_success, report.failed_queries) == ("consistent", 1, 0)


@given(y=st.sets(st.integers(0, 30)), count=st.integers(1, 30))
def test_bobs_ids_are_the_first_outside_his_set(y, count, monkeypatch):
    monkeypatch.setattr("lowerbounds._reductions._CHUNK", 7)
    ids = np.concatenate(list(_first_outside(np.array(sorted(y), np.int64), count)))
    assert ids.tolist() == [i for i in range(99) if i not in y][:count]


def test_sparse_recovery_needs_room_for_the_set():
    protocol = from_sketch(lambda seed: sketches.SparseRecovery(100, seed=seed), 2**16)
    with pytest.raises(ValueError, match=r"capacity=100 .* raise its capacity"):
        SubsetCode(protocol)
    assert SubsetCode(protocol, m=100).m == 100


@pytest.mark.parametrize(
    ("make", "options", "error", "message"),
    [
        (lambda seed: Tally(), {}, TypeError, "pass load, query, reduction, failure_rate"),
        (lambda seed: Tally(), TALLY | {"query": len, "reduction": "x"}, ValueError, "'x'"),
        (lambda seed: None, {}, TypeError, "lacks update and to_bytes"),
        (sketches.L0Sampler(), {}, TypeError, "function of a seed"),
        (sketches.L0Sampler, {}, TypeError, "lambda seed: L0Sampler"),
        (lambda seed: sketches.L0Sampler(), {}, ValueError, "ignores its argument"),
        (lambda seed: sketches.L0Sampler(seed=seed), {"k": 2}, ValueError, "from 1 to 1, not 2"),
        (lambda seed: sketches.L0Sampler(seed=seed, key_type="str"), {}, ValueError, "'str'"),
        (lambda seed: sketches.CompactSampler(99, seed=seed), {}, ValueError, "n=99"),
        (lambda seed: sketches.HeavyHitters(seed=seed), {}, TypeError, "sampler .* pass query"),
        (lambda seed: sketches.DuplicateFinder(99, seed=seed), {}, ValueError, "n=99"),
        (lambda seed: sketches.DuplicateFinder(100, seed=seed), {"k": 2}, ValueError, "must be 1"),
    ],
)
def test_what_cannot_be_a_protocol_is_refused(make, options, error, message):
    with pytest.raises(error, match=message):
        from_sketch(make, 100, **options)


def test_the_compact_sampler_is_near_its_floor():
    report = run(protocol_named("compact", 2**16), trials=1, m=2048, K=32)
    assert (report.verdict, report.failed_queries) == ("consistent", 0)
    assert report.message_bits / 20 < report.saved_bits < report.message_bits


def test_protocols_are_found_by_short_name_or_class_name():
    for name in ("finder", "SupportFinder", "support-finder"):
        assert "SupportFinder" in repr(protocol_named(name, 100))
    for name in ("", "s", "bloom"):
        with pytest.raises(ValueError, match="one of finder, sampler"):
            protocol_named(name, 100)
    with pytest.raises(ValueError, match="no failure rate below"):
        protocol_named("ternary", 100)
