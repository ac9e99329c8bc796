"""A remote diff gives what a local one gives, in few bytes."""

import dataclasses
import datetime
import decimal
import threading
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

from algorithms.tables import TableFile, diff
from algorithms.tables._diff import passes
from algorithms.tables._remote import messages, server
from algorithms.tables._scan import Scan
from algorithms.tables._types import kinds
from sketches import L0Sampler, SparseRecovery
from tests.algorithms.tables.remote.loopback import remote

TYPED = pa.table(
    {
        "id": [1, 2, 2, 2, 4, None],
        "price": [1.5, 0.1, 0.1, 0.1, 7.0, None],
        "tax": [decimal.Decimal("0.20")] * 5 + [None],
        "day": [datetime.date(2024, 1, 31)] * 5 + [None],
        "name": ["é", "b", "b", "b", "x" * 5000, None],
    }
)
TEXT = (
    "id,price,tax,day,name\n1,1.50,.2,2024-01-31,é\n2,0.1,.2,2024-01-31,b\n4,7.01,.2,2024-01-31,\n"
)
FILES = {
    "typed.parquet": TYPED,
    "text.csv": TEXT,
    "other.csv": TEXT.replace("price", "cost").replace("2024-01-31", "31/01/2024"),
    "bare.csv": "1,5\n2,6\n",
    "named.csv": "a,b\n1,5\n2,7\n",
    "odd.csv": "a;b\n1;NA\n2; 7\n",
    "lines.jsonl": '{"a": 1, "b": 5.000000000000000001}\n{"a": 2, "b": 7}\n',
    "nested.jsonl": '{"a": 1, "b": {"y": 1, "x": [2]}}\n',
    "nested.parquet": pa.table({"a": [1, 2], "b": [{"x": [2], "y": 1}, {"x": [], "y": 0}]}),
    "parts/a=1/0.csv": "b\n5\n",
    "parts/a=3/0.csv": "b\n6\n",
    "empty.csv": "",
    "gaps.csv": "a,b\n1,5\n,\n",
    "nulls.jsonl": '{"a": 1, "b": 5}\n{}\n{}\n{}\n',
    "$(touch x); 'y' %20?#.csv": "a,b\n1,5\n",
}


@pytest.fixture(autouse=True)
def files(link):
    for name, content in FILES.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, str):
            Path(name).write_text(content, "utf-8")
        else:
            pq.write_table(content, name)


def outcome(old, new, far, **options):
    """The result or the error, with no sign of which sides were `far`."""
    sides = [side if isinstance(side, TableFile) else TableFile(side) for side in (old, new)]
    for index, side in enumerate(sides):
        path = remote(side.path) if index in far else Path(side.path).absolute()
        sides[index] = dataclasses.replace(side, path=path)
    try:
        result = diff(*sides, **options)
    except (ValueError, OSError) as error:
        return type(error), str(error).replace("ssh://far", "")
    notes = tuple(note.replace("ssh://far", "") for note in result.notes)
    return dataclasses.replace(result, notes=notes)


@pytest.mark.parametrize(
    ("old", "new", "options"),
    [
        ("text.csv", "typed.parquet", {}),
        ("text.csv", "typed.parquet", {"id": "id"}),
        ("text.csv", "typed.parquet", {"k": 2}),
        ("text.csv", "typed.parquet", {"columns": ["id", "price"]}),
        ("text.csv", "typed.parquet", {"id": "id", "ignore": "name", "tolerance": {"price": 0.1}}),
        ("other.csv", "typed.parquet", {"rename": {"cost": "price"}, "ignore": "day"}),
        ("other.csv", "other.csv", {"types": {"day": "date:%d/%m/%Y"}}),
        ("bare.csv", "named.csv", {"id": 1}),
        (TableFile("odd.csv", null=["NA"], trim=True), "named.csv", {}),
        ("lines.jsonl", "named.csv", {"id": "a"}),
        ("nested.jsonl", "nested.parquet", {}),
        ("parts", "named.csv", {}),
        ("empty.csv", "named.csv", {}),
        ("gaps.csv", "nulls.jsonl", {}),
        ("gaps.csv", "named.csv", {}),
        ("$(touch x); 'y' %20?#.csv", "named.csv", {}),
    ],
)
def test_either_side_may_be_remote(old, new, options, link):
    local = outcome(old, new, (), **options)
    assert local.columns
    for far in [0], [1], [0, 1]:
        assert outcome(old, new, far, **options) == local
    assert {tuple(made.command) for made in link.made} == {("ssh", "far", "turnstile", "serve")}


@pytest.mark.parametrize(
    ("old", "options"),
    [
        ("absent.csv", {}),
        ("named.csv", {}),
        ("other.csv", {"rename": {"cost": "price"}}),
        (TableFile("text.csv", names=["a"]), {}),
        (TableFile("text.csv", encoding="ascii"), {}),
    ],
)
def test_a_remote_error_is_the_local_one(old, options):
    local = outcome(old, "typed.parquet", (), **options)
    assert isinstance(local, tuple)
    assert outcome(old, "typed.parquet", [0], **options) == local


@pytest.mark.parametrize("far", [[0], [1]])
@pytest.mark.parametrize("kind", [L0Sampler, SparseRecovery])
def test_a_stored_sketch_may_be_at_either_end(kind, far):
    sketch = kind(10, key_type="hashed", key_bytes=3, columns=TYPED.column_names)
    sketch.update(TYPED[:3])
    sketch.save("old.sketch")
    local = outcome("old.sketch", "typed.parquet", ())
    assert [len(row.fields[-1] or "") for row in local.added] == [0, 1, 5000]
    assert outcome("old.sketch", "typed.parquet", far) == local


def write_pair(rows, changed, copies=1):
    """The new side has `copies` of each changed row."""
    ids = np.arange(rows)
    old = pa.table({"id": ids, "total": ids * 0.25, "city": np.resize(["Oslo", "Rome"], rows)})
    edited = old[:changed].set_column(1, "total", pa.array(ids[:changed] + 0.125))
    pyarrow.csv.write_csv(old, "old.csv")
    pq.write_table(pa.concat_tables([old[changed:], *[edited] * copies]), "new.parquet")


@pytest.mark.parametrize(
    ("changed", "copies", "most_bytes", "requests"),
    [(0, 1, 5000, 3), (5, 1, 6000, 4), (200, 1, 50_000, 5), (200, 37, 50_000, 5)],
)
def test_the_bytes_follow_the_difference(changed, copies, most_bytes, requests, link):
    write_pair(30_000, changed, copies)
    result = diff("old.csv", remote("new.parquet"), id="id")
    assert (result.complete, result.differences.value) == (True, 2 * changed)
    assert [row.count for row in result.added] == [copies] * changed * (copies > 1)
    assert link.made[0].traffic <= most_bytes
    assert len(link.made[0].stdin.writes) == 1 + requests


@pytest.mark.parametrize(("changed", "k"), [(1500, None), (4000, None), (200, 100), (4000, 300)])
def test_larger_differences_and_samples_are_the_local_ones(changed, k):
    write_pair(5000, changed)
    local = outcome("old.csv", "new.parquet", (), k=k)
    assert len(local.added + local.removed) == (k or 2 * changed)
    assert outcome("old.csv", "new.parquet", [1], k=k) == local


def test_both_ends_scan_at_once(monkeypatch):
    """Each pass starts only when the other end's has."""
    both, met = threading.Barrier(2, timeout=20), []

    def meeting(work):
        def call(*arguments, **options):
            met.append(both.wait())
            return work(*arguments, **options)

        return call

    for module in passes, server:
        for name in "add_table", "find_rows":
            monkeypatch.setattr(module, name, meeting(getattr(module, name)))
    assert diff("bare.csv", remote("named.csv")).differences.value == 2
    assert len(met) == 4


def test_rows_come_in_batches(monkeypatch, link):
    monkeypatch.setattr(messages, "_BATCH_BYTES", 8)
    local = outcome("empty.csv", "typed.parquet", ())
    assert outcome("empty.csv", "typed.parquet", [1]) == local
    assert len(link.made[0].replies.writes) == 5 + len(local.added)


def test_a_path_may_start_at_the_home_folder(monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path))
    assert diff("named.csv", "ssh://far/~/named.csv").differences.value == 0


def test_all_that_a_scan_holds_travels():
    sent = set(messages._SCAN) - {"names"} | {"reader", "on_null_rows", "given_up"}
    assert sent == set(Scan._fields)
    for kind in [*kinds.KINDS.values(), kinds.kind_beside(pa.float32()), kinds.JSON_NUMBER]:
        for variant in kind, kind._replace(lenient=True):
            assert kinds.kind_labelled(kinds.label_of(variant)) == variant
