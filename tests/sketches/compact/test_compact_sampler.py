import itertools
import tracemalloc
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom, chisquare, hypergeom

import sketches
from sketches import CompactSampler, DecodeError, Grouped, IncompatibleSketchError
from sketches._compact.layout import Layout
from sketches.extend import check_sketch
from tests.sketches.compact import specification


@pytest.mark.parametrize(
    "like",
    [
        CompactSampler(2**32),
        CompactSampler(2, max_count=1),
        CompactSampler(300, 5, max_count=1, failure_rate=0.5),
        CompactSampler(10**6 + 3, 2, max_count=2**30 - 1, seed=9),
    ],
    ids=repr,
)
def test_it_keeps_the_rules_of_a_sketch(like, backend):
    check_sketch(like)


@given(
    n=st.sampled_from([1, 2, 21, 4096, 4097, 10**6, 2**32 - 1, 2**32]),
    k=st.sampled_from([1, 2, 9]),
    max_count=st.sampled_from([1, 1000, 2**30 - 1]),
    seed=st.integers(0, 2**64 - 1),
    data=st.data(),
)
def test_the_sample_is_the_first_keys_with_their_counts(n, k, max_count, seed, data):
    sizes = st.integers(-max_count, max_count) | st.sampled_from([-max_count, max_count])
    counts = data.draw(st.dictionaries(st.integers(0, n - 1), sizes, max_size=40))
    sketch = CompactSampler(n, k, max_count=max_count, seed=seed)
    sketch.update({key: count + 2**50 for key, count in counts.items()})
    sketch = sketches.from_bytes(sketch.to_bytes())
    sketch.update(list(counts), -(2**50))
    live = {key: count for key, count in counts.items() if count}
    order = sorted(zip(specification.positions(n, seed, live), live.items(), strict=True))
    for wanted in {0, 1, k}:
        sample = sketch.sample(wanted)
        assert list(sample.items()) == [item for _, item in order[:wanted]]
        assert sample.complete == (len(live) <= wanted)


@pytest.mark.parametrize(("n", "size"), [(2**32, 10**5), (5000, 5000), (2**20, 64)])
def test_the_largest_sample_has_exact_counts(n, size):
    rng = np.random.default_rng(n)
    keys, counts = rng.choice(n, size, replace=False), rng.choice([-1000, -1, 1, 1000], size)
    sketch = CompactSampler(n, 64, failure_rate=2**-64)
    sketch.update(keys, counts, workers=2)
    sample = sketch.sample()
    assert (len(sample), sample.complete) == (64, size == 64)
    assert sample.items() <= dict(zip(keys.tolist(), counts.tolist(), strict=True)).items()


@pytest.mark.parametrize("max_count", [1, 1000])
def test_a_count_beyond_the_limit_is_right_or_refused(max_count):
    outcomes = Counter()
    for seed in range(12):
        levels = Layout(64, 3, max_count, 1e-6, seed).levels
        hidden = int(np.prod([*{level.prime for level in levels}]))  # zero in every field
        for large in max_count + 1, hidden, -hidden, hidden + 1, 2**32, 2**60 - 1:
            counts = {5: large, 6: 1, 40: -1}
            sketch = CompactSampler(64, 3, max_count=max_count, seed=seed)
            sketch.update(counts)
            try:
                assert sketch.sample() == counts
                outcomes["right"] += 1
            except DecodeError as error:
                assert f"max_count={max_count:,}" in str(error)
                outcomes["refused"] += 1
            sketch.update([6, 40], [-1, 1])
            assert not sketch.is_empty()
            assert not sketch.sample(0).complete
    assert outcomes["right"] and outcomes["refused"] >= 60


@pytest.mark.parametrize(("n", "stride"), [(100, 1), (4097, 1), (4097, 64), (2**32, 2**16)])
def test_every_ordered_pair_is_equally_likely(n, stride):
    keys, pairs = [stride * i for i in range(4)], Counter()
    for seed in range(600):
        sketch = CompactSampler(n, 2, seed=seed)
        sketch.update(keys, [1, -1, 1000, 5])
        pairs[tuple(sketch.sample())] += 1
    assert chisquare([pairs[pair] for pair in itertools.permutations(keys, 2)]).pvalue > 1e-4


def exact_failure_rate(n, k, failure_rate, support):
    """The chance of an overfull level with fewer than k keys before it, if shuffles are uniform."""
    c, before, rate = specification.capacity(k, failure_rate), np.arange(min(k, support)), 0
    for start, end, _ in specification.levels(n, c, 1):
        reached = hypergeom.pmf(before, n, start, support)
        rate += np.nansum(reached * hypergeom.sf(c, n - start, end - start, support - before))
    return rate


@pytest.mark.parametrize(("k", "claim"), [(1, 0.5), (1, 2**-64), (5, 1e-6), (64, 0.5), (64, 1e-6)])
def test_the_exact_failure_rate_is_under_the_claim_and_not_far_under(k, claim):
    c = specification.capacity(k, claim)
    supports = {c + 1, c + k, *np.geomspace(1, 10**4, 25).astype(int).tolist()}
    assert claim / 100 < max(exact_failure_rate(10**4, k, claim, s) for s in supports) <= claim


@pytest.mark.parametrize(("k", "stride", "support"), [(1, 1, 3), (1, 256, 10), (3, 1, 9)])
def test_measured_failures_match_the_exact_rate(k, stride, support):
    keys, failures = range(0, stride * support, stride), 0
    for seed in range(800):
        sketch = CompactSampler(2**16, k, failure_rate=0.25, seed=seed)
        sketch.update(keys)
        try:
            assert sketch.sample().items() <= dict.fromkeys(keys, 1).items()
        except DecodeError:
            failures += 1
    low, high = binom.interval(0.9999, 800, exact_failure_rate(2**16, k, 0.25, support))
    assert 0 < low <= failures <= high < 200


def test_a_sketch_of_few_keys_holds_no_tables():
    like = CompactSampler(2**32, 64)
    like.update(1)
    tracemalloc.start()
    held = [CompactSampler(2**32, 64) for _ in range(200)]
    for sketch in held:
        sketch.update([1, 2, 3])
    used = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert used / len(held) < 1000 < like.nbytes / 10


def test_each_group_has_the_sketch_of_its_own_keys():
    like, keys = CompactSampler(10**6, 2), np.arange(3000)
    groups = np.minimum(keys, 5)
    grouped = Grouped(like)
    grouped.update(keys, 2, by=groups)
    grouped = sketches.from_bytes(grouped.to_bytes())
    for group in range(6):
        alone = like.empty_like()
        alone.update(keys[groups == group], 2)
        assert grouped[group].to_bytes() == alone.to_bytes()
    assert grouped[3].sample() == {3: 2}


def test_dask_gives_the_bytes_of_one_process():
    import dask.array

    keys, whole = np.arange(20_000) * 7, CompactSampler(2**32)
    parts = sketches.dask.sketch(dask.array.from_array(keys, 3000), whole)
    whole.update(keys)
    assert parts.compute(scheduler="threads").to_bytes() == whole.to_bytes()


@pytest.mark.parametrize("keys", [10, -1, [1, 10], np.array([3] * 5000 + [10]), [1.5], "a"])
def test_a_bad_key_changes_nothing(keys, backend):
    sketch = CompactSampler(10)
    sketch.update(4)
    with pytest.raises((TypeError, ValueError), match=r"n - 1 = 9|integer"):
        sketch.update(keys)
    assert sketch.sample() == {4: 1}


def test_bad_options_are_named():
    for name, value in ("n", 0), ("n", 2**32 + 1), ("k", 65), ("max_count", 2**30):
        with pytest.raises(ValueError, match=f"^{name} must be from 1 to"):
            CompactSampler(**{"n": 10, name: value})
    with pytest.raises(ValueError, match="k must be from 0 to 2"):
        CompactSampler(10, 2).sample(3)
    with pytest.raises(IncompatibleSketchError, match="max_count: 1000 and 999"):
        CompactSampler(10) + CompactSampler(10, max_count=999)
