from collections import Counter

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from algorithms.tables import Change, Row, TableFile, diff
from algorithms.tables._diff import subtract
from sketches import (
    DecodeError,
    DuplicateFinder,
    Estimate,
    IncompatibleSketchError,
    L0Sampler,
    SparseRecovery,
    SupportFinder,
)

LONG = "long " * 100
OLD = pa.table({"id": [1, 2, 3, 3], "text": ["a", LONG, "c", "c"]})
NEW = pa.table({"TEXT": ["c", "a", LONG + "!", "d"], "id": [3, 1, 2, 4]})


def sketch_of(table, kind=L0Sampler, k=10, columns=("id", "text"), **options):
    sketch = kind(k, key_type="hashed", columns=columns, **options)
    sketch.update(table)
    return sketch


def numbers(values):
    return pa.table({"x": np.asarray(values, np.int64)})


def as_stream(table):
    return pa.RecordBatchReader.from_batches(table.schema, table.to_batches(1))


SIDES = {
    "table": lambda table: table,
    "batch": lambda table: table.to_batches()[0],
    "stream": as_stream,
    "pandas": lambda table: table.to_pandas(),
    "pandas with an index": lambda table: table.to_pandas().set_index("id"),
    "polars": pl.from_arrow,
    "duckdb": lambda table: duckdb.connect().from_arrow(table),
}


@pytest.mark.parametrize("side", SIDES)
def test_every_kind_of_table_gives_whole_rows(side):
    result = diff(SIDES[side](OLD), SIDES[side](NEW), id="id")
    assert result.columns == ("id", "text")
    assert (result.removed, result.added) == ([Row(("3", "c"))], [Row(("4", "d"))])
    assert result.changed == [Change(Row(("2", LONG)), Row(("2", LONG + "!")))]
    assert (result.complete, result.differences) == (True, Estimate(4, 4, 4, exact=True))


@pytest.mark.parametrize("kind", [L0Sampler, SparseRecovery, SupportFinder])
def test_a_sketch_gives_rows_as_far_as_it_kept_them(kind):
    sketch = sketch_of(OLD, kind)
    before = sketch.to_bytes()
    [(old, new)] = diff(sketch, as_stream(NEW), id="id").changed
    assert (old.fields, old.truncated, new) == (("2", LONG[:38]), True, Row(("2", LONG + "!")))
    [(again, new)] = diff(sketch, sketch_of(NEW, kind), id="id").changed
    assert (again, new.truncated) == (old, True)
    assert new.digest != old.digest
    assert sketch.to_bytes() == before


rows = st.lists(
    st.tuples(st.integers(0, 3), st.sampled_from([None, "", "NULL", "a,b", "é", LONG])), max_size=12
)


@settings(max_examples=30)
@given(rows, rows)
def test_it_agrees_with_counting(old, new):
    schema = pa.schema({"id": pa.int64(), "text": pa.string()})
    tables = [pa.table([[r[0] for r in t], [r[1] for r in t]], schema=schema) for t in (old, new)]
    before, after = (Counter((str(id_), text) for id_, text in side) for side in (old, new))
    result = diff(*tables)
    assert {row.fields: row.count for row in result.removed} == before - after
    assert {row.fields: row.count for row in result.added} == after - before


def test_a_row_far_longer_than_the_first_is_whole(write, small_blocks):
    start = "id,text\n" + "1,a\n" * 500
    assert diff(write(start, "a.csv"), write(f"{start}2,{LONG}\n")).added == [Row(("2", LONG))]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ([(1, "a"), (1, "b")], [(1, "c")]),
        ([(1, "a"), (1, "a")], [(1, "c")]),
        ([(None, "a")], [(None, "c")]),
    ],
)
def test_an_id_that_names_no_one_row_is_not_paired(old, new):
    result = diff(*(pd.DataFrame(side, columns=["id", "x"]) for side in (old, new)), id="id")
    assert (result.changed, len(result.added)) == ([], 1)


def test_an_id_that_was_cut_is_not_paired():
    old, new = (pa.table({"id": [LONG + end], "text": ["a"]}) for end in "12")
    result = diff(sketch_of(old), sketch_of(new), id="id")
    assert (result.changed, len(result.removed), len(result.added)) == ([], 1, 1)
    assert "a larger key_bytes" in result.notes[-1]


def test_it_grows_until_the_answer_is_complete():
    result = diff(numbers(range(20_000)), numbers(range(6000, 26_000)))
    assert [row.fields for row in result.removed] == [(str(x),) for x in range(6000)]
    assert (len(result.added), result.complete) == (6000, True)


def test_it_grows_again_after_too_low_an_estimate(monkeypatch):
    monkeypatch.setattr(L0Sampler, "estimate_support", lambda _: Estimate(900, 800, 1000, False))
    assert len(diff(numbers([]), numbers(range(8000))).added) == 8000


@pytest.mark.parametrize("how", ["k", "limit", "sketch"])
def test_too_many_rows_give_a_sample_and_an_estimate(monkeypatch, how):
    old, new = (pa.table({"id": range(10_000), "text": [text] * 10_000}) for text in "ab")
    monkeypatch.setattr(subtract, "MAX_ROWS", 5000)
    old = sketch_of(old, k=1000) if how == "sketch" else old
    result = diff(old, new, id="id", k=1000 if how == "k" else None)
    assert (result.complete, result.changed) == (False, [])
    assert len(result.removed) + len(result.added) == 1000
    assert 400 < len(result.removed) < 600
    assert {row.fields[1] for row in result.added} == {"b"}
    assert result.differences.value == pytest.approx(20_000, rel=0.15)
    assert "types=" in result.notes[-1]


@pytest.mark.parametrize("kind", [SparseRecovery, SupportFinder])
def test_a_sketch_that_cannot_sample_says_so(kind):
    with pytest.raises(DecodeError, match="as a sampler"):
        diff(sketch_of(numbers(range(1000)), kind, columns=["x"]), numbers([]))


def test_columns_are_chosen_by_name_or_position():
    assert diff(OLD, NEW, columns=[1]).removed == [Row(("3",))]
    assert diff(OLD, NEW, columns="Text,1", id=2).columns == ("text", "id")
    with pytest.raises(ValueError, match="old has no column 'name', only id, text"):
        diff(OLD, NEW, id="name")


def test_different_columns_are_refused_with_the_fix():
    with pytest.raises(ValueError, match=r"pass columns=\['id'\]$"):
        diff(OLD, NEW.select(["id"]))
    with pytest.raises(ValueError, match=r"pass columns=\['id'\]$"):
        diff(sketch_of(OLD, columns=["id"]), NEW)
    with pytest.raises(IncompatibleSketchError, match="same columns and order"):
        diff(sketch_of(OLD), sketch_of(NEW, columns=["text", "id"]))
    with pytest.raises(IncompatibleSketchError, match=r"seed: 0 and 1.*old\.empty_like"):
        diff(sketch_of(OLD), sketch_of(NEW, seed=1))


def test_one_side_lends_the_other_its_names(write):
    result = diff(write("5,x\n6,y\n"), pa.table({"n": [5], "a": ["x"]}))
    assert (result.columns, result.removed) == (("a", "n"), [Row(("y", "6"))])
    assert diff(write("fruit\napple\n"), pa.table({"fruit": ["apple"]})).differences.value == 0


def test_a_sketch_without_names_takes_columns_by_position():
    swapped = OLD.select(["text", "id"])
    assert diff(sketch_of(swapped, columns=None), swapped).differences.value == 0
    integers = L0Sampler(5)
    integers.update([1, 2])
    assert diff(integers, numbers([2])).removed == [Row(("1",))]


def test_an_empty_file_has_no_rows(write):
    assert len(diff(write(""), NEW).added) == 4
    assert diff(write(""), write("")).differences.value == 0


def test_a_file_that_changes_between_passes_is_an_error(write, monkeypatch):
    path, read_out = write(f"id,text\n1,{LONG}\n"), subtract.read_out
    monkeypatch.setattr(subtract, "read_out", lambda s: write("id,text\n2,b\n") and read_out(s))
    with pytest.raises(ValueError, match="changed while it was being read"):
        diff(path, OLD)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"old": [1, 2]}, "old must be a path"),
        ({"old": DuplicateFinder(5)}, "keeps no rows"),
        ({"old": L0Sampler(key_type="hashed", min_support=10**4)}, "old was made with min_support"),
        ({"new": L0Sampler(key_type="hashed", min_support=10**4)}, "new was made with min_support"),
        ({"k": 0}, "k must be"),
        ({"id": [1.5]}, "names or 1-based positions"),
        ({"types": {"id": "money"}}, "no type 'money'"),
        ({"old": sketch_of(OLD), "k": 11}, "at most 10 rows"),
        (
            {"old": sketch_of(OLD), "new": sketch_of(NEW), "types": {"id": "int"}},
            "once it is hashed",
        ),
        ({"old": "-", "new": TableFile("-")}, "only one side"),
    ],
)
def test_a_bad_argument_is_named(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        diff(**{"old": OLD, "new": NEW} | arguments)


@pytest.mark.parametrize("kind", [SparseRecovery, SupportFinder])
def test_a_sketch_that_cannot_sample_does_not_list_more_than_k(kind):
    assert diff(sketch_of(OLD, kind), NEW, k=4).complete
    with pytest.raises(DecodeError, match=r"more than 3 rows differ.*to list all 4"):
        diff(sketch_of(OLD, kind), NEW, k=3)


def test_rows_are_sorted_by_nulls_then_numbers_then_text():
    ordered = [None, "-3", "1.0", "1.00", "2", "10", "", "1e3", "a"]
    table = pa.table({"x": ["k"] * len(ordered), "y": ordered[::-1]})
    assert [row.fields[1] for row in diff(table[:0], table).added] == ordered
