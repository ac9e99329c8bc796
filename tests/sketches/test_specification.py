"""A second writer of files, from docs/format/sketch-files.md alone and in Python's integers."""

import itertools
import math

import msgpack
import pytest
import xxhash

import sketches

P, WORD, LIMB = 2**61 - 1, 2**64, 2**60


def mix(x):
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 % WORD
    x = (x ^ x >> 27) * 0x94D049BB133111EB % WORD
    return x ^ x >> 31


def word(j, id_words, seed):
    def secret(i):
        return mix((xxhash.xxh3_64_intdigest(b"cells", seed) + (i + 1) * 0x9E3779B97F4A7C15) % WORD)

    result = mix(mix(id_words[0] ^ secret(0)) ^ secret(2 + j))
    return mix(result ^ mix(id_words[1] ^ secret(1))) if len(id_words) == 2 else result


def shape_of(kind, options):
    def root(x, r):
        return next(n for n in itertools.count(max(0, int(x ** (1 / r)) - 2)) if n**r >= x)

    def best(widths):
        return min(widths.items(), key=lambda item: item[0] * item[1] * (item[0] + 16))

    b = next(b for b in range(65) if 2.0**-b <= options["failure_rate"])
    if kind == "SparseRecovery":
        levels, load = 1, options["capacity"]
        placings = load * (load - 1) * 2**b
    else:
        k = options["k"]
        levels = (options["max_support"] // k).bit_length() + 3
        load, placings = k + math.isqrt(3 * k * b) + b * b // 128, (k + 1) ** 2 * 2**b
    widths = {}
    for r in range(3, 25):
        cells = (
            {3: 1520, 4: 1600}.get(r, 820 + 188 * r) * load // 1000 + 2 + max(b, 10) + b * b // 64
        )
        widths[r] = max(2, root(placings, r), -(-cells // r) + min(load // 100, load.bit_length()))
    table = best(widths)
    if kind == "SupportFinder" and k == 1:
        own = best({r: max(5, b // 5 + 1, root(-(-37 * 2**b // 100), r)) for r in range(2, 25)})
        table = min(table, own, key=math.prod)
    return levels, *table


def write(kind, options, counts):
    levels, subtables, width = shape_of(kind, options)
    margin = 3 - math.frexp(options["failure_rate"])[1]
    k = options.get("k", 1)
    enough = k + 2 * margin + math.isqrt(2 * k * margin) + 1
    first, left_out = max(0, (options.get("min_support", 0) // enough).bit_length() - 1), 0
    levels -= first
    seed, table, checksums = options["seed"], {}, {}
    per_half = max(t for t in range(1, 28) if width**t <= 2**27)
    for key, count in counts.items():
        if options["key_type"] == "str":
            ids = divmod(xxhash.xxh3_128_intdigest(key.encode(), seed), WORD)[::-1]
            marked = key.encode() + b"\1"
            text = [int.from_bytes(marked[i : i + 7], "little") for i in range(0, 41, 7)]
        else:
            ids, text = [key % WORD], []
        order, fingerprint, extra, *places = (word(j, ids, seed) for j in range(15))
        for id_word in ids:
            fingerprint = (fingerprint * 16 + (id_word >> 60)) % LIMB
        extras = [extra % LIMB] * (options["failure_rate"] < 2**-36)
        lanes = [1, *(id_word % LIMB for id_word in ids), fingerprint, *extras, *text]
        level = min(64 - order.bit_length() - first, levels - 1)
        if level < 0:
            left_out = (left_out + count * (order >> 4)) % P
            continue
        checksums[level] = (checksums.get(level, 0) + count * (order | 1)) % WORD
        halves = [half for place in places for half in divmod(place, 2**32)[::-1]]
        for row in range(subtables):
            cell, halves[row // per_half] = divmod(halves[row // per_half] * width, 2**32)
            old = table.get((level, row, cell), [0] * len(lanes))
            table[level, row, cell] = [(a + count * b) % P for a, b in zip(old, lanes, strict=True)]

    used = sorted(checksums)
    stored = [
        table.get(at)
        for at in itertools.product(used, range(subtables), range(width))
        if at[1] == 0 or at[2] < width - 1
    ]
    cells = [cell for cell in stored if cell]
    kept = 1 + max(lane for cell in cells for lane, value in enumerate(cell) if value)
    bitmap = sum(1 << i for i, cell in enumerate(stored) if cell)
    body = {
        "class": kind,
        "options": dict(sorted(options.items())),
        "shapes": {"levels": levels, "subtables": subtables, "width": width, "lanes": len(lanes)},
        "cells": {
            "levels": used,
            "checksums": b"".join(checksums[level].to_bytes(8, "little") for level in used),
            "occupied": bitmap.to_bytes(-(-len(stored) // 8), "little"),
            "lanes": kept,
            "counts": [cell[0] - P * (cell[0] >= LIMB) for cell in cells],
            "sums": b"".join(x.to_bytes(8, "little") for cell in cells for x in cell[1:kept]),
        },
    }
    if first:
        body["shapes"]["first_level"], body["cells"]["left_out"] = first, left_out
    packed = msgpack.packb(body)
    data = b"\x95\xb0turnstile-sketch\xcd\0\1\xcf" + (39 + len(packed)).to_bytes(8) + packed
    return data + b"\xcf" + xxhash.xxh3_64_intdigest(data).to_bytes(8)


@pytest.mark.parametrize("kind", ["SparseRecovery", "SupportFinder", "L0Sampler"])
@pytest.mark.parametrize("size", [1, 7, 1000])
@pytest.mark.parametrize("failure_rate", [0.3, 1e-6, 2**-36, 2**-64])
@pytest.mark.parametrize("key_type", ["int64", "str"])
def test_files_are_as_specified(kind, size, failure_rate, key_type):
    make = str if key_type == "str" else int
    counts = {make((-7) ** i): (-5) ** i for i in range(23)}
    sketch = getattr(sketches, kind)(size, failure_rate=failure_rate, key_type=key_type, seed=9)
    sketch.update(counts)
    assert sketch.to_bytes() == write(kind, sketch.params, counts)


@pytest.mark.parametrize("min_support", [1, 129, 130, 600])
def test_files_with_min_support_are_as_specified(min_support):
    counts = {key: (-3) ** (key % 30) for key in range(100)}
    sketch = sketches.L0Sampler(4, min_support=min_support)
    sketch.update(counts)
    assert sketch.to_bytes() == write("L0Sampler", sketch.params, counts)
