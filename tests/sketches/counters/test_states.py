"""The verbs, kernels and files of both sketches, against Python's integers."""

import contextlib
import pickle
from functools import partial

import msgpack
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sketches import (
    DuplicateFinder,
    FormatError,
    IncompatibleSketchError,
    LpSampler,
    SketchError,
    from_bytes,
)
from sketches._core import file
from sketches._core.state import add_into
from sketches._keys.codec import no_text
from sketches._shared.backend import COMPILED
from sketches._shared.batch import Batch
from sketches.hashing._random import random_words
from tests.sketches.counters.helpers import counted
from tests.sketches.helpers import ask, filled, net_counts, state_of

KINDS = [partial(DuplicateFinder, 10**6), partial(LpSampler, 0.5)]
both = pytest.mark.parametrize("kind", KINDS, ids=["duplicates", "weights"])


def stored_rows(sketch, width):
    """The counters of the file, as one `dict` of place to value for each row."""
    cells = msgpack.unpackb(sketch.to_bytes())[3]["cells"]["counters"]
    for bitmap, data in zip(cells["occupied"], cells["values"], strict=True):
        places = [i for i in range(width) if bitmap and bitmap[i // 8] >> i % 8 & 1]
        size = len(data) // max(1, len(places))
        yield {
            place: int.from_bytes(data[i * size : (i + 1) * size], "little", signed=True)
            for i, place in enumerate(places)
        }


def mix(x):
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    x = (x ^ x >> 27) * 0x94D049BB133111EB % 2**64
    return x ^ x >> 31


@pytest.mark.parametrize(("p", "slope"), [(0.5, 512), (1.5, 170)])
def test_scaled_counters_are_as_documented(p, slope, backend):
    counts = {key * 7**20: (-3) ** (key % 38) for key in range(100)}
    key_secret, _, *word_secrets = random_words(4, "scaled keys", 4).tolist()
    secrets, terms = random_words(4, "scaled rows", 26).tolist(), [[] for _ in range(26)]
    for key, count in counts.items():
        head, luck = (mix(mix(key ^ key_secret) ^ secret) for secret in word_secrets)
        u = luck >> 11 | 1
        depth = 256 * (55 - u.bit_length()) - (u << 9 >> u.bit_length())
        exponent = min(depth * slope // 256, 15103)
        scale = (256 + exponent % 256 << exponent // 256) // 16 * (-1) ** (luck % 2)
        inputs = [head % 2**length for length in range(12, 65, 4)] + [mix(head)] * 12
        for row, word, secret in zip(terms, inputs, secrets, strict=True):
            row.append(((mix(word ^ secret) >> 32) * 2048 >> 32, count * scale))
    sampler = counted(LpSampler(p, seed=4), counts)
    assert list(stored_rows(sampler, 2048)) == [net_counts(row) for row in terms]
    checksum = sum(term * (mix(bucket + 1) >> 4) for bucket, term in terms[-1]) % (2**61 - 1)
    assert state_of(sampler).counters.dump()["checksum"] == checksum


@pytest.mark.parametrize("n", [700, 2**48 - 1])
def test_residue_counters_are_as_documented(n, backend):
    finder = DuplicateFinder(n)
    positions = [0, 511, 512, n // 3, n - 2, n - 1]
    finder.update(state_of(finder).positions.at(positions), -300)
    levels, moduli = state_of(finder).counters.shapes().values()
    terms = [[] for _ in range(levels)]
    for position in positions:
        level = min(levels - 1, (n - 1).bit_length() - position.bit_length())
        terms[level] += [(sum(moduli[:i]) + position % m, -300) for i, m in enumerate(moduli)]
    assert list(stored_rows(finder, sum(moduli))) == [net_counts(row) for row in terms]


@both
@settings(max_examples=10)
@given(st.lists(st.tuples(st.integers(0, 20), st.integers(-(2**55), 2**55)), max_size=20))
def test_any_split_gives_the_same_bytes(kind, backend, updates):
    shards = [kind(), kind()]
    for index, (key, delta) in enumerate(updates):
        shards[index % 2].update(key, -delta if index % 2 else delta)
    whole = counted(kind(), net_counts(updates))
    assert (shards[0] - shards[1]).to_bytes() == whole.to_bytes()
    assert whole.is_empty() == (not net_counts(updates))


@both
@pytest.mark.parametrize("largest", [1, 2**36, 2**60 - 1])
def test_long_batches_agree_on_every_backend(kind, largest, on_every_backend):
    rng = np.random.default_rng(largest)
    keys = np.where(rng.random(17_001) < 0.5, 7, rng.integers(0, 10**6, 17_001))
    deltas = rng.choice([largest, largest, -largest, largest // 3], 17_001)
    assert len(set(on_every_backend(lambda: filled(kind(), keys, deltas).to_bytes()))) == 1


@both
def test_workers_change_nothing(kind):
    keys, parallel = np.arange(300_000), kind()
    parallel.update(keys, 3, workers=2)
    assert parallel.to_bytes() == filled(kind(), keys[::-1], 3).to_bytes()


@both
def test_files_pickles_and_options(kind, backend):
    sketch = filled(kind(tag="é", failure_rate=2**-64), range(3000), np.arange(3000) ** 5)
    for copy in (from_bytes(sketch.to_bytes()), pickle.loads(pickle.dumps(sketch))):
        assert copy.to_bytes() == sketch.to_bytes()
        assert ask(copy) == ask(sketch)
    assert eval(repr(sketch)) == type(sketch)(**sketch.params) == sketch.empty_like() != sketch
    with pytest.raises(IncompatibleSketchError, match="seed: 0 and 1"):
        kind().merge(kind(seed=1))


@both
@pytest.mark.parametrize("verb", ["add", "merge"])
def test_an_error_between_the_two_parts_is_taken_back(kind, verb, backend, monkeypatch):
    many = np.arange(20_000) % 2500
    sketch, other = filled(kind(), many), filled(kind(), many)
    before = sketch.to_bytes()

    def fail(*_):
        raise MemoryError

    counters = type(state_of(sketch).counters)
    monkeypatch.setattr(counters, verb, fail)
    monkeypatch.setattr(counters, f"_{verb}_kernels", lambda *_: [fail])
    with pytest.raises(MemoryError):
        sketch.update(many) if verb == "add" else sketch.merge(other)
    monkeypatch.undo()
    assert sketch.to_bytes() == before


@both
@given(st.data())
def test_forged_counters_give_only_our_errors(kind, data):
    body = msgpack.unpackb(filled(kind(), np.arange(2500)).to_bytes())[3]
    counters = body["cells"]["counters"]
    name, row = data.draw(st.sampled_from(["occupied", "values"])), data.draw(st.integers(0, 9))
    old = counters[name][row]
    edits = [old[::-1], old * 2, old * 17, old[:-1], b"", b"\x7f" * len(old), None, "text"]
    counters[name][row] = data.draw(st.sampled_from(edits))
    with contextlib.suppress(SketchError):
        answer = ask(from_bytes(file.pack(body)))
        assert isinstance(answer, int) or set(answer) <= set(range(2500))


@both
def test_a_missing_row_is_refused(kind):
    body = msgpack.unpackb(kind().to_bytes())[3]
    body["cells"]["counters"]["values"].pop()
    with pytest.raises(FormatError, match="byte strings"):
        from_bytes(file.pack(body))


@pytest.mark.skipif(not COMPILED, reason="needs a native kernel")
def test_the_kernels_sums_of_small_terms_do_not_overflow():
    """One call of more terms than a 64-bit sum holds, all in the same buckets and of one sign."""
    sampler = LpSampler(1)
    counters, size = state_of(sampler).counters, 2**19
    # Two keys that take turns in one place of the kernel's memory of recent keys are never summed.
    keys = np.arange(1, 2**19, dtype=np.uint64)
    places = keys * np.uint64(0xBF58476D1CE4E5B9) >> np.uint64(48)
    pair = keys[places == places[0]][:2, None]
    deltas = (2**45 - 1) // np.abs(counters.luck(pair)[1])
    add_into(counters, Batch(*no_text(np.tile(pair, (size, 1))), np.tile(deltas, size)))
    add_into(counters, Batch(*no_text(pair), -size * deltas))
    assert counters.is_empty()
