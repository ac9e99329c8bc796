import uuid

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import set_bound
from benchmarks.simulation import PATTERNS
from sketches import DecodeError, FormatError, SetRecovery, from_bytes
from sketches._core import file
from sketches._sets import shape
from sketches.extend import check_sketch
from tests.sketches.helpers import filled, net_counts, state_of
from tests.sketches.sets.support import KEYS, SIGNS, difference, signs


@pytest.mark.parametrize("key_type", KEYS)
def test_it_is_a_linear_sketch(key_type):
    check_sketch(SetRecovery(20, key_type=key_type))


@pytest.mark.parametrize("key_type", ["int64", "uint64", "uuid"])
def test_it_tells_the_side_of_each_key_in_key_order(key_type, backend):
    entries = filled(SetRecovery(4, key_type=key_type), KEYS[key_type], SIGNS).recover()
    assert list(entries.items()) == sorted(zip(KEYS[key_type], SIGNS, strict=True))
    assert entries.complete
    assert SetRecovery(4, key_type=key_type).recover() == {}


@pytest.mark.parametrize("columns", [None, ["a", "b"]])
def test_digests_find_their_rows_and_can_be_deleted(columns):
    rows = [*KEYS["hashed"], ("kept", "out")]
    sketch = filled(SetRecovery(4, key_type="hashed", columns=columns), rows[:4], SIGNS)
    entries = sketch.recover()
    assert {(key.fields, key.truncated) for key in entries} == {(("",), True)}
    added = [key for key, count in entries.items() if count > 0]
    assert sketch.matches(added, rows).tolist() == [True, False, False, True, False]
    sketch.update({key: -count for key, count in entries.items()})
    assert sketch.is_empty()


def test_uuids_that_share_their_halves_are_told_apart():
    keys = [uuid.UUID(int=high << 64 | low) for high in range(20) for low in range(20)]
    entries = filled(SetRecovery(400, key_type="uuid"), keys, signs(400)).recover()
    assert entries == dict(zip(keys, signs(400).tolist(), strict=True))


def test_a_full_sketch_of_a_thousand_keys_is_under_16_kb():
    sketch, truth = difference(1000, 1000)
    assert len(sketch.to_bytes()) <= 16_000
    assert from_bytes(sketch.to_bytes()).recover() == truth
    assert len(filled(sketch, np.arange(10**5)).to_bytes()) <= 16_000


@given(
    st.lists(st.tuples(st.integers(0, 12), st.sampled_from([1, -1, 1, -1, 2, -3, 256, 2**55]))),
    st.integers(0, 5),
)
def test_any_counts_give_the_right_answer_or_an_error(updates, seed):
    sketch, truth = SetRecovery(13, seed=seed), net_counts(updates)
    for key, delta in updates:
        sketch.update(key, delta)
    assert sketch.is_empty() == (not truth)
    if all(abs(count) == 1 for count in truth.values()):
        assert sketch.recover() == truth
    else:
        with pytest.raises(DecodeError, match="net count other than"):
            sketch.recover()


@pytest.mark.parametrize("count", [2, -3, 5, 257, 2**32, 2**59])
def test_one_other_count_among_many_is_never_lost(count):
    for seed in range(40):  # at 2**59 a value vanishes from its cells one time in 32
        sketch = filled(difference(100, 60, seed=seed)[0], -1, count)
        with pytest.raises(DecodeError):
            sketch.recover()


def test_an_overfull_sketch_is_right_or_refuses():
    outcomes = set()
    for size in range(300, 700, 2):
        sketch, truth = difference(300, size, seed=size)
        try:
            outcomes.add(sketch.recover() == truth)
        except DecodeError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize(("capacity", "seeds"), [(1, 20), (2, 150), (30, 150), (1000, 30)])
def test_failures_are_rarer_than_promised(pattern, capacity, seeds):
    keys, failed = PATTERNS[pattern](capacity), 0
    for seed in range(seeds):
        sketch = filled(SetRecovery(capacity, failure_rate=2**-5, seed=seed), keys, signs(capacity))
        try:
            assert sketch.recover() == dict(zip(keys.tolist(), signs(capacity), strict=True))
        except DecodeError:
            failed += 1
    assert failed <= seeds / 32


def test_a_large_sketch_is_read_back():
    sketch, truth = difference(50_000, 50_000)
    assert sketch.recover() == truth


@given(st.integers(2, 3000), st.integers(1, 64))
def test_pairs_that_share_all_cells_take_a_quarter_of_the_rate_at_most(capacity, bits):
    assert set_bound.pairs_share(capacity, bits) <= 0.25


def test_the_rate_of_such_pairs_is_computed_rightly():
    layout = set_bound.Layout(14, 20, 0, 1)
    places = layout.places(layout.values_of(np.arange(200_000, dtype=np.uint64)[:, None]))
    same = (places[::2] == places[1::2]).all(axis=1).sum()
    expected = 100_000 * set_bound.pair_rate(14, 20)
    assert expected > 200
    assert abs(same - expected) < 4 * expected**0.5


@pytest.mark.parametrize("key_type", ["int64", "hashed"])
def test_every_backend_writes_and_peels_alike(key_type, on_every_backend):
    """The table is nearly full and comes in pieces, so false keys are found and taken back."""

    def run():
        sketch = SetRecovery(1000, key_type=key_type)
        sketch.update(np.arange(1133), signs(1133))
        table = state_of(sketch)
        uses, cells = np.zeros(table.layout.cells, np.uint8), table.layout.cells
        found = [
            table.peel(uses, range(at, min(at + 40, cells))).tolist() for at in range(0, cells, 40)
        ]
        assert sum(map(len, found)) > 1133
        assert table.is_empty()
        sketch.update(np.arange(7) << 40, [0, 2**60 - 1, 1 - 2**60, 3, -2, 255, 2**32])
        sketch.update(np.arange(70_001), -5)
        return sketch.to_bytes(), found, uses.tolist()

    first, *others = on_every_backend(run)
    assert all(other == first for other in others)


@pytest.mark.parametrize("failure_rate", [0.5, 1e-6, 2**-64])
def test_shrinking_gives_the_bytes_of_a_smaller_sketch(failure_rate, backend):
    large = difference(5000, 300, failure_rate=failure_rate, tag="t")[0]
    for capacity in 1, 77, 5000:
        small = difference(capacity, 300, failure_rate=failure_rate, tag="t")[0]
        assert large.shrink(capacity).to_bytes() == small.to_bytes()
    large.shrink(5000).update(np.arange(10**4))
    assert len(large.recover()) == 300
    with pytest.raises(ValueError, match="capacity must be from 1 to 5,000"):
        large.shrink(5001)


def test_shrinking_keeps_a_subclass():
    class Replica(SetRecovery):
        host = ""

    sketch = Replica(10)
    sketch.host = "east"
    assert (type(sketch.shrink(2)), sketch.shrink(2).host) == (Replica, "east")


@pytest.mark.parametrize("failure_rate", [0.5, 2**-64])
def test_the_largest_capacity_fits_the_kernels(failure_rate):
    options = {"failure_rate": failure_rate, "key_type": "uuid"}
    table = SetRecovery(shape.MAX_CAPACITY, **options)._sketch_store.blueprint.blank
    assert table.nbytes <= 2**31
    assert table.layout.cells < 2**27
    assert table.layout.blocks.counts.max() <= 208


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"capacity": 0}, ValueError, "capacity"),
        ({"capacity": 2**25 + 1}, ValueError, "capacity"),
        ({"key_type": "str"}, ValueError, "A SparseRecovery keeps text"),
        ({"key_type": int}, TypeError, "key_type must be one of"),
        ({"columns": ["a"]}, ValueError, "columns needs"),
    ],
)
def test_bad_options_are_refused(options, error, words):
    with pytest.raises(error, match=words):
        SetRecovery(**{"capacity": 5} | options)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"checksum": b"\xff" * 8}, "outside the field"),
        ({"occupied": b"\x01\x00"}, "'occupied'"),
        ({"occupied": bytes(100) + b"\x01"}, "'occupied'"),
        ({"occupied": b"\x03"}, "'records' has the wrong length"),
        ({"records": bytes(9)}, "empty cell"),
    ],
)
def test_malformed_cells_are_refused(change, words):
    cells = {"checksum": bytes(8), "occupied": b"\x01", "records": b"\x01" * 9}
    with pytest.raises(DecodeError, match="do not match their checksum"):
        from_bytes(file.pack(SetRecovery(1)._header() | {"cells": cells})).recover()
    with pytest.raises(FormatError, match=words):
        from_bytes(file.pack(SetRecovery(1)._header() | {"cells": cells | change}))
