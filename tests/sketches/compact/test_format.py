"""The bytes of a `CompactSampler`. Golden files are added, and never changed."""

import itertools
from pathlib import Path

import msgpack
import numpy as np
import pytest

import sketches
from sketches import CompactSampler, FormatError
from sketches._compact import storage
from sketches._compact.algebra import continued, roots, shortest_recurrence
from sketches._core import file
from sketches._shared.power_sums import level_capacity
from tests.sketches.compact import specification

GOLDEN = Path(__file__).with_name("golden")
CASES = {
    "default": ({"n": 2**32}, 3000),
    "sorted": ({"n": 1000, "k": 3, "max_count": 7, "failure_rate": 0.01, "seed": 5}, 300),
    "walked": ({"n": 5001, "k": 2, "max_count": 2**30 - 1, "seed": 2**64 - 1, "tag": "é"}, 200),
    "one": ({"n": 1, "max_count": 7, "failure_rate": 0.5}, 1),
}


def case(name):
    options, size = CASES[name]
    counts = {i * 2654435761 % options["n"]: (i % 7 + 1) * (-1) ** i for i in range(size)}
    sketch = CompactSampler(**options)
    sketch.update(counts)
    return sketch, counts


@pytest.mark.parametrize("name", CASES)
def test_the_golden_file_is_what_the_page_specifies(name):
    sketch, counts = case(name)
    data = (GOLDEN / f"{name}.sketch").read_bytes()
    assert data[30:-9] == msgpack.packb(specification.body(counts, **sketch.params))


@pytest.mark.parametrize("name", CASES)
def test_every_backend_writes_and_reads_the_golden_file(name, backend):
    sketch, counts = case(name)
    loaded = sketches.load(GOLDEN / f"{name}.sketch")
    assert sketch.to_bytes() == loaded.to_bytes() == (GOLDEN / f"{name}.sketch").read_bytes()
    n, k, seed = (sketch.params[option] for option in ("n", "k", "seed"))
    order = sorted(zip(specification.positions(n, seed, counts), counts.items(), strict=True))
    assert list(loaded.sample().items()) == [item for _, item in order[:k]]
    loaded.update({key: -count for key, count in counts.items()})
    assert loaded.is_empty()


@pytest.mark.parametrize("size", [1, 5, 2047, 2048, 2049, 5000])
@pytest.mark.parametrize("max_count", [1, 2**30 - 1])
def test_kernels_agree_at_the_ends_of_blocks_and_of_deltas(size, max_count, on_every_backend):
    rng = np.random.default_rng(size)
    keys = rng.integers(2**32, size=size)
    edges = [0, 1, 2**31 - 2, 2**31 - 1, 2**31, 2**32, 2**60 - 1]
    deltas = rng.choice(edges, size) * rng.choice([-1, 1], size)

    def stored():
        sketch, other = (CompactSampler(2**32, max_count=max_count) for _ in range(2))
        sketch.update(keys, deltas)
        other.update(keys[::2], -3)
        return (sketch - other).to_bytes()

    assert len(set(on_every_backend(stored))) == 1


def test_the_capacity_is_the_least_that_the_page_allows():
    for k, bits in itertools.product(range(1, 65), range(1, 65)):
        c = level_capacity(k, 2.0**-bits, 1)
        assert specification.within_rate(c, k, bits)
        assert not specification.within_rate(c - 1, k, bits)


def test_every_level_of_a_tiny_field_has_one_record(backend):
    records = {}
    for sums in map(list, itertools.product(range(3), repeat=6)):
        recurrence = shortest_recurrence(sums, 3)
        order = len(recurrence) - 1
        assert order == specification.order_of(sums, 3)
        assert continued(sums[:order], recurrence, 6, 3) == sums
        records[storage.pack(sums, 0, 3)] = sums, 0
    assert len(records) == 3**6
    for number in range(0, 4 * 3**7 * specification.P, specification.P):
        record = number.to_bytes(12, "little").rstrip(b"\0")
        if record in records:
            assert storage.unpack(record, 3, 3) == records[record]
        else:
            with pytest.raises(ValueError, match="order"):
                storage.unpack(record, 3, 3)


@pytest.mark.parametrize(("prime", "degree"), [(3, 1), (3, 2), (3, 3), (5, 4), (7, 3)])
def test_every_polynomial_of_a_tiny_field_gives_its_roots_or_none(prime, degree, backend):
    for lower in itertools.product(range(prime), repeat=degree):
        monic = [*lower, 1]
        zeros = [x for x in range(1, prime) if np.polyval(monic[::-1], x) % prime == 0]
        assert roots(monic, prime) == (zeros if len(zeros) == degree else [])


@pytest.mark.parametrize(
    ("levels", "cause"),
    [
        ([b"\1"] * 40, "at most 29 byte strings"),
        (["text"], "byte strings"),
        ([b"\1", b""], "ends with an empty level"),
        ([b"\1\0"], "wrong length"),
        ([b"\1" * 10**6], "wrong length"),
        ([b"\xff" * 169], "order"),
    ],
)
def test_cells_that_no_sketch_writes_are_refused(levels, cause):
    body = msgpack.unpackb(CompactSampler(2**32).to_bytes())[3] | {"cells": {"levels": levels}}
    with pytest.raises(FormatError, match=cause):
        sketches.from_bytes(file.pack(body))


@pytest.mark.parametrize(("size", "most"), [(0, 170), (3, 240), (10**6, 2400)])
def test_the_file_is_small(size, most):
    sketch = CompactSampler(2**32)
    sketch.update(np.arange(size) * 4001)
    assert len(sketch.to_bytes()) <= most
