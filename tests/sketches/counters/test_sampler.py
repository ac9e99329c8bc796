import itertools
import uuid
from collections import Counter

import msgpack
import numpy as np
import pytest
from scipy.stats import chisquare

from benchmarks.uneven import VECTORS, draw, excess_distance, signed
from sketches import DecodeError, LpSampler
from sketches._core import file
from sketches._counters import search
from tests.sketches.counters.helpers import counted
from tests.sketches.helpers import filled, state_of

POWERS = [0.5, 1, 1.5, 2]
MANY = 3000  # more keys than the exact table gives back


@pytest.mark.parametrize("p", POWERS)
@pytest.mark.parametrize("name", VECTORS)
def test_draws_are_those_of_an_exact_race(name, p):
    drawn, ideal, errors, failed = draw(signed(VECTORS[name](p)), p, 5, range(8))
    assert failed == 0
    assert np.mean(drawn[:, 0] == ideal[:, 0]) > 0.8
    assert np.mean([np.isin(a, b) for a, b in zip(drawn, ideal, strict=True)]) > 0.9
    assert errors.max() < 0.1


@pytest.mark.parametrize("p", [0.5, 1.5])
def test_first_draws_follow_the_weights(p):
    counts = signed(VECTORS["Zipf"](p))[:MANY]
    assert excess_distance(counts, p, draw(counts, p, 1, range(400)).drawn[:, 0]) < 0.04


@pytest.mark.parametrize("p", [0.7, 2])
def test_pairs_follow_sampling_without_replacement(p):
    counts, trials = {1: 3, 2: -4, 3: 6}, 1000
    seen = Counter(
        tuple(filled(LpSampler(p, 2, seed=seed), [1, 2, 3], [3, -4, 6]).sample())
        for seed in range(trials)
    )
    weights = {key: abs(count) ** p for key, count in counts.items()}
    total, pairs = sum(weights.values()), list(itertools.permutations(counts, 2))
    exact = [weights[a] / total * weights[b] / (total - weights[a]) for a, b in pairs]
    assert chisquare([seen[pair] for pair in pairs], trials * np.array(exact)).pvalue > 1e-3


def test_a_small_support_comes_back_whole_and_exact(backend):
    counts = {0: 1, -1: -(2**60) + 1, -(2**63): 2**60 - 1, 2**63 - 1: -1}
    assert counted(LpSampler(0.5, 9), counts).sample() == counts
    assert LpSampler(1).sample() == {}


@pytest.mark.parametrize("p", POWERS)
def test_light_keys_are_drawn_after_giants_of_the_largest_count(p):
    giants = {-(2**63): 2**60 - 1, 2**63 - 1: -(2**60) + 1, -1: 10**15}
    sampler = counted(LpSampler(p, 40), dict.fromkeys(range(MANY), 1) | giants)
    sample = sampler.sample()
    assert len(sample) == 40
    assert list(sample.items())[2] == (-1, 10**15)
    assert all(abs(count - giants.get(key, 1)) <= 1 for key, count in sample.items())
    assert all(key in giants or key in range(MANY) for key in sample)
    assert sampler.sample() == sample


def test_a_removed_key_leaves_no_trace(backend):
    sampler = filled(LpSampler(0.5, 3), range(MANY))
    before = sampler.to_bytes()
    sampler.update(-5, 10**15)
    assert next(iter(sampler.sample())) == -5
    sampler.update(-5, -(10**15))
    assert sampler.to_bytes() == before
    assert -5 not in sampler.sample()


@pytest.mark.parametrize("light", [0, MANY])
@pytest.mark.parametrize("doublings", [4, 40, 69, 130])
def test_weights_past_the_range_are_an_error(doublings, light):
    giant = filled(LpSampler(1), -1, 2**59)
    for _ in range(doublings):
        giant += giant
    assert not giant.is_empty()
    with pytest.raises(DecodeError, match=r"range.*2\*\*60"):
        (giant + filled(LpSampler(1), range(light))).sample()


@pytest.mark.parametrize(
    ("options", "make_key"),
    [
        ({"key_type": "uint64"}, lambda i: 2**64 - 1 - i),
        ({"key_type": "uuid"}, lambda i: uuid.UUID(int=i)),
        ({"key_type": "uuid"}, lambda i: uuid.UUID(int=i << 64)),
        ({"key_type": "str", "key_bytes": 12}, lambda i: f"日本{i}"),
        ({"key_type": "bytes", "key_bytes": 7}, lambda i: i.to_bytes(2) + b"\0" * (i % 5)),
    ],
    ids=range(5),
)
def test_every_key_type_is_spelled_out(options, make_key, on_every_backend):
    counts = {make_key(i): 10**6 // (i + 1) for i in range(MANY)}

    def build():
        sampler = counted(LpSampler(1, 4, **options), counts)
        return sampler.to_bytes(), tuple(sampler.sample().items())

    ((_, sample),) = set(on_every_backend(build))
    assert len(sample) == 4
    assert all(count == pytest.approx(counts[key], rel=0.05) for key, count in sample)


def test_hashed_rows_are_found_in_their_source():
    rows = [(i, "x" * (i % 60)) for i in range(MANY)]
    sampler = filled(LpSampler(1, 3, key_type="hashed"), rows)
    sample = sampler.sample()
    marked = np.flatnonzero(sampler.matches(sample, rows))
    assert sorted(int(key.fields[0]) for key in sample) == marked.tolist()


def test_no_key_is_confirmed_that_the_stream_lacks(monkeypatch):
    """Offered the near misses of every heavy key, the check rows pass only true keys."""
    counters = state_of(filled(LpSampler(2), range(20_000), 100)).counters
    true = search.heavy_spellings(counters, 20, 2**-40)
    near = (true[:, None] ^ np.arange(256, dtype=np.uint64)[:, None] << np.uint64(56)).reshape(
        -1, 1
    )
    monkeypatch.setattr(search, "_candidates", lambda *_: near)
    assert len(true) > 5
    assert set(search.heavy_spellings(counters, 20, 2**-40).ravel()) <= set(true.ravel())
    assert counters.hashing.read(true)[0].max() < 20_000


@pytest.mark.parametrize(
    "options", [{"p": 0.49}, {"p": 2.01}, {"p": float("nan")}, {"p": "1"}, {"k": 0}], ids=str
)
def test_bad_options_are_named(options):
    with pytest.raises((TypeError, ValueError), match=f"^{next(iter(options))} must"):
        LpSampler(**{"p": 1} | options)


def test_an_enormous_sampler_is_refused():
    with pytest.raises(ValueError, match="at most 2 GiB"):
        LpSampler(2, 100_000)


def test_counters_in_which_nothing_stands_out_are_an_error(backend):
    sampler = filled(LpSampler(1), range(MANY))
    body = msgpack.unpackb(sampler.to_bytes())[3]
    body["cells"]["counters"] = state_of(LpSampler(1)).counters.dump()
    sampler = LpSampler.from_bytes(file.pack(body))
    with pytest.raises(DecodeError, match="too few keys"):
        sampler.sample()
