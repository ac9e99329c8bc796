"""Small calls and sketches of few keys take shortcuts that must change no byte."""

import datetime
import decimal
import gc
import tracemalloc
import uuid
from collections import Counter

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sketches import (
    CompactSampler,
    DistinctCounter,
    DuplicateFinder,
    HeavyHitters,
    L0Sampler,
    LpSampler,
    SetRecovery,
    SparseRecovery,
    SupportFinder,
    from_bytes,
)
from sketches._core.rows import RowFormat
from sketches._core.sketch import ONE
from sketches._shared.batch import MAX_COUNT
from tests.sketches.helpers import filled, net_counts, state_of

MAKERS = {
    "L0Sampler": lambda: L0Sampler(10),
    "text": lambda: L0Sampler(10, key_type="hashed", key_bytes=0),
    "SupportFinder": lambda: SupportFinder(10),
    "SparseRecovery": lambda: SparseRecovery(1000),
    "DistinctCounter": DistinctCounter,
    "HeavyHitters": HeavyHitters,
    "SetRecovery": lambda: SetRecovery(1000),
    "CompactSampler": lambda: CompactSampler(2**32, 10),
    "LpSampler": lambda: LpSampler(1),
    "DuplicateFinder": lambda: DuplicateFinder(3000),
}


def dump_of(sketch, keys, deltas=ONE):
    """By the codec and the NumPy twin alone."""
    state = state_of(sketch.empty_like())
    for chunk in sketch._chunks(keys, deltas):
        state.add(chunk())
    return state.dump()


ROW = (1, "é", None, 2.5, b"x", True, 2**70, decimal.Decimal("1.50"), datetime.date(2024, 2, 29))
INTEGERS = [
    np.array([3, 0, 127, 3], dtype)[::step]
    for dtype in ("i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", ">i8")
    for step in (1, -2)
]


@pytest.mark.parametrize(
    ("key_type", "inputs"),
    [
        ("int64", [-(2**63), np.int8(-3), np.uint64(2**63 - 1), [1, np.int32(2)], *INTEGERS]),
        ("uint64", [2**64 - 1, [0, 2**63], np.array([2**64 - 1], np.uint64), *INTEGERS]),
        ("uuid", [uuid.UUID(int=3**80), [uuid.UUID(int=1), str(uuid.UUID(int=7**40)), b"x" * 16]]),
        ("str", ["", "日本", ["a" * 40, "b"]]),
        ("bytes", [b"", [b"\0" * 40, bytearray(b"b")]]),
        ("hashed", [7, "x" * 2000, None, ROW, [ROW, (1,), "a"], np.array([1, 2])]),
    ],
)
def test_small_calls_equal_the_general_path(key_type, inputs, backend):
    for keys in inputs:
        size = len(keys) if isinstance(keys, list | np.ndarray) else 1
        each = [-MAX_COUNT, MAX_COUNT, 0, 5][:size]
        for deltas in ONE, -3, np.int16(4), each, np.array(each), np.full(size, 2, np.uint8):
            sketch = SparseRecovery(4, key_type=key_type)
            sketch.update(keys) if deltas is ONE else sketch.update(keys, deltas=deltas)
            assert state_of(sketch).dump() == dump_of(sketch, keys, deltas)


@pytest.mark.parametrize(
    ("key_type", "values", "types"),
    [
        ("int64", [9, 3, 0, 127], ["int8", "uint16", "int32", "int64", "uint64"]),
        ("uint64", [9, 3, 0, 2**64 - 1], ["uint64"]),
        ("str", ["skipped", "", "日本", "a" * 40], ["string", "large_string"]),
        ("bytes", [b"skipped", b"", b"\xff", b"\0" * 40], ["binary", "large_binary"]),
    ],
)
def test_short_arrow_arrays_are_read_natively(key_type, values, types, backend, monkeypatch):
    wanted = dump_of(SparseRecovery(4, key_type=key_type), values[1:], [5, -1, 2])
    if backend != "numpy":
        monkeypatch.setattr(SparseRecovery, "_update", None)
    for name in types:
        sketch = SparseRecovery(4, key_type=key_type)
        sketch.update(pa.array(values, name)[1:], pa.array([None, 5, -1, 2], "int8")[1:])
        assert state_of(sketch).dump() == wanted


def with_offsets(offsets, values):
    """Text that Arrow has not checked in full."""
    buffers = [None, pa.py_buffer(np.array(offsets, np.int32)), pa.py_buffer(values)]
    return pa.Array.from_buffers(pa.string(), len(offsets) - 1, buffers)


@pytest.mark.parametrize(
    ("make", "keys", "deltas"),
    [
        (L0Sampler, np.array([1, 2**63], np.uint64), 1),
        (L0Sampler, np.array([True]), 1),
        (L0Sampler, np.array([1], "m8[s]"), 1),
        (L0Sampler, [1, True], 1),
        (L0Sampler, [1, 2], [1]),
        (L0Sampler, np.array([1, 2]), np.array([1])),
        (L0Sampler, np.array([1]), np.array([2**60])),
        (L0Sampler, np.array([1]), np.array([2**64 - 1], np.uint64)),
        (L0Sampler, 1, -(2**60)),
        (L0Sampler, pa.array([1, None]), 1),
        (L0Sampler, pa.array([2**63], "uint64"), 1),
        (L0Sampler, pa.array([1], "date32"), 1),
        (L0Sampler, [1, 2], pa.array([1, None])),
        (L0Sampler, [1, 2], pa.array([1])),
        (L0Sampler, [1], pa.array([2**60])),
        (lambda: L0Sampler(key_type="str"), pa.array(["a", None]), 1),
        (lambda: L0Sampler(key_type="str"), pa.array([b"a"]), 1),
        (lambda: L0Sampler(key_type="str", key_bytes=3), pa.array(["a", "four"]), 1),
        (lambda: L0Sampler(key_type="str"), with_offsets([0, 1, 2], "é".encode()), 1),
        (lambda: L0Sampler(key_type="str"), with_offsets([0, 9, 2], b"ab"), 1),
        (lambda: L0Sampler(key_type="uint64"), np.array([1, -1], np.int8), 1),
        (lambda: L0Sampler(key_type="str", key_bytes=3), ["a", "four"], 1),
        (lambda: L0Sampler(key_type="str"), "\ud800", 1),
        (lambda: L0Sampler(key_type="hashed", columns=["a", "b"]), [(1, 2), (1,)], 1),
        (lambda: L0Sampler(key_type="hashed"), (1, 1j), 1),
        (lambda: DuplicateFinder(10, start=-5), np.array([4, 5]), 1),
        (lambda: DuplicateFinder(10, start=-5), np.array([2**64 - 1], np.uint64), 1),
        (lambda: DuplicateFinder(10, start=2**64 - 10), -1, 1),
    ],
)
def test_a_small_call_refuses_what_a_large_one_does(make, keys, deltas, backend):
    sketch = make()
    with pytest.raises((TypeError, ValueError)):
        sketch.update(keys, deltas)
    assert sketch.is_empty()


ACTIONS = st.lists(
    st.tuples(
        st.sampled_from(["update", "keys", "merge", "subtract", "load", "read", "clear", "copy"]),
        st.sampled_from([1, 3, 60, 700]),
        st.integers(0, 2000),
        st.sampled_from([1, -1, 2**59, -(2**59)]),
    ),
    max_size=8,
)


@given(actions=ACTIONS)
def test_any_history_gives_the_bytes_of_its_counts(actions, backend):
    sketch, counts = L0Sampler(10), Counter()
    for action, size, start, delta in actions:
        keys = list(range(start % 5, start % 5 + size))
        if any(abs(counts[key]) >= 2**59 for key in keys):
            delta = 1
        if action == "update":
            sketch.update(keys, delta)
        elif action == "keys":
            for key in keys:
                sketch.update(key, delta)
        elif action == "merge":
            sketch += from_bytes(filled(L0Sampler(10), keys, delta).to_bytes())
        elif action == "subtract":
            sketch -= filled(L0Sampler(10), keys, -delta)
        else:
            keys = []
            if action == "clear":
                sketch.clear()
                counts.clear()
            elif action == "read":
                sketch.is_empty()
            else:
                sketch = (
                    from_bytes(sketch.to_bytes())
                    if action == "load"
                    else L0Sampler(10) - (-sketch.copy())
                )
        counts.update(dict.fromkeys(keys, delta))
    assert state_of(sketch).dump() == dump_of(sketch, counts)


@given(st.lists(st.tuples(st.integers(0, 3), st.sampled_from([1, -1, MAX_COUNT, -MAX_COUNT]))))
def test_netting_keeps_counts_and_the_range_of_a_delta(on_every_backend, updates):
    rows = np.array(updates, np.int64).tobytes()
    first, *others = on_every_backend(lambda: RowFormat(1, 0).net(rows))
    netted = np.frombuffer(first, np.int64).reshape(-1, 2).tolist()
    assert set(others) <= {first}
    assert net_counts(netted) == net_counts(updates)
    assert all(0 < abs(delta) <= MAX_COUNT for _, delta in netted)


@pytest.mark.parametrize("name", MAKERS)
@pytest.mark.parametrize("history", ["fed", "queried", "loaded", "merged"])
def test_a_sketch_of_five_keys_takes_at_most_4_kb(name, history):
    def five_keys(first):
        sketch = filled(MAKERS[name](), np.arange(first, first + 5))
        if history == "queried":
            sketch.to_bytes()
        elif history == "loaded":
            return from_bytes(sketch.to_bytes())
        elif history == "merged":
            return sum([sketch] * 20)
        return sketch

    kept = [five_keys(0)]
    tracemalloc.start()
    kept += [five_keys(first) for first in range(20)]
    gc.collect()
    used = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert used / 20 <= 4000


def test_many_updates_of_few_keys_need_no_tables(backend):
    sketch = L0Sampler(10)
    for step in range(5000):
        sketch.update(step % 5)
    _, tally, backlog = sketch._sketch_slot.view(False)
    assert tally.tables is None
    assert backend == "numpy" or len(tally.rows + backlog) <= 500
    assert sketch.sample() == dict.fromkeys(range(5), 1000)
