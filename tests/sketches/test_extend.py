import copy
import io
import os
import pickle
import subprocess
import sys
import threading

import msgpack
import numpy as np
import pytest

import sketches
from sketches import DuplicateFinder, FormatError, L0Sampler, LpSampler, Sketch
from sketches._core import file
from sketches.extend import Counters, check_sketch, key_codec
from tests.sketches.helpers import EXACT, filled
from tests.sketches.test_golden import COUNTS, KEYS
from tests.test_docs import ROOT, blocks

SOURCE = blocks(ROOT / "docs" / "guides" / "your-own-sketch.md", "python")[0][0]
exec(SOURCE)
CountMin = globals()["CountMin"]


def test_the_guides_class_is_short():
    assert len(SOURCE.splitlines()) <= 40


@pytest.mark.parametrize("key_type", KEYS)
def test_the_guides_class_has_every_verb_and_key_type(key_type, backend):
    like = CountMin(key_type=key_type)
    check_sketch(like)
    sketch = filled(like.copy(), KEYS[key_type] * 1000, COUNTS[:3] * 1333 + [0])
    sketch -= filled(like.copy(), KEYS[key_type] * 1000, COUNTS[:3] * 1333 + [0])
    sketch.update(KEYS[key_type], [1, 2, 3, 4])
    for same in sketches.from_bytes(sketch.to_bytes()), pickle.loads(pickle.dumps(sketch)):
        assert type(same) is CountMin
        assert (same + sketch).counts(KEYS[key_type]).tolist() == [2, 4, 6, 8]


def test_dask_workers_get_a_class_that_they_cannot_import(tmp_path):
    (tmp_path / "job.py").write_text(
        SOURCE
        + """
if __name__ == "__main__":
    import dask.bag, sketches
    job = sketches.dask.sketch(dask.bag.from_sequence([1, 2, 2] * 9, npartitions=3), CountMin())
    print(job.compute(scheduler="processes", num_workers=1).counts([1, 2, 3]).tolist())
"""
    )
    done = subprocess.run([sys.executable, "job.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "[9, 18, 0]\n", done.stderr


@pytest.mark.parametrize(
    "like",
    [*(kind(3, key_type="str") for kind in EXACT), LpSampler(1), DuplicateFinder(9000, start=-5)],
    ids=lambda like: type(like).__name__,
)
def test_our_own_classes_pass(like):
    check_sketch(like)


class Buckets(Counters):
    def add(self, batch):
        np.add.at(self.array, batch.ids[:, 0] % np.uint64(61), batch.deltas)


class Absolute(Buckets):
    def add(self, batch):
        super().add(batch._replace(deltas=np.abs(batch.deltas)))


class Signs(Buckets):
    def add(self, batch):
        super().add(batch._replace(deltas=np.sign(batch.deltas)))


class LastWins(Buckets):
    def add(self, batch):
        self.array[batch.ids[:, 0] % np.uint64(61)] += batch.deltas


class Rounds(Buckets):
    def add(self, batch):
        super().add(batch)
        self.array[:] = self.array.astype(float)


class OnlyAdds(Buckets):
    def merge(self, other, sign):
        super().merge(other, 1)


class Unseeded(Buckets):
    def __init__(self, size):
        super().__init__(size)
        self.salt = np.uint64(int.from_bytes(os.urandom(8)))

    def add(self, batch):
        super().add(batch._replace(ids=batch.ids ^ self.salt))


class Trusting(Buckets):
    def restore(self, cells):
        super().restore({name: cells[name] for name in ("occupied", "values")})


class Zips(Buckets):
    def add(self, batch):
        size = len(batch.deltas)
        super().add(batch._replace(ids=batch.ids[:size]))


def sketch_on(state):
    class Checked(Sketch, kind=f"tests:{state.__name__}"):
        def __init__(self, **options):
            super().__init__({}, key_codec(**options), state(61))

    return Checked()


@pytest.mark.parametrize(
    ("state", "reason"),
    [
        (Absolute, "not linear: deleting every update"),
        (Signs, "not linear: a delta must equal two updates"),
        (LastWins, "not linear: the order"),
        (Rounds, "not linear: large deltas"),
        (OnlyAdds, "not linear: sign=-1 must subtract"),
        (Unseeded, "take every hash from the seed"),
        (Trusting, "restore must raise only ValueError.*KeyError"),
        (Zips, "one delta must count for each"),
    ],
)
def test_a_broken_class_fails_with_the_reason(state, reason):
    check_sketch(sketch_on(Buckets))
    with pytest.raises(AssertionError, match=reason):
        check_sketch(sketch_on(state))


@pytest.mark.parametrize(
    ("kind", "message"),
    [
        ("L0Sampler", "already taken"),
        ("mysketches:CountMin", "already taken, by .*CountMin"),
        ("CountMin", "package:Name"),
    ],
)
def test_a_kind_that_is_taken_or_bare_is_refused(kind, message):
    with pytest.raises(ValueError, match=message):
        type("Other", (Sketch,), {}, kind=kind)


def test_an_unknown_kind_is_quoted_and_nothing_is_imported():
    body = msgpack.unpackb(CountMin().to_bytes())[3] | {"class": "antigravity:Flight"}
    with pytest.raises(FormatError, match=r"'antigravity:Flight'.*import it"):
        sketches.from_bytes(file.pack(body))
    assert "antigravity" not in sys.modules


class Labelled(L0Sampler):
    __slots__ = ("owner",)

    def __init__(self, label):
        super().__init__(k=5)
        self.labels, self.owner = [label], "ann"


@pytest.mark.parametrize(
    "duplicate",
    [
        copy.copy,
        copy.deepcopy,
        Sketch.copy,
        lambda s: pickle.loads(pickle.dumps(s)),
        lambda s: 0 + s,
    ],
)
def test_a_subclass_keeps_its_class_and_its_own_attributes(duplicate):
    sketch = filled(Labelled("east"), [1, 2])
    other = duplicate(sketch)
    assert (type(other), other.labels, other.owner) == (Labelled, ["east"], "ann")
    other.labels.append("west")
    other.update(3)
    assert (sketch.labels, sketch.sample(), len(other.sample())) == (["east"], {1: 1, 2: 1}, 3)


def test_an_attribute_that_cannot_be_copied_is_shared():
    sketch = Labelled("east")
    sketch.lock = threading.Lock()
    assert (sketch + sketch).lock is sketch.lock


def test_a_subclass_stores_the_file_of_its_base():
    data = filled(Labelled("east"), [1]).to_bytes()
    assert data == filled(L0Sampler(5), [1]).to_bytes()
    assert type(Labelled.load(io.BytesIO(data))) is Labelled
