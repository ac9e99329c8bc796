"""Coverage-guided fuzzing of `sketches.from_bytes`. Takes libFuzzer's arguments:

    python tests/fuzz/sketch_files.py -max_total_time=60 -timeout=20 -rss_limit_mb=1024

Random bytes never pass the checksum, so an input may also be read as a change to the body of a real
file, which is then sealed again. What loads is queried and stored.
"""

import contextlib
import datetime
import sys
import tracemalloc

import atheris
import msgpack
import xxhash

with atheris.instrument_imports(include=["sketches"]):
    import sketches
    from sketches._core import file as _file


def examples():
    for key_type, keys in (
        ("int64", range(9)),
        ("str", ["a", "日本"]),
        ("hashed", [(1, None), "é" * 9]),
    ):
        options = {"key_type": key_type, "key_bytes": 8, "failure_rate": 0.1}
        for kind in (
            sketches.SparseRecovery,
            sketches.SupportFinder,
            sketches.L0Sampler,
            sketches.LpSampler,
        ):
            sketch = kind(2, **options)
            sketch.update(keys)
            yield sketch.to_bytes()
    members = sketches.SetRecovery(4, failure_rate=0.1)
    members.update(range(4), [1, -1, 1, 1])
    yield members.to_bytes()
    heavy = sketches.HeavyHitters(1, failure_rate=0.1)
    heavy.update(range(40), [1000] + [1] * 39)
    yield heavy.to_bytes()
    grouped = sketches.Grouped(sketches.DistinctCounter(error=0.25))
    grouped.update(range(90), by=[None, "a", (1, datetime.date.min)] * 30)
    yield grouped.to_bytes()
    yield grouped.total().to_bytes()
    graph = sketches.GraphSketch(9, failure_rate=0.1)
    graph.update([(0, 1), (1, 2), (2, 0), (5, 8)], [1, -1, 2, 2**40])
    yield graph.to_bytes()
    graphs = sketches.Grouped(graph.empty_like())
    graphs.update([(0, 1), (1, 2), (5, 8)], by=["a", "a", 7])
    yield graphs.to_bytes()
    for n, size in (100, 3), (2**32, 200):
        compact = sketches.CompactSampler(n, 2, max_count=3, failure_rate=0.1)
        compact.update(range(size), -2)
        yield compact.to_bytes()
    finder = sketches.DuplicateFinder(50, k=2, failure_rate=0.1)
    finder.update([*range(50), 7])
    yield finder.to_bytes()


ORIGINALS = list(examples())


def sealed(packed):
    data = ORIGINALS[0][:22] + (39 + len(packed)).to_bytes(8) + packed
    return data + b"\xcf" + xxhash.xxh3_64_digest(data)


def spliced(data, source):
    start = source.ConsumeIntInRange(0, len(data))
    patch = source.ConsumeBytes(source.ConsumeIntInRange(0, 12))
    return data[:start] + patch + data[start + (len(patch) if source.ConsumeBool() else 0) :]


def change_a_field(container, source):
    key = source.PickValueInList(
        list(container if isinstance(container, dict) else range(len(container)))
    )
    value = container[key]
    if value and isinstance(value, dict | list) and source.ConsumeIntInRange(0, 7):
        change_a_field(value, source)
    elif isinstance(value, bytes) and source.ConsumeIntInRange(0, 7):
        container[key] = spliced(value, source)
    else:
        numbers = [source.ConsumeInt(size) for size in (1, 3, 8)]
        others = [
            source.ConsumeFloat(),
            source.ConsumeUnicodeNoSurrogates(8),
            None,
            True,
            [],
            {},
            b"",
        ]
        container[key] = source.PickValueInList(numbers + others)


def load_one(data):
    source = atheris.FuzzedDataProvider(data)
    original = source.PickValueInList(ORIGINALS)
    match source.ConsumeIntInRange(0, 3):
        case 0:
            damaged = spliced(original, source)
        case 1:
            damaged = sealed(spliced(original[30:-9], source))
        case _:
            body = msgpack.unpackb(original)[3]
            for _ in range(source.ConsumeIntInRange(1, 3)):
                change_a_field(body[source.PickValueInList(["options", "shapes", "cells"])], source)
            damaged = _file.pack(body)

    tracemalloc.start()
    try:
        sketch = sketches.from_bytes(damaged)
    except sketches.FormatError:
        assert damaged != original
        assert tracemalloc.get_traced_memory()[1] < 2**25 + 100 * len(damaged)
        return
    finally:
        tracemalloc.stop()
    assert sketches.from_bytes(sketch.to_bytes()) == sketch
    for query in (
        "recover",
        "find",
        "sample",
        "audit",
        "estimate_support",
        "top",
        "total",
        "spanning_forest",
    ):
        if hasattr(sketch, query):
            with contextlib.suppress(sketches.SketchError):
                getattr(sketch, query)()


if __name__ == "__main__":
    atheris.Setup(sys.argv, load_one)
    atheris.Fuzz()
