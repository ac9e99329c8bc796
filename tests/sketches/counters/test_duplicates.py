import warnings
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chisquare

from benchmarks.uneven import STREAMS, repeats, tally_finds
from sketches import Audit, DecodeError, DuplicateFinder, SketchError
from sketches._counters import coverage
from tests.sketches.counters.helpers import counted
from tests.sketches.helpers import filled, state_of


@pytest.mark.parametrize("name", STREAMS)
def test_find_gives_a_duplicate_in_any_order_and_from_shards(name, on_every_backend):
    n, start = 20_000, -77
    counts = STREAMS[name](n)
    ids = np.repeat(np.arange(n), counts) + start
    assert len(ids) == n + 1
    whole = filled(DuplicateFinder(n, start=start), ids)
    shards = np.array_split(np.random.default_rng(0).permutation(ids), 3)

    def from_shards():
        merged = sum(filled(whole.empty_like(), shard) for shard in shards)
        return merged.to_bytes(), merged.find()

    assert set(on_every_backend(from_shards)) == {(whole.to_bytes(), whole.find())}
    assert counts[whole.find() - start] > 1


@pytest.mark.parametrize("name", STREAMS)
def test_failures_stay_under_the_promise(name):
    tally = tally_finds(STREAMS[name](10_000), 0.05, range(120))
    assert tally.failed + tally.wrong <= 0.05 * tally.trials


@pytest.mark.parametrize("share", [0.02, 0.5, 0.97])
def test_a_short_stream_without_repeats_seldom_gives_an_id(share):
    counts = (np.arange(30_000) < share * 30_000).astype(np.int64)
    tally = tally_finds(counts, 0.05, range(80))
    assert tally.wrong <= 0.05 * tally.trials
    assert tally.failed + tally.wrong == tally.trials


def test_a_heavy_id_is_found_when_few_are_missing():
    assert tally_finds(repeats(1, 400, 30_000), 1e-6, range(20)) == (20, 0, 0)


@pytest.mark.parametrize("n", [1, 2, 3, 512, 513, 4096, 4097, 70_001])
def test_a_permutation_has_no_duplicate(n, backend):
    finder = filled(DuplicateFinder(n, start=10), np.arange(n) + 10)
    assert finder.find() is None
    assert finder.audit() == Audit({}, [], complete=True)
    finder.update(9 + n)
    assert finder.find() == 9 + n


@given(st.integers(1, 6000), st.integers(1, 12), st.data())
def test_audit_and_find_against_counting(n, k, data):
    times = st.sampled_from([0, 2, 3, 2**60 - 1])
    odd = data.draw(st.dictionaries(st.integers(0, n - 1), times, max_size=k + 2))
    finder = counted(DuplicateFinder(n, k=k), dict.fromkeys(range(n), 1) | odd)
    duplicated, missing, complete = finder.audit()
    listed = duplicated | dict.fromkeys(missing, 0)
    assert listed.items() <= odd.items()
    assert (len(listed), complete) == (min(k, len(odd)), len(odd) <= k)
    assert (missing, list(duplicated)) == (sorted(missing), sorted(duplicated))
    assert finder.find() in ({key for key, count in odd.items() if count} or {None})


def test_a_sampled_audit_is_uniform_whatever_the_counts():
    n, seen = 5000, Counter()
    counts = np.ones(n, np.int64)
    counts[:20] = [0, 0, 2, 10**9] * 5
    for seed in range(300):
        audit = filled(DuplicateFinder(n, k=4, seed=seed), np.arange(n), counts).audit()
        seen.update([*audit.duplicated, *audit.missing])
    assert sorted(seen) == list(range(20))
    assert chisquare(list(seen.values())).pvalue > 1e-3


@pytest.mark.parametrize("start", [-(2**63), 2**63 - 5000, 2**63 - 9, 2**64 - 5000])
def test_ranges_at_the_ends_of_64_bits(start, backend):
    last = start + 4999
    finder = filled(DuplicateFinder(5000, start=start), [*range(start + 1, last + 1), last])
    assert finder.audit() == ({last: 2}, [start], True)
    assert finder.matches([last], [start, last]).tolist() == [False, True]


@pytest.mark.parametrize("bad", [9, 110, -1, 2**70, 1.5, None])
def test_an_id_outside_the_range_is_refused_with_its_position(bad):
    finder = DuplicateFinder(100, start=10)
    with pytest.raises((TypeError, ValueError), match=rf"{bad}.* position 2"):
        finder.update([10, 109, bad])
    assert finder.is_empty()


def test_a_late_refusal_changes_nothing():
    finder = DuplicateFinder(300_000)
    with pytest.raises(ValueError, match=r"position 300,?000.*from 0 to 299999"):
        finder.update(np.arange(300_001))
    assert finder.is_empty()


def test_a_negative_count_is_an_error():
    finder = filled(DuplicateFinder(10), range(10))
    finder.update(4, -3)
    for query in (finder.audit, finder.find):
        with pytest.raises(SketchError, match="id 4 has the negative count -2"):
            query()


def test_a_negative_count_outside_the_sample_is_an_error_but_large_counts_are_not():
    finder = filled(DuplicateFinder(10**6), [1, 2, 3], [1, -1, 1])
    for query in (finder.audit, finder.find):
        with pytest.raises(ValueError, match="an id has a negative count"):
            query()
    crowded = filled(DuplicateFinder(10**5), range(10**5), 2**59)
    assert list(crowded.audit().duplicated.values()) == [2**59] * 32


@pytest.mark.parametrize("n", [10**12, 2**48])
def test_a_vast_range_with_a_short_stream_answers_without_a_pass(n, backend):
    finder, checked = filled(DuplicateFinder(n), [5, n - 1, 12345]), []
    audit = finder.audit(progress=lambda done, total: checked.append(done))
    assert (len(audit.missing), audit.complete) == (32, False)
    assert max(checked) < 1000
    assert finder.find() is None
    finder.update(n - 1)
    assert finder.find() == n - 1
    with pytest.raises(DecodeError, match="has 5,000 ids"):
        filled(finder.empty_like(), range(5000)).find()


def test_progress_covers_one_pass_and_can_stop_it():
    n, calls = 400_000, []
    finder = filled(DuplicateFinder(n), np.arange(n))
    before = finder.to_bytes()
    assert finder.find(progress=lambda *call: calls.append(call)) is None
    assert calls == sorted(set(calls))
    assert calls[-1] == (n, n)

    def interrupt(done, total):
        if done > n // 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        finder.audit(progress=interrupt)
    assert finder.to_bytes() == before
    with pytest.raises(TypeError, match="progress"):
        finder.audit(progress=True)


@pytest.mark.parametrize("query", ["find", "audit"])
def test_a_query_of_hours_says_so_at_its_start(query, monkeypatch):
    monkeypatch.setattr(coverage, "_IDS_BEFORE_ESTIMATE", 2**14)
    finder = DuplicateFinder(2**48)
    finder.update(state_of(finder).positions.at(np.arange(2**14)))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises(RuntimeWarning, match="hours"):
            getattr(finder, query)()
        getattr(filled(DuplicateFinder(2**16), np.arange(2**16)), query)()


@pytest.mark.parametrize(
    "options",
    [{"n": 0}, {"n": 2**48 + 1}, {"n": 9.0}, {"start": 2**64 - 8}, {"k": 0}, {"k": 2**64}],
    ids=str,
)
def test_bad_options_are_named(options):
    with pytest.raises((TypeError, ValueError), match=f"^{next(iter(options))} must"):
        DuplicateFinder(**{"n": 9} | options)
