import copy
import inspect
import operator
import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sketches import IncompatibleSketchError, L0Sampler, SparseRecovery, SupportFinder
from tests.sketches.helpers import EXACT, filled, net_counts


@pytest.mark.parametrize("kind", EXACT)
@given(
    updates=st.lists(
        st.tuples(st.integers(-20, 20), st.integers(-(2**50), 2**50), st.integers(0, 2))
    ),
    random=st.randoms(),
)
def test_any_split_and_order_give_the_same_bytes(kind, backend, updates, random):
    whole = kind(3)
    whole.update(net_counts((key, delta) for key, delta, _ in updates))
    shards = [kind(3) for _ in range(3)]
    for key, delta, shard in random.sample(updates, len(updates)):
        shards[shard].update(key, delta)
    assert sum(shards).to_bytes() == whole.to_bytes()
    assert sum(shards) == whole


@pytest.mark.parametrize("failure_rate", [0.5, 1e-6, 2**-64])
@pytest.mark.parametrize("largest", [1, 2**32 - 1, 2**60 - 1])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"key_type": "uuid"},
        *({"key_type": "bytes", "key_bytes": n} for n in (16, 21, 40, 160, 300)),
    ],
    ids=str,
)
def test_backends_give_the_same_bytes(options, largest, failure_rate, on_every_backend):
    rng = np.random.default_rng(largest)
    keys = [rng.bytes(16) for _ in range(203)] if options else rng.integers(-(2**63), 2**63, 203)
    deltas = rng.choice([-largest, largest, -(largest // 3) - 1, largest // 7 + 1], 203)

    def build():
        sketch = L0Sampler(20, failure_rate=failure_rate, seed=largest, **options)
        sketch.update(keys, deltas)
        return sketch.to_bytes(), (sketch - filled(sketch.empty_like(), keys[:70], 3)).to_bytes()

    assert len(set(on_every_backend(build))) == 1


@pytest.mark.parametrize("k", [10, 30_000])  # a scratch table, and batches that are held
def test_batching_and_workers_change_nothing(k, on_every_backend):
    rng = np.random.default_rng(0)
    keys, deltas = rng.integers(0, 2**40, 140_001), rng.integers(-3, 4, 140_001)
    expected = L0Sampler(k)
    for start in range(0, len(keys), 50_000):
        expected.update(keys[start : start + 50_000], deltas[start : start + 50_000])

    def build(workers):
        sketch = L0Sampler(k)
        sketch.update(keys, deltas, workers=workers)
        return sketch == expected

    assert all(on_every_backend(lambda: build(-1)))
    assert build(1)


@pytest.mark.parametrize(
    ("options", "key"),
    [
        ({}, -(2**63)),
        ({}, np.int8(-1)),
        ({"key_type": "uint64"}, 2**64 - 1),
        ({"key_type": "uint64"}, np.uint64(2**63)),
        ({"key_type": "str", "key_bytes": 6}, "日本"),
        ({"key_type": "bytes"}, b"a\0"),
        ({"key_type": "hashed"}, ""),
        ({"key_type": "hashed"}, "é" * 300),
        ({"key_type": "hashed", "key_bytes": 0, "columns": ["a"]}, "é" * 3000),
    ],
    ids=range(9),
)
def test_one_key_calls_equal_a_batch(options, key, backend):
    sketch = filled(SparseRecovery(2, **options), [])
    sketch.update(key)
    sketch.update(key, np.int16(-5))
    sketch.update(key, deltas=2**59)
    sketch.update(keys=key, deltas=7, workers=1)
    assert sketch == filled(sketch.empty_like(), [key], [2**59 + 3])


@pytest.mark.parametrize(
    ("options", "arguments"),
    [
        ({}, (2**63,)),
        ({}, (np.timedelta64(1),)),
        ({}, ("1",)),
        ({}, (1, 2**60)),
        ({}, (1, -(2**60))),
        ({}, (1, None)),
        ({}, (1, 1, 1)),
        ({}, ()),
        ({}, ({1: 1}, 1)),
        ({"key_type": "uint64"}, (-1,)),
        ({"key_type": "uint64"}, (2**64,)),
        ({"key_type": "uuid"}, (1,)),
        ({"key_type": "str", "key_bytes": 5}, ("日本",)),
        ({"key_type": "str"}, ("\ud800",)),
        ({"key_type": "str"}, (b"a",)),
        ({"key_type": "hashed", "columns": ["a", "b"]}, ("a",)),
    ],
    ids=range(16),
)
def test_one_key_calls_refuse_bad_arguments(options, arguments, backend):
    sketch = filled(SparseRecovery(2, **options), [])
    with pytest.raises((TypeError, ValueError)):
        sketch.update(*arguments)
    assert sketch.is_empty()


def test_update_shows_its_signature():
    assert str(inspect.signature(L0Sampler().update)).count("workers") == 1
    assert "changed nothing" in L0Sampler.update.__doc__


def test_operators(backend):
    a, b = filled(SparseRecovery(9), [1, 2]), filled(SparseRecovery(9), [2, 3])
    assert (a + b).recover() == {1: 1, 2: 2, 3: 1}
    assert (a - b).recover() == {1: 1, 3: -1}
    assert sum([a]) == a != b
    assert sum([a]) is not a
    same = a
    a += a
    a -= b
    a.merge(b)
    assert (same.recover(), b.recover()) == ({1: 2, 2: 2}, {2: 1, 3: 1})
    a -= a
    assert same.is_empty()
    for bad in (lambda: a + 1, lambda: 1 + a, lambda: a.merge([1]), lambda: hash(a)):
        with pytest.raises(TypeError):
            bad()


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, L0Sampler.copy])
def test_a_copy_stands_alone(duplicate):
    original = filled(L0Sampler(2), 1)
    other = duplicate(original)
    other.update(2)
    assert (original.sample(), other.sample()) == ({1: 1}, {1: 1, 2: 1})


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (L0Sampler(5, seed=3), "seed: 0 and 3"),
        (L0Sampler(6), "k: 5 and 6"),
        (SupportFinder(5), "class: L0Sampler and SupportFinder"),
        (L0Sampler(5, key_type="uint64"), "key_type: 'int64' and 'uint64'"),
        (L0Sampler(5, tag="May"), "tag: '' and 'May'"),
        (L0Sampler(5, failure_rate=1.1e-6), "failure_rate: 1e-06 and 1.1e-06"),
    ],
)
def test_different_options_do_not_merge(other, message):
    sketch = L0Sampler(5)
    assert sketch != other
    for combine in (operator.add, operator.isub, L0Sampler.merge):
        with pytest.raises(IncompatibleSketchError, match=message):
            combine(sketch, other)


@pytest.mark.parametrize("kind", EXACT)
def test_params_and_repr_rebuild_the_sketch(kind):
    sketch = kind(np.int8(4), key_type="hashed", columns=[" Id", "b"], tag="é", seed=2**64 - 1)
    assert kind(**sketch.params) == sketch == eval(repr(sketch))
    sketch.params["seed"] = 0
    assert sketch.params["seed"] == 2**64 - 1
    assert sketch.nbytes > len(filled(sketch, [(1, 2)]).to_bytes())


@pytest.mark.parametrize(
    "options",
    [
        {"k": 0},
        {"k": 1.0},
        {"k": True},
        {"k": np.timedelta64(3, "ns")},
        {"k": 10**30},
        {"failure_rate": 0.51},
        {"failure_rate": 2**-65},
        {"failure_rate": float("nan")},
        {"seed": -1},
        {"tag": None},
        {"tag": "\ud800"},
        {"max_support": 0},
    ],
    ids=ascii,
)
def test_bad_options_are_named(options):
    with pytest.raises((TypeError, ValueError), match=f"^{next(iter(options))} must"):
        L0Sampler(**options)


def test_an_enormous_sketch_is_refused():
    with pytest.raises(ValueError, match="at most 2 GiB"):
        L0Sampler(10**7)


def test_a_pickle_goes_on_in_another_process():
    program = (
        "import pickle, sys; sketch = pickle.load(sys.stdin.buffer); "
        "sketch.update(['b', 'c'], -1); sys.stdout.buffer.write(sketch.to_bytes())"
    )
    halfway = pickle.dumps(filled(L0Sampler(5, key_type="str"), ["a", "b"]))
    done = subprocess.run([sys.executable, "-c", program], input=halfway, capture_output=True)
    assert done.stdout == filled(L0Sampler(5, key_type="str"), ["a", "c"], [1, -1]).to_bytes()
    assert b"sketches._" not in halfway


@pytest.mark.parametrize("size", [3, 5000])
def test_negating_and_clearing(size, backend):
    sketch = filled(SparseRecovery(5000), range(size), 2)
    assert (-sketch).recover() == dict.fromkeys(range(size), -2)
    copy = sketch.copy()
    sketch.clear()
    assert sketch.to_bytes() == SparseRecovery(5000).to_bytes()
    assert filled(sketch, 7).recover() == {7: 1}
    assert len(copy.recover()) == size
