"""docs/format/sets.md in Python's integers, and files that must open in every later release.

`python -m tests.sketches.sets.test_format` writes the golden files of new cases, and only those.
"""

import math
import struct
from itertools import count
from pathlib import Path

import msgpack
import pytest
import xxhash

import sketches
from sketches import Reconciler, SetRecovery
from sketches.extend import ids_of
from tests.sketches.helpers import filled
from tests.sketches.sets.support import KEYS, SIGNS, difference

FOLDER = Path(__file__).parent / "golden"
WORD, P = 2**64, 2**61 - 1


def mix(x):
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 % WORD
    x = (x ^ x >> 27) * 0x94D049BB133111EB % WORD
    return x ^ x >> 31


def blocks(track, b):
    start = mark = 0
    for step in count(1):
        mark += 1 + mark // 11
        stride = 3 if mark <= b * b // 8 else 9 if track < 9 else 1
        if (step - track) % stride == 0:
            yield start, mark - start
            start = mark


def specified(ids, deltas, capacity, b, seed):
    """The checksum, and the record of each cell."""

    def secret(i):
        return mix((xxhash.xxh3_64_intdigest(b"sets", seed) + (i + 1) * 0x9E3779B97F4A7C15) % WORD)

    def word(x, j):
        first = mix(x[0] ^ secret(2 + j))
        return first if len(x) == 1 else mix(first ^ x[1])

    size = max(
        128 * capacity // 100 + 2 * math.isqrt(capacity * b) + b * b // 16 + 8,
        math.isqrt(math.isqrt(capacity * (30 + 3 * b + b**3 // 800) ** 4)),
    )
    checksum, cells = 0, [[0] * (len(ids[0]) + 1) for _ in range(size)]
    for id_, delta in zip(ids, deltas, strict=True):
        mixed = [mix(part ^ secret(i)) for i, part in enumerate(id_)]
        value = [word(mixed, 0), *(mix(high ^ word(mixed, 0)) for high in mixed[1:])]
        checksum += delta * (word(value, 1) >> 3)
        terms = [*value, word(value, 2) & 0xFC | 1]
        for i, (start, width) in enumerate(blocks((word(value, 2) >> 32) * 11 >> 32, b)):
            half = word(value, 3 + i // 2) >> 32 * (i % 2) & 0xFFFFFFFF
            if (cell := start + (half * width >> 32)) >= size:
                break
            cells[cell] = [old + delta * term for old, term in zip(cells[cell], terms, strict=True)]
    return checksum % P, [
        b"".join((total % WORD).to_bytes(8, "little") for total in sums) + bytes([check % 256])
        for *sums, check in cells
    ]


@pytest.mark.parametrize(
    ("key_type", "capacity", "b"), [("int64", 700, 20), ("uuid", 3, 64), ("hashed", 40, 1)]
)
def test_the_file_and_the_stream_are_as_specified(key_type, capacity, b):
    sketch = SetRecovery(capacity, failure_rate=2.0**-b, seed=9, tag="é", key_type=key_type)
    keys = KEYS[key_type] + (list(range(5, 200)) if key_type == "int64" else [])
    deltas = [[1, -1, 2**59, -3][place % 4] for place in range(len(keys))]
    sketch.update(keys, deltas)
    checksum, records = specified(ids_of(sketch, keys).tolist(), deltas, capacity, b, 9)

    body = msgpack.unpackb(sketch.to_bytes())[3]
    bitmap = sum(any(record) << cell for cell, record in enumerate(records))
    assert body["shapes"] == {"cells": len(records), "words": len(records[0]) // 8}
    assert list(body["cells"].items()) == [
        ("checksum", checksum.to_bytes(8, "little")),
        ("occupied", bitmap.to_bytes(-(-bitmap.bit_length() // 8), "little")),
        ("records", b"".join(filter(any, records))),
    ]

    digests = [xxhash.xxh3_64_intdigest(msgpack.packb(option)) for option in ("é", None)]
    fields = list(KEYS).index(key_type), capacity, 2.0**-b, 9, *digests, checksum
    pieces, start = [b"turnstile-set\x01" + struct.pack("<BIdQQQQ", *fields)], 0
    while start < len(records):
        size = min(max(start // 32, 16), 4096)
        pieces.append(b"".join(records[start : start + size]))
        start += size
    seals = [xxhash.xxh3_64_intdigest(b"".join(pieces[: n + 1])) for n in range(len(pieces))]
    assert list(sketch.stream()) == [
        piece + (seal % 2**32).to_bytes(4, "little")
        for piece, seal in zip(pieces, seals, strict=True)
    ]


def small(key_type):
    columns = ["a", "b"] if key_type == "hashed" else None
    sketch = SetRecovery(4, seed=5, tag="é", key_type=key_type, columns=columns)
    return filled(sketch, KEYS[key_type], SIGNS)


@pytest.mark.parametrize("key_type", KEYS)
def test_stored_files_and_streams_are_read_and_written_again(key_type, backend):
    stored, fresh = sketches.load(FOLDER / f"{key_type}.sketch"), small(key_type)
    data = (FOLDER / f"{key_type}.stream").read_bytes()
    assert fresh.to_bytes() == (FOLDER / f"{key_type}.sketch").read_bytes()
    assert b"".join(fresh.stream()) == data
    for entries in stored.recover(), Reconciler(fresh.empty_like()).feed(data):
        added = [key for key in entries if entries[key] == 1]
        assert sorted(entries.values()) == sorted(SIGNS)
        assert fresh.matches(added, KEYS[key_type]).tolist() == [sign == 1 for sign in SIGNS]


def large_digest():
    sketch = difference(200_000, 3000)[0]
    return xxhash.xxh3_128_hexdigest(b"".join([sketch.to_bytes(), *sketch.stream()]))


def test_a_large_sketch_keeps_its_bytes(backend):
    assert large_digest() == (FOLDER / "large.txt").read_text().strip()


if __name__ == "__main__":
    files = {"large.txt": f"{large_digest()}\n".encode()}
    for name in KEYS:
        files[f"{name}.sketch"] = small(name).to_bytes()
        files[f"{name}.stream"] = b"".join(small(name).stream())
    FOLDER.mkdir(exist_ok=True)
    for name, contents in files.items():
        if not (FOLDER / name).exists():
            (FOLDER / name).write_bytes(contents)
