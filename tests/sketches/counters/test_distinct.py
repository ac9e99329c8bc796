import math
import uuid

import msgpack
import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sketches import DecodeError, DistinctCounter, Estimate, FormatError, from_bytes
from sketches._core import file
from sketches._counters import likelihood
from sketches._counters.occupancy import LEVELS, width_for
from sketches._shared.hashing import random_words
from sketches.extend import check_sketch
from sketches.hashing import RandomHash
from tests.sketches.helpers import filled, net_counts

PRIMES = [n for n in range(2**15 + 1, 55_000, 2) if all(n % d for d in range(3, 235, 2))][:2048]


def cells_by_the_format(counts, width, seed):
    offset = int(random_words(seed, "distinct", 2)[1])
    terms, checksum = [], 0
    for key, count in counts.items():
        word = int(RandomHash(seed=seed, label="distinct")(np.array([key]))[0])
        cell = min(35, 64 - word.bit_length()) * width + (word % 2**24 * width >> 24)
        terms.append((cell, count * ((word ^ word >> 24) % 2**15 + 1)))
        checksum += count * (word | 1)
    sums = {cell: n % PRIMES[(cell + offset) % 2048] for cell, n in net_counts(terms).items()}
    return {cell: n for cell, n in sums.items() if n}, checksum % 2**64


def stored_cells(sketch):
    cells = msgpack.unpackb(sketch.to_bytes())[3]["cells"]
    full = len(cells["full"]) // 2
    marks = int.from_bytes(cells["occupied"], "little")
    places = [*range(full), *(full + i for i in range(marks.bit_length()) if marks >> i & 1)]
    values = np.frombuffer(cells["full"] + cells["values"], "<u2").tolist()
    return {p: v for p, v in zip(places, values, strict=True) if v}, cells["checksum"]


@pytest.mark.parametrize("largest", [1, 2**16 - 1, 2**16, 2**60 - 1])
@pytest.mark.parametrize("size", [5, 700, 5000])
def test_the_cells_are_as_documented(largest, size, backend):
    rng = np.random.default_rng(size)
    deltas = rng.choice([-1, 1], size) * rng.choice([1, largest], size)
    counts = dict(zip(rng.integers(-(2**63), 2**63, size).tolist(), deltas.tolist(), strict=True))
    sketch = filled(DistinctCounter(error=0.1, seed=3), counts)
    assert stored_cells(sketch) == cells_by_the_format(counts, 51, 3)


@pytest.mark.parametrize("key_type", ["int64", "uint64", "uuid", "str", "bytes", "hashed"])
def test_it_is_a_sketch(key_type, backend):
    check_sketch(DistinctCounter(error=0.2, key_type=key_type))


def estimates(keys, deltas, error, trials):
    sketches = (DistinctCounter(error=error, seed=seed) for seed in range(trials))
    return [filled(sketch, keys, deltas).estimate_support() for sketch in sketches]


@pytest.mark.parametrize(
    ("size", "step", "deltas", "error"),
    [
        *((size, 1, 1, 0.1) for size in (1, 2, 10, 100, 20_000)),
        (3000, 1, 1, 0.25),
        (30_000, 2**32, [1, -1], 0.025),
        *((2000, 1, count, 0.1) for count in (251, 256, 65_521, 2**32, PRIMES[0] * PRIMES[7])),
    ],
)
def test_the_error_bias_and_interval_are_as_promised(size, step, deltas, error):
    trials = 400
    found = estimates(np.arange(size) * step, np.resize(deltas, size), error, trials)
    errors = np.array([estimate.value for estimate in found]) / size - 1
    assert math.sqrt(np.mean(errors**2)) <= error * 1.03
    assert abs(errors.mean()) <= error / 5 + 0.5 / size
    assert sum(e.lower <= size <= e.upper for e in found) >= 0.925 * trials
    if size > 1000:  # an interval that is too wide would pass the line above
        assert np.mean([e.upper - e.lower for e in found]) <= 4.1 * error * size


@pytest.mark.parametrize("size", [10**9, 10**12])
def test_the_promise_holds_for_more_keys_than_a_test_can_feed(size):
    """The cells are drawn as a random hash would fill them, false zeros included."""
    rng, width, trials = np.random.default_rng(0), width_for(0.025), 1000
    chances = np.repeat(0.5 ** np.minimum(np.arange(1, LEVELS + 1), LEVELS - 1) / width, width)
    found = []
    for _ in range(trials):
        keys = rng.multinomial(size, chances)
        held = (keys == 1) | (keys > 1) & (rng.random(len(keys)) > 1 / 43_000)
        found.append(likelihood.estimate(held.reshape(LEVELS, width).sum(axis=1), width, 0.95))
    errors = np.array([estimate.value for estimate in found]) / size - 1
    assert math.sqrt(np.mean(errors**2)) <= 0.025
    assert abs(errors.mean()) <= 0.005
    assert sum(e.lower <= size <= e.upper for e in found) >= 0.93 * trials


def test_deleted_keys_leave_no_trace_and_a_difference_counts_changed_keys():
    old, new = (filled(DistinctCounter(), np.arange(start, 10**6)) for start in (0, 100))
    assert (old - new).to_bytes() == filled(DistinctCounter(), range(100)).to_bytes()
    assert (old - new).estimate_support().lower <= 100 <= (old - new).estimate_support().upper
    assert (old - old).estimate_support() == Estimate(0, 0, 0, exact=True)


def test_a_key_that_its_prime_hides_is_still_not_nothing():
    (cell,) = cells_by_the_format({7: 1}, 786, 0)[0]
    prime = PRIMES[(cell + int(random_words(0, "distinct", 2)[1])) % 2048]
    sketch = filled(DistinctCounter(), 7, prime)
    assert stored_cells(sketch)[0] == {}
    assert (sketch.is_empty(), sketch.estimate_support().value) == (False, 1)


def test_ten_million_keys_take_at_most_24_kb():
    assert len(filled(DistinctCounter(), np.arange(10**7)).to_bytes()) <= 24_000


@pytest.mark.parametrize("key_type", ["str", "bytes"])
def test_text_may_be_of_any_length(key_type, backend):
    keys = ["x" * 10_000 + str(n) for n in range(5)] + [""]
    keys = [key.encode() for key in keys] if key_type == "bytes" else keys
    sketch = filled(DistinctCounter(key_type=key_type), keys)
    assert sketch.estimate_support().value == 6
    assert sketch == filled(sketch.empty_like(), pa.array(keys))
    assert sketch == filled(sketch.empty_like(), iter(keys))
    with pytest.raises(TypeError, match=f"must be {key_type}"):
        sketch.update(uuid.UUID(int=1))


def forged(**fields):
    body = msgpack.unpackb(DistinctCounter(error=0.25).to_bytes())[3]
    return file.pack(body | {"cells": body["cells"] | fields})


def test_a_sketch_past_its_range_says_so():
    with pytest.raises(DecodeError, match="more keys than this sketch can count"):
        from_bytes(forged(full=b"\1\0" * 360)).estimate_support()


@pytest.mark.parametrize(
    "fields",
    [
        {"full": b"\1\0"},
        {"full": b"\xff\xff" * 10},
        {"full": b"\1\0" * 370},
        {"occupied": b"\1"},
        {"occupied": bytes(45) + b"\1", "values": b"\1\0"},
        {"checksum": -1},
    ],
)
def test_forged_cells_are_refused(fields):
    with pytest.raises(FormatError, match="malformed"):
        from_bytes(forged(**fields))


@given(st.lists(st.integers(0, 10), min_size=36, max_size=36), st.floats(0.01, 0.999999))
def test_any_cells_give_an_ordered_estimate_or_an_error(occupied, confidence):
    full = b"".join((b"\1\0" * count).ljust(20, b"\0") for count in occupied)
    sketch = from_bytes(forged(full=full, checksum=1))
    if occupied[-1] <= 5:
        value, lower, upper, _ = sketch.estimate_support(confidence)
        assert sum(occupied) <= lower <= value <= upper


@pytest.mark.parametrize("error", [0.001, 0.3, float("nan"), "1"])
def test_a_bad_error_is_named(error):
    with pytest.raises((TypeError, ValueError), match=r"^error must"):
        DistinctCounter(error=error)


def test_a_crowded_cell_that_is_zero_by_chance_does_not_move_the_estimate():
    sketch = filled(DistinctCounter(), np.arange(10**6))
    body = msgpack.unpackb(sketch.to_bytes())[3]
    body["cells"]["full"] = bytes(2) + body["cells"]["full"][2:]
    assert from_bytes(file.pack(body)).estimate_support() == sketch.estimate_support()
