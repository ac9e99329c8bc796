"""Small calls on a `Grouped` wait in its backlog, and must act just as all other calls do."""

import pickle
import threading
from collections import Counter
from datetime import date, datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sketches import DistinctCounter, GraphSketch, Grouped, L0Sampler, Sketch, SparseRecovery
from sketches._core import store
from sketches._groups import table
from sketches._shared.backend import backend

pytestmark = pytest.mark.skipif(backend() == "numpy", reason="only kernels have the short way")

DAY = date(2024, 2, 29)
SHORT = [None, 0, 1, -(2**63), 2**64 - 1, "", "1", "é\0", "x" * 45, DAY, (1,), (None, "a", DAY)]
LONG = ["x" * 46, "é" * 23, (DAY,) * 6]
ODD = [np.int64(1), np.int8(1), np.str_("1"), float("nan"), (np.int32(1),)]
BAD = [True, 1.0, (True,), (1.0,), (), ((1,),), 2**64, "\ud800", b"1", datetime(2024, 2, 29), [1]]


def waiting(sketch):
    return len(sketch._sketch_slot.view(False)[2])


def contents(sketch):
    return {
        (group, key): count
        for group, member in sketch.items()
        for key, count in member.recover().items()
    }


def outcome(sketch, keys, deltas, by, **options):
    try:
        return sketch.update(keys, deltas, by=by, **options)
    except (TypeError, ValueError) as error:
        return type(error), str(error)


@pytest.mark.parametrize("group", SHORT + LONG, ids=repr)
def test_a_short_group_waits_and_comes_back_as_it_was(group):
    sketch = Grouped(SparseRecovery(3))
    sketch.update(7, 2, by=group)
    assert bool(waiting(sketch)) == (group in SHORT)
    assert repr(contents(sketch)) == repr({(group, 7): 2})
    assert not waiting(sketch)


GROUPS = st.sampled_from(SHORT * 3 + LONG + ODD + BAD)
FEW = st.integers(0, 3)
BY = (
    GROUPS
    | st.lists(GROUPS, max_size=3)
    | st.lists(st.sampled_from([(1,), (2,)]), max_size=3)
    | st.builds(
        np.array, st.lists(FEW, max_size=3), st.sampled_from(["i8", "u1", ">i4", "?", "f8"])
    )
)
DELTAS = st.sampled_from([1, -1, 0, 2**60, None, 1.0]) | st.lists(FEW, max_size=3)


@pytest.mark.parametrize(
    ("options", "key"),
    [
        ({}, FEW),
        ({"key_type": "str"}, st.sampled_from(["", "a", "b" * 99])),
        ({"key_type": "hashed"}, st.tuples(FEW, st.sampled_from([None, "a"]))),
    ],
    ids=["int64", "str", "hashed"],
)
@settings(max_examples=150)
@given(data=st.data())
def test_both_ways_give_the_same_bytes_or_the_same_refusal(options, key, data):
    short, long = (Grouped(SparseRecovery(4, **options)) for _ in range(2))
    calls = st.tuples(key | st.lists(key, max_size=3), DELTAS, BY)
    for call in data.draw(st.lists(calls, min_size=1, max_size=6)):
        assert outcome(short, *call) == outcome(long, *call, workers=2)
        assert not waiting(long)
    assert short.to_bytes() == long.to_bytes()


@pytest.mark.parametrize("read_before", [False, True])
def test_every_verb_sees_what_waits(read_before):
    def made():
        sketch = Grouped(SparseRecovery(3))
        sketch.update(1, by="a")
        assert not read_before or len(sketch) == 1
        sketch.update([2, 3], [5, -1], by=["a", DAY])
        assert waiting(sketch)
        return sketch

    counts = {("a", 1): 1, ("a", 2): 5, (DAY, 3): -1}
    for same in made().copy(), pickle.loads(pickle.dumps(made())), made().empty_like() + made():
        assert contents(same) == counts
    assert contents(-made()) == {place: -count for place, count in counts.items()}
    assert contents(made() + made()) == {place: 2 * count for place, count in counts.items()}
    assert (made() - made()).is_empty()
    assert made() == made() != made().empty_like()
    assert made().total().recover() == {1: 1, 2: 5, 3: -1}
    assert (len(made()), DAY in made(), made()[DAY].recover()) == (2, True, {3: -1})
    (cleared := made()).clear()
    assert not contents(cleared)


def test_threads_that_fill_the_backlog_many_times_lose_nothing():
    sketch, rng = Grouped(SparseRecovery(20)), np.random.default_rng(0)
    updates = rng.integers([0, 0, -2], [30, 20, 3], (3, 30_000, 3)).tolist()

    def work(share):
        for group, key, delta in share:
            sketch.update(key, delta, by=group)

    threads = [threading.Thread(target=work, args=[share]) for share in updates]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    counts = Counter()
    for group, key, delta in (update for share in updates for update in share):
        counts[group, key] += delta
    assert contents(sketch) == {place: count for place, count in counts.items() if count}


@pytest.mark.parametrize("like", [DistinctCounter(error=0.25), L0Sampler(1)], ids=type)
def test_nothing_waits_that_could_pass_the_limit_of_memory(monkeypatch, like):
    for module in store, table:
        monkeypatch.setattr(module, "MAX_STATE_BYTES", limit := 10 * like.nbytes + 20_000)
    sketch, taken, ever_waited = Grouped(like), [], False
    with pytest.raises(ValueError, match="the groups would take over"):
        for key in range(10**6):
            sketch.update(key, by=key % 50)
            taken.append(key)
            ever_waited |= bool(waiting(sketch))
    assert ever_waited
    assert sketch.nbytes <= limit
    (whole := like.empty_like()).update(taken)
    assert sketch.total() == whole


def test_graphs_do_not_wait_since_they_grow():
    sketch = Grouped(GraphSketch(5))
    sketch.update((1, 2), by="a")
    assert not waiting(sketch)
    assert list(sketch) == ["a"]


def test_the_update_of_the_base_class_cannot_leave_out_the_group():
    with pytest.raises(TypeError, match="needs by"):
        Sketch.update(Grouped(L0Sampler()), 1)
