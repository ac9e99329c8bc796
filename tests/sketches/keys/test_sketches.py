"""The hard keys, through the public classes."""

from uuid import UUID

import numpy as np
import pyarrow as pa
import pytest

from sketches import L0Sampler, SparseRecovery, SupportFinder

pytestmark = pytest.mark.usefixtures("backend")


def test_an_integer_is_one_key_in_every_dtype():
    sketch = SparseRecovery(4)
    sketch.update(np.array([5], np.int8))
    sketch.update(np.array([-1], np.int16))
    assert sketch.recover() == {-1: 1, 5: 1}
    sketch.update(np.array([5], np.uint64), -1)
    sketch.update(-1, -1)
    assert sketch.is_empty()


@pytest.mark.parametrize(
    ("key_type", "keys"),
    [
        ("int64", [-(2**63), -1, 0, 2**63 - 1]),
        ("uint64", [0, 2**63, 2**64 - 1]),
        ("uuid", [UUID(int=0), UUID(int=1), UUID(int=2**64), UUID(int=2**128 - 1)]),
        ("bytes", [b"", b"a", b"a\0", b"\xff" * 40]),
        ("str", ["", "é", "日本", "🎉"]),
    ],
)
def test_extreme_keys_come_back(key_type, keys):
    for kind, query in [
        (SparseRecovery, "recover"),
        (SupportFinder, "find"),
        (L0Sampler, "sample"),
    ]:
        sketch = kind(4, key_type=key_type)
        sketch.update(keys)
        assert getattr(sketch, query)() == dict.fromkeys(keys, 1)


@pytest.mark.parametrize("keys", [[1, 2**63], [1, 1.5], [1, float("nan")], pa.array([1, None])])
def test_a_refused_key_changes_nothing(keys):
    sketch = SparseRecovery(4)
    sketch.update(9)
    with pytest.raises((TypeError, ValueError), match="position 1"):
        sketch.update(keys)
    assert sketch.recover() == {9: 1}


def test_the_digests_of_text_are_pinned():
    sketch = SparseRecovery(4, key_type="hashed")
    sketch.update(["é", "日本", "🎉", (1, None, b"\1")])
    assert {key.fields: key.digest for key in sketch.recover()} == {
        ("é",): 0x90326970AB18793AF7940A006CF10CB3,
        ("日本",): 0xDFF42E25F2262BC42B62F62EFC6320D2,
        ("🎉",): 0x38970CA20BE2F4D1F40D93AF73EC17D6,
        ("1", None, "\\x01"): 0xF538972BB60FA610201579D181B4A6CB,
    }


def test_the_boundaries_of_fields_tell_rows_apart():
    keys = [(1, 11), (11, 1), ("a,b", "c"), ("a", "b,c"), None, "", "NULL", ("", ""), "007", 7]
    sketch = SparseRecovery(10, key_type="hashed")
    sketch.update(keys)
    assert list(sketch.recover().values()) == [1] * len(keys)


def test_large_counts_of_text_keys_are_exact():
    sketch = SparseRecovery(4, key_type="str")
    sketch.update(["twice", "twice", "many", "few"], [1, 1, 2**32, -(2**59)])
    assert sketch.recover() == {"twice": 2, "many": 2**32, "few": -(2**59)}


@pytest.mark.parametrize("key_type", ["int64", "uint64", "hashed"])
def test_batching_and_layout_leave_no_trace(key_type):
    keys = np.arange(100) << 32
    single = L0Sampler(5, key_type=key_type)
    for key in keys.tolist():
        single.update(key)
    for source in (keys.tolist(), keys[::-1], np.stack([keys, keys], 1)[:, 1], keys.astype(">u8")):
        sketch = single.empty_like()
        sketch.update([])
        sketch.update(source)
        assert sketch.to_bytes() == single.to_bytes()


def test_recovered_rows_can_be_found_and_deleted():
    table = pa.table({"id": range(300), "note": ["日本" * (i % 9) for i in range(300)]})
    sketch = SparseRecovery(20, key_type="hashed", key_bytes=21, columns=["id", "note"])
    sketch.update(table, workers=2)
    sketch.update(table[10:].to_pandas(), -1)
    entries = sketch.recover()
    assert {key.truncated for key in entries} == {False, True}
    assert np.flatnonzero(sketch.matches(entries, table)).tolist() == list(range(10))
    assert np.flatnonzero(sketch.matches([(9, "")], table)).tolist() == [9]
    sketch.update(list(entries), -1)
    assert sketch.is_empty()


def test_matches_does_not_miss_the_entries_of_another_seed():
    source, other = (SparseRecovery(4, key_type="hashed", seed=seed) for seed in (1, 2))
    source.update("short")
    assert other.matches(source.recover(), ["short", "no"]).tolist() == [True, False]
    source.update("long" * 20)
    with pytest.raises(ValueError, match="same seed"):
        other.matches(source.recover(), ["long" * 20])
