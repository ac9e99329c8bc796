import copy
import pickle
import tracemalloc
from collections import defaultdict
from datetime import date, datetime

import msgpack
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sketches import (
    DistinctCounter,
    DuplicateFinder,
    FormatError,
    Grouped,
    HeavyHitters,
    IncompatibleSketchError,
    L0Sampler,
    LpSampler,
    SparseRecovery,
    from_bytes,
)
from sketches._core import file
from sketches._groups import table
from sketches._shared.sketching import Feed
from tests.sketches.helpers import filled, net_counts
from tests.sketches.test_extend import CountMin, Labelled

DAY = date(2024, 2, 29)
IN_ORDER = [None, -5, 7, 2**64 - 1, "", "7", "é", date.min, DAY, (None, "a"), (7,), (7, DAY)]


def grouped(like, keys, deltas=1, *, by, workers=1):
    sketch = Grouped(like)
    sketch.update(keys, deltas, by=by, workers=workers)
    return sketch


def contents(sketch):
    return {group: dict(member.recover()) for group, member in sketch.items()}


def test_groups_keep_their_types_and_sort_in_order(backend):
    sketch = grouped(SparseRecovery(2), range(len(IN_ORDER)), by=IN_ORDER[::-1])
    for same in sketch, from_bytes(sketch.to_bytes()), pickle.loads(pickle.dumps(sketch)):
        assert [(type(group), group) for group in same] == [(type(g), g) for g in IN_ORDER]
        assert same[np.int8(7)].recover() == {9: 1}
        assert [absent in same for absent in (8, 7.0, True, [7], ())] == [False] * 5
        assert same == sketch


STEPS = st.tuples(
    st.sampled_from(["update", "subtract", "merge loaded", "reload"]),
    st.lists(st.tuples(st.sampled_from([None, 1, "a"]), st.sampled_from([1, 3, 90])), max_size=3),
    st.sampled_from([1, -1]),
)


@settings(max_examples=25)
@given(st.lists(STEPS, max_size=6))
def test_any_history_gives_each_group_the_bytes_of_its_own_keys(backend, steps):
    like = SparseRecovery(100)
    sketch, updates, earlier = Grouped(like), defaultdict(list), []
    for action, runs, delta in steps:
        pairs = [(group, key) for group, size in runs for key in range(size)]
        by, keys = [group for group, _ in pairs], [key for _, key in pairs]
        if action == "update":
            sketch.update(keys, delta, by=by)
        elif action == "subtract":
            sketch -= grouped(like, keys, -delta, by=by)
        else:
            sketch += from_bytes(grouped(like, keys, delta, by=by).to_bytes())
            sketch = from_bytes(sketch.to_bytes()) if action == "reload" else sketch
        for group, key in pairs:
            updates[group].append((key, delta))
        expected = {group: net_counts(pairs) for group, pairs in updates.items()}
        earlier.append((sketch.copy(), {group: n for group, n in expected.items() if n}))
    for then, expected in earlier:
        assert contents(then) == expected
        assert (len(then), then.is_empty()) == (len(expected), not expected)
        direct = Grouped(like)
        for group, counts in expected.items():
            direct.update(counts, by=group)
            assert then[group].to_bytes() == filled(like.copy(), counts).to_bytes()
        assert then.to_bytes() == direct.to_bytes()


@pytest.mark.parametrize(
    "like",
    [
        DistinctCounter(error=0.1),
        HeavyHitters(3),
        L0Sampler(3, key_type="hashed"),
        LpSampler(1),
        DuplicateFinder(10**5),
        CountMin(64),
    ],
    ids=lambda like: type(like).__name__,
)
def test_every_class_can_be_grouped(like, monkeypatch):
    monkeypatch.setattr(table.GroupTable, "_batch_bytes", 2**17)
    keys = np.arange(40_000)
    by = np.minimum(keys % 97, 3) * (keys > 5)
    sketch = Grouped(like)
    with Feed(sketch) as feed:
        for part in np.array_split(np.random.default_rng(0).permutation(keys), 9):
            feed.add(part, part % 3 - 1, by=by[part])
    assert sketch == grouped(like, keys, keys % 3 - 1, by=by, workers=2)
    for group in range(4):
        assert sketch[group] == filled(like.copy(), keys[by == group], keys[by == group] % 3 - 1)
    assert type(sketch.total()) is type(like)
    assert sketch.total() == filled(like.copy(), keys, keys % 3 - 1)
    assert Grouped(**sketch.params) + pickle.loads(pickle.dumps(sketch)) == sketch
    assert (-sketch + sketch).to_bytes() == Grouped(like).to_bytes()


def test_a_long_input_on_threads(backend):
    keys = np.arange(300_000)
    sketch = grouped(DistinctCounter(), keys, by=iter((keys % 3).tolist()), workers=2)
    assert sketch[2] == filled(DistinctCounter(), keys[2::3])


@pytest.mark.parametrize("repeats", [1, 200])
@pytest.mark.parametrize(
    ("column", "groups"),
    [
        (lambda n: np.array([3, -1] * n, np.int8), [3, -1]),
        (lambda n: np.array([3, -1] * n, ">i4"), [3, -1]),
        (lambda n: np.array([2**40, 2**63] * n, np.uint64), [2**40, 2**63]),
        (lambda n: np.ma.masked_equal([3, 0] * n, 0), [3, None]),
        (lambda n: np.array(["b", "a"] * n), ["b", "a"]),
        (lambda n: np.array([DAY, "NaT"] * n, "M8[D]"), [DAY, None]),
        (lambda n: pd.Series(["b", np.nan] * n, dtype=object), ["b", None]),
        (lambda n: pd.Series([3, None] * n, dtype="Int64"), [3, None]),
        (lambda n: pd.Categorical(["b", None] * n, ["z", "b"]), ["b", None]),
        (lambda n: pl.Series(["b", None] * n), ["b", None]),
        (lambda n: pa.chunked_array([[DAY], [None]] * n, pa.date32()), [DAY, None]),
        (lambda n: pa.table({"g": ["b", "a"] * n}), ["b", "a"]),
        (lambda n: pa.table({"g": ["b", None] * n, "h": [1, 2] * n}), [("b", 1), (None, 2)]),
        (lambda n: np.array([[1, 2, 3], [1, 5, 3]] * n), [(1, 2, 3), (1, 5, 3)]),
        (lambda n: iter([pd.DataFrame({"g": [4, 5]})] * n), [4, 5]),
    ],
)
def test_by_takes_any_column_or_table(column, groups, repeats):
    sketch = grouped(SparseRecovery(2), [10, 20] * repeats, by=column(repeats))
    assert contents(sketch) == {groups[0]: {10: repeats}, groups[1]: {20: repeats}}
    assert set(map(repr, sketch)) == set(map(repr, groups))


@pytest.mark.parametrize(
    ("by", "message"),
    [
        ([1, 1.0], "1.0 at position 1: .* not float"),
        ([1, True], "position 1: .* not bool"),
        (pd.Series([1, None]), "dtype is Int64"),
        ([DAY, datetime(2024, 1, 1)], "take the date"),
        ([1, 2**64], "position 1: an integer must"),
        (["a", "\ud800"], "position 1: .*surrogate"),
        ([(1, 2), (1, (2,))], "position 1: .*not tuple"),
        (pd.DataFrame({"a": [1, 2], "b": [1, (2,)]}), "position 1 in column 'b'"),
        ([1], "more keys than groups"),
        ([1, 2, 3], "more groups than keys"),
        ({1, 2}, "no order"),
        (b"ab", "not bytes"),
        ((), "at least one field"),
    ],
)
def test_a_bad_group_is_refused_and_nothing_changes(by, message):
    sketch = grouped(SparseRecovery(5), 1, by=1)
    with pytest.raises((TypeError, ValueError), match=message):
        sketch.update([1, 2], by=by)
    assert contents(sketch) == {1: {1: 1}}


def test_a_member_is_a_copy_and_like_is_left_alone():
    like = filled(Labelled("east"), 1)
    sketch = grouped(like, np.arange(5000), by="a")
    sketch["a"].update(np.arange(5000), -1)
    assert sketch["a"] == filled(L0Sampler(5), np.arange(5000))
    assert copy.deepcopy(sketch)["a"].labels == pickle.loads(pickle.dumps(sketch))["a"].labels
    assert like.sample() == {1: 1}
    sketch.clear()
    with pytest.raises(KeyError):
        sketch["a"]


def test_what_cannot_be_grouped_or_merged():
    for like in Grouped(L0Sampler()), L0Sampler:
        with pytest.raises(TypeError, match="like must be"):
            Grouped(like)
    with pytest.raises(IncompatibleSketchError, match="seed: 0 and 1"):
        Grouped(L0Sampler()) + Grouped(L0Sampler(seed=1))
    with pytest.raises(IncompatibleSketchError, match="class: 'L0Sampler' and 'DistinctCounter'"):
        Grouped(L0Sampler()) + Grouped(DistinctCounter())
    with pytest.raises(TypeError, match="needs by"), Feed(Grouped(L0Sampler())) as feed:
        feed.add([1])


def test_past_the_limit_of_memory_nothing_changes(monkeypatch):
    like = DistinctCounter(error=0.05)
    sketch = grouped(like, np.arange(50_000), by=np.arange(50_000) % 50)
    other = grouped(like, np.arange(50_000), by=np.arange(50_000) % 50 + 50)
    before, too_large = sketch.to_bytes(), (sketch + other).to_bytes()
    monkeypatch.setattr(table, "MAX_STATE_BYTES", sketch.nbytes + 1000)
    with pytest.raises(ValueError, match="the groups would take over"):
        sketch.update(np.arange(5000), by=np.arange(5000))
    with pytest.raises(ValueError, match="the groups would take over"):
        sketch += other
    assert sketch.to_bytes() == before
    monkeypatch.setattr(table, "MAX_STATE_BYTES", len(too_large))
    with pytest.raises(FormatError, match="the groups would take over"):
        from_bytes(too_large)


def test_no_file_is_written_that_could_not_be_loaded(monkeypatch):
    sketch = grouped(L0Sampler(10), np.arange(500), by=np.arange(500) % 50)
    monkeypatch.setattr(table, "MAX_STATE_BYTES", sketch.nbytes)
    with pytest.raises(ValueError, match="the groups would take over"):
        sketch.to_bytes()


def test_groups_that_come_and_go_leave_nothing():
    sketch = Grouped(DistinctCounter(error=0.25))
    for group in range(40):
        for delta in 1, -1:
            sketch.update(np.arange(3 if group % 2 else 3000), delta, by=group)
    assert (sketch.nbytes, len(sketch)) == (0, 0)


@pytest.mark.parametrize("loaded", [False, True])
def test_a_group_of_ten_keys_takes_at_most_1_kb(loaded):
    keys = np.arange(3000)
    grouped(DistinctCounter(error=0.05), keys, by=keys % 300).to_bytes()
    tracemalloc.start()
    sketch = grouped(DistinctCounter(error=0.05), keys, by=keys % 300)
    sketch = from_bytes(sketch.to_bytes()) if loaded else sketch
    used = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert used / 300 <= 1000
    assert used / 2 <= sketch.nbytes <= 2 * used


@pytest.mark.parametrize(
    "change",
    [
        {"groups": [2, 1]},
        {"groups": [1, 1]},
        {"groups": [1]},
        {"groups": [1, 1.5]},
        {"groups": [1, [[2]]]},
        {"groups": [1, {"days": 2**40}]},
        {"cells": [b"\xdd\xff\xff\xff\xff", b""]},
        {"cells": [1, 2]},
    ],
)
def test_a_forged_file_is_refused(change):
    body = msgpack.unpackb(grouped(L0Sampler(), [1, 2], by=[1, 2]).to_bytes())[3]
    with pytest.raises(FormatError):
        from_bytes(file.pack(body | {"cells": body["cells"] | change}))
    with pytest.raises(FormatError, match="cannot hold groups"):
        from_bytes(file.pack(body | {"options": {"class": "Grouped"}}))


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table])
def test_the_name_of_a_column_as_the_group_is_warned_of(make, recwarn):
    table = make({"user": [1, 2], "country": ["NO", "SE"]})
    grouped = Grouped(DistinctCounter(key_type="hashed", columns=["user"]))
    grouped.update(table, by="user")
    grouped.update(table, by="NO")
    assert not recwarn
    with pytest.warns(UserWarning, match="one group of that name") as caught:
        grouped.update(table, by="country")
    assert caught[0].filename == __file__
    assert list(grouped) == ["NO", "country", "user"]


def test_a_class_is_no_sketch():
    with pytest.raises(TypeError, match="not the class DistinctCounter"):
        Grouped(DistinctCounter)
