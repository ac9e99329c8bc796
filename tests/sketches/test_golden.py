"""Files that a release wrote must open in every later one. Never rewrite those in golden/.

`python -m tests.sketches.test_golden` writes the files of new cases, and only those.
"""

import json
import uuid
from pathlib import Path

import numpy as np
import pytest
import xxhash

import sketches
from sketches import DuplicateFinder, HashedKey, L0Sampler, LpSampler, SparseRecovery, SupportFinder
from tests.sketches.helpers import ask, filled

FOLDER = Path(__file__).parent / "golden" / "v1"
KEYS = {
    "int64": [0, -1, -(2**63), 2**63 - 1],
    "uint64": [0, 1, 2**63, 2**64 - 1],
    "uuid": [uuid.UUID(int=number) for number in (0, 1, 3**80, 2**128 - 1)],
    "str": ["", "é", "日本", "🙂"],
    "bytes": [b"", b"a", b"a\0", b"\xff" * 12],
    "hashed": [("7", None), ("", "NULL"), ("a,b", "c"), ("日本", "🙂")],
}
COUNTS = [1, -1, 2**32, -(2**59)]
MAKERS = {
    "SparseRecovery": lambda **options: SparseRecovery(4, **options),
    "SupportFinder": lambda **options: SupportFinder(4, max_support=10**6, **options),
    "L0Sampler": lambda **options: L0Sampler(4, failure_rate=2**-64, **options),
    "LpSampler": lambda **options: LpSampler(1.5, 4, **options),
}
SMALL = [(kind, key_type) for kind in MAKERS for key_type in KEYS]

# Large files are pinned by their hashes, and with them the answers that come from a full sketch.
LARGE = {
    "SparseRecovery": lambda: filled(SparseRecovery(1000), np.arange(1000)),
    "SupportFinder": lambda: filled(SupportFinder(), np.arange(10**4)),
    "L0Sampler": lambda: filled(L0Sampler(1000), np.arange(10**4)),
    "L0Sampler, wide": lambda: filled(L0Sampler(20_000), np.arange(10**4)),
    "LpSampler": lambda: filled(LpSampler(1), np.arange(5000), np.arange(5000) ** 2),
    "DuplicateFinder": lambda: filled(DuplicateFinder(10**4), np.arange(10**4 + 1) % 9000),
}


def small(kind, key_type):
    columns = ["a", "b"] if key_type == "hashed" else None
    sketch = MAKERS[kind](seed=5, tag="é", key_type=key_type, key_bytes=12, columns=columns)
    return filled(sketch, KEYS[key_type], COUNTS)


def ids_with_a_slip(n):
    return filled(DuplicateFinder(n, start=-3, k=2, failure_rate=0.01), [-3, *range(-3, n - 4)])


def fingerprint(name):
    sketch = LARGE[name]()
    answer = ask(sketch)
    return {
        "file": xxhash.xxh3_128_hexdigest(sketch.to_bytes()),
        "answer": answer if isinstance(answer, int) else list(answer)[:3],
    }


def plain(answer):
    return {key.fields if type(key) is HashedKey else key: count for key, count in answer.items()}


@pytest.mark.parametrize(("kind", "key_type"), SMALL)
def test_a_stored_sketch_loads_answers_and_merges(kind, key_type, backend):
    path = FOLDER / f"{kind}-{key_type}.sketch"
    stored, fresh = sketches.load(path), small(kind, key_type)
    assert plain(ask(stored)) == dict(zip(KEYS[key_type], COUNTS, strict=True))
    assert fresh.to_bytes() == stored.to_bytes() == path.read_bytes()
    fresh.update(KEYS[key_type][0], 6)
    assert plain(ask(fresh - stored)) == {KEYS[key_type][0]: 6}


@pytest.mark.parametrize("n", [100, 5000])
def test_a_stored_duplicate_finder_loads_answers_and_merges(n, backend):
    path = FOLDER / f"DuplicateFinder-{n}.sketch"
    stored = sketches.load(path)
    assert (stored.find(), stored.audit().missing) == (-3, [n - 4])
    assert ids_with_a_slip(n).to_bytes() == path.read_bytes()
    assert (stored + filled(stored.empty_like(), [-3, n - 4], [-1, 1])).find() is None


@pytest.mark.parametrize("name", LARGE)
def test_large_sketches_keep_their_bytes_and_answers(name, backend):
    assert fingerprint(name) == json.loads((FOLDER / "large.json").read_text())[name]


if __name__ == "__main__":
    cases = {"-".join(case): small(*case) for case in SMALL}
    cases |= {f"DuplicateFinder-{n}": ids_with_a_slip(n) for n in (100, 5000)}
    for name, sketch in cases.items():
        if not (FOLDER / f"{name}.sketch").exists():
            sketch.save(FOLDER / f"{name}.sketch")
    index = FOLDER / "large.json"
    pinned = json.loads(index.read_text()) if index.exists() else {}
    index.write_text(json.dumps({name: fingerprint(name) for name in LARGE} | pinned, indent=1))
