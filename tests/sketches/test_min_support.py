"""`L0Sampler(min_support=)`, against a sampler that leaves nothing out."""

import math

import msgpack
import numpy as np
import pytest
from scipy import stats

from sketches import FormatError, IncompatibleSketchError, L0Sampler, from_bytes
from sketches._cells.shape import first_level
from sketches._core import file
from tests.sketches.helpers import filled
from tests.sketches.test_golden import FOLDER


def test_the_default_is_in_neither_params_nor_files():
    plain, zero = L0Sampler(3), L0Sampler(3, min_support=0)
    assert "min_support" not in zero.params
    assert zero.to_bytes() == plain.to_bytes()
    large = L0Sampler(3, min_support=10**6)
    assert L0Sampler(**large.params).params["min_support"] == 10**6
    assert large.nbytes < plain.nbytes
    with pytest.raises(IncompatibleSketchError, match="min_support"):
        plain.merge(large)


@pytest.mark.parametrize("value", [-1, 1001, 1.5, True, None])
def test_a_bad_value_is_refused(value):
    with pytest.raises((TypeError, ValueError), match="min_support"):
        L0Sampler(max_support=1000, min_support=value)


@pytest.mark.parametrize("key_type", ["int64", "str"])
@pytest.mark.parametrize("size", [3, 700, 6000])
def test_the_sample_is_the_start_of_the_full_samplers(key_type, size, backend):
    keys = list(range(size)) if key_type == "int64" else list(map(str, range(size)))
    options = {"key_type": key_type, "key_bytes": 8, "seed": 4}
    deltas = np.arange(size) ** 3 - 5
    sketch = filled(L0Sampler(20, min_support=5000, **options), keys, deltas)
    full = list(filled(L0Sampler(20, **options), keys, deltas).sample().items())
    sample = from_bytes(sketch.to_bytes()).sample()
    assert list(sample.items()) == full[: len(sample)]
    assert (len(sample) == 20) if size > 5000 else (len(sample) < len(full) or size == 700)
    assert not sample.complete


@pytest.mark.parametrize("count", [1, -1, 2**32, 2**59])
def test_keys_that_are_left_out_are_never_overlooked(count, backend):
    for seed in range(20):
        sketch = filled(L0Sampler(2, min_support=2**30, seed=seed), [1, 2], count)
        estimate, sample = sketch.estimate_support(), sketch.sample()
        assert (len(sample), sample.complete, sketch.is_empty()) == (0, False, False)
        assert not estimate.exact and estimate.lower <= 2 <= estimate.upper
        assert sketch != sketch.empty_like()
        assert from_bytes(sketch.to_bytes()) == sketch
        sketch -= filled(sketch.empty_like(), [2, 1], count)
        assert sketch.is_empty() and sketch.sample().complete and sketch.estimate_support().exact


def test_the_answer_is_complete_if_no_key_is_left_out():
    kept = filled(L0Sampler(50, min_support=4000), np.arange(500)).sample()
    assert 5 < len(kept) < 50
    sketch = filled(L0Sampler(50, min_support=4000), list(kept))
    assert sketch.sample() == dict(kept) and sketch.sample().complete
    assert sketch.estimate_support().exact


@pytest.mark.parametrize("k", [1, 10, 1000, 10**6])
@pytest.mark.parametrize("rate", [0.5, 1e-6, 2**-64])
def test_the_levels_that_are_kept_hold_k_keys(k, rate):
    for least in np.geomspace(k, 2**50, 300).astype(int).tolist():
        if level := first_level(k, rate, least):
            assert stats.binom.cdf(k - 1, least, 0.5**level) < rate / 4
        assert least >> level < 2 * (k + 140 + 12 * math.isqrt(k) + 12)


def test_a_short_sample_is_uniform():
    hits = np.zeros(24)
    for seed in range(600):
        sketch = filled(L0Sampler(1, min_support=1000, seed=seed), list(range(24)), [1, -9] * 12)
        hits[list(sketch.sample())] += 1
    assert 400 < hits.sum() < 550  # each key is kept one time in 16
    assert stats.chisquare(hits).pvalue > 0.001


@pytest.mark.parametrize("size", [5, 40, 600, 20_000])
def test_the_interval_holds_the_support(size):
    keys = np.arange(size)
    estimates = [
        filled(L0Sampler(100, min_support=8000, seed=seed), keys).estimate_support(0.9)
        for seed in range(200)
    ]
    assert sum(each.lower <= size <= each.upper for each in estimates) >= 170
    assert np.median([each.upper - each.lower for each in estimates]) < 100 + 30 * math.sqrt(size)
    assert abs(np.mean([each.value for each in estimates]) - size) < 2 + 3 * math.sqrt(size)


@pytest.mark.parametrize("value", [-1, 2**61 - 1, None, 1.0])
def test_a_forged_checksum_is_refused(value):
    body = msgpack.unpackb(L0Sampler(min_support=10**6).to_bytes())[3]
    body["cells"]["left_out"] = value
    with pytest.raises(FormatError, match="left_out"):
        from_bytes(file.pack(body))


GOLDEN = {
    "int64": lambda: filled(
        L0Sampler(4, min_support=2000, seed=5), np.arange(3000) - 9, np.arange(3000) ** 4 + 1
    ),
    "str": lambda: filled(
        L0Sampler(2, min_support=500, key_type="str", key_bytes=6), list(map(str, range(600)))
    ),
}


@pytest.mark.parametrize("key_type", GOLDEN)
def test_the_golden_file_loads_and_is_made_again(key_type, backend):
    data = (FOLDER / f"L0Sampler-min_support-{key_type}.sketch").read_bytes()
    stored = from_bytes(data)
    assert GOLDEN[key_type]().to_bytes() == stored.to_bytes() == data
    assert len(stored.sample()) == stored.params["k"]
