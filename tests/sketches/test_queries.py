import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sketches import DecodeError, Estimate, L0Sampler, SparseRecovery, SupportFinder
from tests.sketches.helpers import EXACT, ask, filled, net_counts

keys = st.integers(-3, 3) | st.integers(-(2**63), 2**63 - 1)
deltas = st.integers(-2, 2) | st.integers(-(2**54), 2**54)


@pytest.mark.parametrize("kind", EXACT)
@given(updates=st.lists(st.tuples(keys, deltas), max_size=40))
def test_a_small_support_comes_back_whole(kind, backend, updates):
    sketch = filled(kind(40), [key for key, _ in updates], [delta for _, delta in updates])
    before = sketch.to_bytes()
    entries = ask(sketch)
    assert entries == net_counts(updates)
    assert entries.complete
    assert sketch.is_empty() == (not entries)
    assert kind is L0Sampler or list(entries) == sorted(entries)
    assert sketch.to_bytes() == before


@pytest.mark.parametrize("kind", [SupportFinder, L0Sampler])
@pytest.mark.parametrize("k", [1, 2, 100])
@pytest.mark.parametrize("times", [1.1, 2, 1000])
def test_a_large_support_gives_k_keys(kind, k, times, on_every_backend):
    size = max(k + 1, int(k * times))
    sketch = filled(kind(k), np.arange(size), np.arange(size) + 1)
    first, *others = on_every_backend(lambda: ask(sketch))
    assert len(first) == k
    assert not first.complete
    assert all(0 <= key < size and count == key + 1 for key, count in first.items())
    assert all(list(other.items()) == list(first.items()) for other in others)


def test_recovery_past_capacity_is_whole_or_an_error(backend):
    assert filled(SparseRecovery(100), range(110)).recover() == dict.fromkeys(range(110), 1)
    for size in (250, 100_000):
        with pytest.raises(DecodeError, match="capacity of 100"):
            filled(SparseRecovery(100), np.arange(size)).recover()


def test_counts_that_cancel_in_a_cell_are_not_taken_for_none(backend):
    sketch = filled(SparseRecovery(1), [1, 2, 3, 4] * 100, [1, -1, -1, 1] * 100)
    assert not sketch.is_empty()


def test_a_sample_is_a_prefix_of_one_order():
    everything = list(filled(L0Sampler(5000), range(5000)).sample())
    sampler = filled(L0Sampler(50), range(5000))
    assert list(sampler.sample()) == everything[:50] != sorted(everything[:50])
    assert list(sampler.sample(7)) == everything[:7]
    assert sampler.sample(0) == {}
    assert not sampler.sample(0).complete
    sampler.update(everything[50::2], -1)
    assert list(sampler.sample()) == everything[:50]
    with pytest.raises(ValueError, match="k must be from 0 to 50, not 51"):
        sampler.sample(51)


@pytest.mark.parametrize("kind", EXACT)
@pytest.mark.parametrize("count", [2**60, -(2**60), 2**61 - 1, 2**61, 2**64])
def test_a_count_out_of_range_is_an_error(kind, count, backend):
    whole, rest = divmod(abs(count), 2**59)
    sketch = filled(
        kind(3),
        [5] * (whole + 1),
        np.sign(float(count)).astype(int) * np.array([2**59] * whole + [rest]),
    )
    with pytest.raises(DecodeError, match="range"):
        ask(sketch)


def test_a_count_may_leave_the_range_and_return(backend):
    sketch = filled(SparseRecovery(1), [5] * 40, 2**59)
    sketch.update([5] * 39, -(2**59))
    assert sketch.recover() == {5: 2**59}


def test_far_past_max_support_is_an_error():
    sampler = filled(L0Sampler(3, max_support=10), np.arange(10**5))
    for query in (sampler.sample, sampler.estimate_support):
        with pytest.raises(DecodeError, match="max_support=10"):
            query()


@pytest.mark.parametrize("size", [0, 1, 100, 150])
def test_a_small_support_is_counted_exactly(size):
    assert filled(L0Sampler(100), range(size)).estimate_support() == Estimate(
        size, size, size, True
    )


def test_the_interval_grows_with_confidence():
    sampler = filled(L0Sampler(100), np.arange(10**4))
    narrow, wide = sampler.estimate_support(0.5), sampler.estimate_support(confidence=0.999)
    assert wide.lower < narrow.lower < narrow.value == wide.value < narrow.upper < wide.upper
    for confidence in (0, 1, 95, float("nan")):
        with pytest.raises(ValueError, match="confidence"):
            sampler.estimate_support(confidence)


def test_estimates_notice_a_stream_that_depends_on_the_seed():
    sampler = filled(L0Sampler(1000), np.arange(10**5))
    sample = list(sampler.sample())
    for dependent in (filled(L0Sampler(100), sample), filled(sampler, sample[:200], -1)):
        with pytest.raises(DecodeError, match="depends on the seed"):
            dependent.estimate_support()
    assert 600 < filled(L0Sampler(100, seed=1), sample).estimate_support().value < 1400


def test_entries_are_a_read_only_mapping():
    entries = filled(SparseRecovery(5, key_type="uint64"), [2**64 - 1, 3], [-2, 7]).recover()
    assert repr(entries) == f"Entries({{3: 7, {2**64 - 1}: -2}}, complete=True)"
    for copy in (entries, pickle.loads(pickle.dumps(entries))):
        keys, counts = copy.to_numpy()
        assert (keys.dtype, counts.dtype) == (np.uint64, np.int64)
        assert (keys.tolist(), counts.tolist(), copy.complete) == ([3, 2**64 - 1], [7, -2], True)
    with pytest.raises(TypeError):
        entries[3] = 1
    with pytest.raises(AttributeError):
        entries.complete = False


@pytest.mark.parametrize(("key_type", "make"), [("int64", int), ("str", str), ("hashed", str)])
def test_matches_marks_the_recovered_keys(key_type, make):
    keys = [make(number << 40) for number in range(3000)]
    sampler = filled(L0Sampler(20, key_type=key_type), keys)
    entries = sampler.sample()
    chosen = {key.fields[0] if key_type == "hashed" else key for key in entries}
    for given_as in (entries, list(entries)):
        assert sampler.matches(given_as, keys).tolist() == [key in chosen for key in keys]
    assert sampler.matches([], keys).tolist() == [False] * 3000
    assert sampler.matches(entries, []).dtype == bool
    with pytest.raises(TypeError, match="collection of keys"):
        sampler.matches("12", keys)
