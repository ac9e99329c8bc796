import contextlib
import math

import msgpack
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sketches import DecodeError, FormatError, HeavyHitters, from_bytes
from sketches._core import file
from sketches._counters import ranking, varints
from sketches.extend import check_sketch
from sketches.hashing import RandomHash, WrappingHash
from tests.sketches.helpers import filled, net_counts, state_of
from tests.sketches.test_golden import KEYS
from tests.sketches.test_specification import mix

RANKS = np.arange(1, 20_001)
PROFILES = {
    "zipf": (10**6 / RANKS**1.1).astype(int) + 1,
    "steep": (10**9 / RANKS**1.5).astype(int) + 1,
    "signed": (10**6 / RANKS**1.1).astype(int) * (-1) ** RANKS,
    "equal over noise": np.where(RANKS <= 20, 1000, 1),
    "flat": np.ones_like(RANKS),
    "huge": np.where(RANKS <= 30, 2**60 - RANKS, 2**40),
    **{f"{size} equal": np.full(size, 7) for size in (21, 39, 45, 70, 130, 400)},
}


def tail_bound(counts, k):
    squares = sum(count * count for count in sorted(map(abs, counts.tolist()))[:-k])
    return math.isqrt(-(-squares // k) - 1) + 1


def check_promises(sketch, counts, k):
    keys = np.arange(len(counts)) * 2**20
    sketch.update(keys, counts)
    top, error = sketch.top(), sketch.error()
    truth = dict(zip(keys.tolist(), counts.tolist(), strict=True))
    sizes = list(map(abs, top.values()))
    assert error <= tail_bound(counts, k)
    assert sizes == sorted(sizes, reverse=True) and len(top) <= k
    assert all(truth[key] and abs(truth[key] - count) <= error for key, count in top.items())
    assert sketch.counts(list(top)).tolist() == list(top.values())
    assert np.abs(sketch.counts(keys[:2000]) - counts[:2000]).max() <= error
    assert np.abs(sketch.counts(keys[:500] + 1)).max() <= error
    bar = (sizes[-1] if len(top) == k else 0) + 2 * error
    assert {key for key, count in truth.items() if abs(count) > bar} <= set(top)
    return top


@pytest.mark.parametrize("name", PROFILES)
def test_the_promises_hold(name):
    for seed in range(3):
        top = check_promises(HeavyHitters(20, seed=seed), PROFILES[name], 20)
        if name in ("zipf", "steep", "signed", "equal over noise", "huge", "21 equal"):
            assert len(top) == 20


def test_a_search_that_fails_shows_in_the_error(monkeypatch):
    monkeypatch.setattr(ranking, "_confirmed", lambda rows, spellings: spellings[:0])
    sketch = filled(HeavyHitters(20, seed=77), RANKS, PROFILES["equal over noise"])
    assert sketch.top() == {}
    assert 2 * sketch.error() >= 1000


def test_two_keys_that_cancel_in_the_first_rows_are_found():
    sketch = filled(HeavyHitters(5), RANKS)
    hashing = state_of(sketch).counters.hashing
    heads = np.arange(1, 200, dtype=np.uint64)[:, None] << np.uint64(hashing.lengths[3])
    ids = hashing.read(heads)[0]
    signs = hashing.signs(ids)[:4].T
    pair = [ids[0, 0], ids[(signs == -signs[0]).all(axis=1)][0, 0]]
    sketch.update(np.array(pair).view(np.int64), 10**6)
    assert np.abs(state_of(sketch).counters.values[:4]).max() < 1000
    assert set(sketch.top()) == set(np.array(pair).view(np.int64).tolist())


def test_the_error_is_as_likely_to_be_passed_as_the_failure_rate_allows():
    sketch = filled(HeavyHitters(20, failure_rate=0.01), RANKS, PROFILES["zipf"])
    errors = np.abs(sketch.counts(RANKS) - PROFILES["zipf"])
    assert 0 < np.mean(errors > sketch.error()) <= 0.01


def test_the_next_keys_rise_when_the_heaviest_are_deleted():
    sketch = filled(HeavyHitters(), RANKS, PROFILES["zipf"] * 10)
    yesterday = sketch.copy()
    sketch.update(RANKS[:100], -PROFILES["zipf"][:100] * 10)
    assert set(range(101, 121)) <= set(sketch.top(40))
    assert not set(sketch.top()) & set(range(101))
    assert (sketch - yesterday).top(2) == {1: -10_000_010, 2: -4_665_170}


@pytest.mark.parametrize("key_type", KEYS)
def test_few_keys_are_exact(key_type, backend):
    sketch = HeavyHitters(4, key_type=key_type, key_bytes=12)
    sketch.update(KEYS[key_type], [5, -(2**59), 0, 7])
    assert (list(sketch.top().values()), sketch.error()) == ([-(2**59), 7, 5], 0)
    assert sketch.counts(KEYS[key_type]).tolist() == [5, -(2**59), 0, 7]
    assert (sketch.empty_like().top(), sketch.top(0), len(sketch.counts([]))) == ({}, {}, 0)


@pytest.mark.parametrize("key_type", ["str", "hashed"])
def test_text_comes_back_from_a_full_sketch(key_type):
    keys = [f"product-{rank}-{'é' * (rank % 5)}" for rank in range(5000)]
    sketch = HeavyHitters(10, key_type=key_type, key_bytes=14 if key_type == "hashed" else 24)
    top = filled(sketch, keys, PROFILES["zipf"][:5000]).top()
    assert sketch.matches(top, keys[:12]).tolist() == [True] * 10 + [False] * 2
    assert sketch.counts(list(top)).tolist() == list(top.values())
    assert key_type == "hashed" or list(top) == keys[:10]


@pytest.mark.parametrize("key_type", ["int64", "uuid", "str"])
def test_it_is_a_sketch(key_type, backend):
    check_sketch(HeavyHitters(2, key_type=key_type, key_bytes=8))


def test_the_rows_are_as_documented(backend):
    keys, rows = [5, -9, 2**62] * 3, []
    sketch = filled(HeavyHitters(2, seed=4), keys, np.arange(9) * 2**50)
    words = RandomHash(seed=4, label="heavy keys").words(np.array(keys), 2).T.tolist()
    for row, length in enumerate([*range(9, 64, 3), 64, *[None] * 13]):
        factor = int(WrappingHash(seed=4, label=f"heavy row {row}")([1])[0])
        inputs = [mix(head) if length is None else head << 64 - length for head, _ in words]
        terms = [
            place * 2**50 * (-1) ** (signs >> row & 1) for place, (_, signs) in enumerate(words)
        ]
        buckets = [x * factor % 2**64 >> 55 for x in inputs]
        rows.append(net_counts(zip(buckets, terms, strict=True)))
    values = state_of(sketch).counters.values.tolist()
    assert [net_counts(enumerate(row)) for row in values] == rows


@given(st.lists(st.just(0) | st.integers(-(2**63), 2**63 - 1) | st.integers(-70, 70), min_size=1))
def test_varints_are_as_documented_and_come_back(values):
    tokens, zeros = [], 0
    for value in values:
        if value:
            tokens += [0, zeros] * (zeros > 0) + [2 * value if value > 0 else -2 * value - 1]
        zeros = 0 if value else zeros + 1
    expected = bytearray()
    for token in tokens:
        while token > 127:
            expected.append(token % 128 + 128)
            token >>= 7
        expected.append(token)
    assert varints.pack(np.array(values, np.int64)) == expected
    varints.unpack(bytes(expected), back := np.zeros(len(values), np.int64))
    assert back.tolist() == values


def forged(values):
    body = msgpack.unpackb(filled(HeavyHitters(1), range(300)).to_bytes())[3]
    body["cells"]["counters"]["values"] = values
    return file.pack(body)


@pytest.mark.parametrize(
    "values", [b"\0", b"\0\0\1", b"\x80", b"\xff" * 9 + b"\2", b"\0\xff\xff\x7f\1", b"\1" * 20_000]
)
def test_forged_counters_are_refused(values):
    with pytest.raises(FormatError, match="'values'"):
        from_bytes(forged(values))


@pytest.mark.parametrize("value", [-(2**63), 2**63 - 1, 1])
def test_counters_that_no_stream_gives_list_no_key(value):
    with contextlib.suppress(DecodeError):
        assert from_bytes(forged(varints.pack(np.full(33 * 512, value)))).top() == {}


def test_counts_past_the_range_are_an_error():
    with pytest.raises(DecodeError, match="past the range"):
        filled(HeavyHitters(1), range(10**5), 2**60 - 1).top()


def test_bad_arguments_are_named():
    for call in lambda: HeavyHitters(0), lambda: HeavyHitters(5).top(6):
        with pytest.raises(ValueError, match=r"^k must"):
            call()
    with pytest.raises(TypeError, match="position 1"):
        HeavyHitters().counts([1, "a"])
