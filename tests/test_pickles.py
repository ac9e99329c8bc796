"""Pickles that a release wrote must load in every later one. Never rewrite those in golden/."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import lowerbounds
import sketches
from algorithms.setfunctions import SHTConstants
from algorithms.tables import Change, TableFile
from sketches.hashing import LinearHash, ParityHash, RandomHash
from tests.sketches.test_golden import FOLDER, MAKERS, ids_with_a_slip, small


def stored(name):
    return pickle.loads(Path(FOLDER, f"{name}.pickle").read_bytes())


@pytest.mark.parametrize("kind", [*MAKERS, "DuplicateFinder"])
def test_sketches(kind, backend):
    fresh = small(kind, "hashed") if kind in MAKERS else ids_with_a_slip(100)
    sketch = stored("sketches")[kind]
    assert type(sketch) is getattr(sketches, kind)
    assert sketch.to_bytes() == fresh.to_bytes()
    assert (sketch - fresh).is_empty()


def test_answers():
    answers = stored("answers")
    assert (answers["entries"], answers["entries"].complete) == ({3: 1, 5: -7}, True)
    assert answers["estimate"] == sketches.Estimate(2, 2, 2, exact=True)
    assert answers["audit"] == sketches.Audit({-3: 2}, [96], complete=True)
    assert type(answers["error"]) is sketches.DecodeError
    assert isinstance(answers["negative"], sketches.SketchError)
    assert answers["class"] is sketches.L0Sampler
    rows = sketches.SparseRecovery(4, key_type="hashed", key_bytes=6)
    rows.update(answers["rows"])
    rows.update([("a", None), ("a long", "row")], [-1, 2])
    assert rows.is_empty()


def test_hash_families():
    hashes, keys, subsets = stored("hashes"), np.arange(50), np.eye(5, dtype=bool)
    assert (hashes["random"](keys) == RandomHash(seed=3, label="x")(keys)).all()
    assert (hashes["linear"](keys) == LinearHash(10, seed=3)(keys)).all()
    assert (hashes["parity"](subsets) == ParityHash(5, 4, seed=3)(subsets)).all()


def test_results_of_the_other_packages():
    results = stored("algorithms")
    vector = results["vector"]
    assert (vector.indices.tolist(), vector.values.tolist()) == ([1, 3], [2, 6])
    assert results["spectrum"](np.eye(4, dtype=bool)) == pytest.approx([2, 0, 0, 0])
    assert results["constants"] == SHTConstants(votes=5)
    (change,) = results["diff"].changed
    assert type(change) is Change
    assert (change.old.fields, change.new.fields) == (("1", "a"), ("1", "c"))
    assert results["file"] == TableFile("a.csv", separator=";")
    assert results["report"].n == 4096
    assert lowerbounds.run(results["protocol"], trials=1).code_bits == results["report"].code_bits
    assert results["curves"].series["exact"] == (0.25, 0.625, 1.0)
