"""ignore, rename, tolerance, the columns that changed, and dotted names."""

import copy
import json
import pickle
from datetime import datetime, time, timedelta

import pyarrow as pa
import pytest
from pyarrow import parquet

from algorithms.tables import Row, diff
from sketches import SparseRecovery

OLD = pa.table({"id": [1, 2, 3], "city": ["Oslo", "Rome", "Bern"], "price": [1.0, 2.0, 3.0]})
NEW = pa.table({"id": [1, 2, 3], "city": ["Oslo", "Roma", "Bern"], "price": [1.1, 2.05, 3.0]})


def sketch_of(table, **options):
    sketch = SparseRecovery(10, key_type="hashed", columns=table.column_names, **options)
    sketch.update(table)
    return sketch


def test_a_change_names_its_columns_and_is_still_a_pair():
    result = diff(OLD, NEW, id="id")
    assert [change.columns for change in result.changed] == [("price",), ("city", "price")]
    assert result.changed_columns == {"city": 1, "price": 2}
    old, new = change = result.changed[0]
    assert change == (old, new) == tuple(change._asdict().values())
    assert pickle.loads(pickle.dumps(change)).columns == copy.copy(change).columns == ("price",)


@pytest.mark.parametrize(
    ("b", "c", "columns"),
    [("Xbcdefgh", "z", ("b",)), ("abcdefgX", "z", ()), ("abcdefgh", "X", ()), (None, "z", ("b",))],
)
def test_a_row_that_was_cut_names_only_what_surely_differs(b, c, columns):
    old = pa.table({"a": [1], "b": ["abcdefgh"], "c": ["z"]})
    new = pa.table({"a": [1], "b": pa.array([b], pa.string()), "c": [c]})
    assert diff(sketch_of(old, key_bytes=5), new, id="a").changed[0].columns == columns


def test_a_cut_last_column_is_named_if_nothing_else_differs():
    old, new = (pa.table({"a": [1], "b": ["abcdefg" + end]}) for end in "12")
    assert diff(sketch_of(old, key_bytes=5), new, id="a").changed_columns == {"b": 1}


def test_ignored_columns_may_be_on_either_side(write):
    wider = NEW.append_column("loaded", pa.array([7, 8, 9]))
    result = diff(OLD, wider, id="id", ignore=["Price", "loaded"])
    assert (result.columns, result.changed_columns) == (("id", "city"), {"city": 1})
    assert diff(sketch_of(NEW), wider, ignore="loaded").differences.value == 0
    assert diff(write("a,b\n,1\n"), pa.table({"a": pa.nulls(0)}), ignore="b").removed == [
        Row((None,))
    ]


@pytest.mark.parametrize("side", [pa.table, sketch_of])
def test_renamed_columns_take_their_new_names(side):
    new = NEW.rename_columns(["id", "price", "city"])
    result = diff(side(OLD), new, id="id", rename={"city": "Price", "price": "city"})
    assert result.changed_columns == {"city": 2, "price": 1}


def test_the_error_for_a_further_column_suggests_ignoring_it():
    with pytest.raises(ValueError, match=r"ignore=\['city'\]"):
        diff(OLD.drop_columns("city"), NEW)


def test_a_no_break_space_is_pointed_out():
    result = diff(pa.table({"v": ["a b"]}), pa.table({"v": ["a\u00a0b"]}))
    assert result.notes == ("In column v, some rows differ only by no-break spaces.",)


def test_the_error_for_one_other_name_suggests_it():
    with pytest.raises(ValueError, match=r"rename=\{'city': 'town'\}"):
        diff(OLD, NEW.rename_columns(["id", "town", "price"]))
    with pytest.raises(ValueError, match="new names with rename="):
        diff(OLD, NEW.rename_columns(["no", "town", "cost"]))


@pytest.mark.parametrize(
    ("old", "new", "limit", "within"),
    [
        (1.0, 1.1, 0.1, True),
        (1.0, 1.1000000000000003, 0.1, False),
        (-100, -101, "1%", True),
        (100, 102, "1.9%", False),
        (0, 1e-300, "99%", False),
        (10**18, 10**18 + 2, 1, False),
        ("1.50", "1.5", 0, True),
        ("a", "b", 9, False),
        (1, None, 9, False),
        (1e308, float("inf"), "200%", False),
        (datetime(2024, 1, 1, 23, 59, 59, 500_000), datetime(2024, 1, 2), 0.5, True),
        (datetime(2024, 1, 1, 23, 59, 59, 499_999), datetime(2024, 1, 2), 0.5, False),
        (time(9, 59, 59, 500_000), time(10), 0.5, True),
        (time(9, 59, 59, 499_999), time(10), 0.5, False),
        (timedelta(seconds=-0.5), timedelta(seconds=0.5), 1, True),
        (timedelta(seconds=-0.5), timedelta(seconds=0.5), 0.9, False),
        (timedelta(hours=100), timedelta(hours=101), "1%", True),
    ],
)
def test_tolerance(old, new, limit, within):
    tables = (pa.table({"id": [1], "v": [value]}) for value in (old, new))
    result = diff(*tables, id="id", tolerance={"v": limit})
    assert (len(result.changed), result.differences.value) == ((0, 0) if within else (1, 2))


@pytest.mark.parametrize(
    ("old", "new", "limit"),
    [("1,50", "1,51", 9), ("00:00:01", "1", 9), ("2024-01-01", "2024-01-02", "50%")],
)
def test_a_tolerance_that_cannot_measure_says_so(old, new, limit):
    tables = (pa.table({"id": [1], "v": [value]}) for value in (old, new))
    result = diff(*tables, id="id", tolerance={"v": limit})
    assert len(result.changed) == 1
    assert f"not applied to '{old}' and '{new}' in column v" in result.notes[-1]


def test_rows_whose_id_is_repeated_are_not_paired_and_it_is_said():
    old, new = (pa.table({"id": [1, 1], "v": values}) for values in ([1, 5], [2, 6]))
    result = diff(old, new, id="id", tolerance={"v": 1})
    assert (len(result.removed), len(result.added)) == (2, 2)
    assert result.notes[-1].endswith("not unique. The tolerance was not applied to them.")
    assert "unique" not in " ".join(diff(old, new, id="v").notes)


def test_when_most_rows_differ_the_column_is_named():
    old, new = (OLD.append_column("day", [[day] * 3]) for day in ("2024-01-31", "31/01/2024"))
    [note] = diff(old, new).notes
    assert note.startswith("Most rows differ, some only in day.")
    assert note.endswith("pass types={'day': 'TYPE'}.")
    assert diff(old[:1], new[1:]).notes[0].startswith("Most rows differ. ")


def test_tolerance_keeps_a_row_with_any_other_change():
    result = diff(OLD, NEW, id="id", tolerance={"price": 1})
    assert [change.new.fields[1] for change in result.changed] == ["Roma"]
    assert result.notes[-1] == "Left out, as within the tolerance: 1 changed row."


def test_tolerance_is_not_applied_to_a_sample_or_to_cut_rows():
    for old, k in [(OLD, 2), (sketch_of(OLD, key_bytes=3), None)]:
        result = diff(old, NEW, id="id", k=k, tolerance={"price": 1})
        assert "tolerance was not applied" in result.notes[-1]
        assert len(result.removed + result.added) + 2 * len(result.changed) == (k or 4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ignore": "town"}, "old or new has no column 'town'"),
        ({"ignore": "id,city,price"}, "leaves no column"),
        ({"ignore": "id", "id": "id"}, "id cannot be in both"),
        ({"ignore": "city", "old": sketch_of(OLD)}, "cannot leave out city"),
        ({"rename": {"town": "city"}}, "old has no column 'town'"),
        ({"rename": {"city": "price"}}, "two columns named 'price'"),
        ({"rename": {"cost": "price"}}, r"comes first, as in rename=\{'price': 'cost'\}"),
        ({"rename": {"id": "no"}, "id": "id"}, "'id' is called 'no' after rename"),
        ({"rename": ["city"]}, "rename must map"),
        ({"rename": {"city": 2}}, "rename must map"),
        ({"tolerance": {"price": 1}}, "needs id="),
        ({"tolerance": {"id": 1}, "id": "id"}, "no ids, not id"),
        ({"tolerance": {"price": -1}, "id": "id"}, "0 or more"),
        ({"tolerance": {"price": "much"}, "id": "id"}, "0 or more"),
        ({"tolerance": {"price": None}, "id": "id"}, "must be a number"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        diff(**{"old": OLD, "new": NEW} | options)


EVENTS = [
    {"op": "c", "After": {"id": 1, "at": {"city": "Oslo", "zip": 150}}},
    {"op": "c", "After": {"id": 2, "at": None}},
    {"op": "d", "After": None},
]


@pytest.mark.parametrize("kind", ["table", "parquet", "jsonl"])
def test_dotted_names_reach_into_nested_values(write, tmp_path, kind):
    parquet.write_table(table := pa.Table.from_pylist(EVENTS), tmp_path / "a.parquet")
    lines = write("".join(json.dumps(event) + "\n" for event in EVENTS), "a.jsonl")
    nested = {"table": table, "parquet": tmp_path / "a.parquet", "jsonl": lines}[kind]
    flat = write("op,after.id,after.at.city,after.at.zip\nc,1,Oslo,150\nc,2,Rome,\nd,,,\n")
    result = diff(nested, flat, id="after.id")
    assert (result.changed_columns, result.differences.value) == ({"after.at.city": 1}, 2)
    assert diff(flat, nested, ignore="after.at.city").differences.value == 0
    assert diff(nested, write("", "empty"), columns="after.id").removed == [
        Row((None,)),
        Row(("1",)),
        Row(("2",)),
    ]
    with pytest.raises(ValueError, match=r"no column 'after\.name', only op, .*after\.at"):
        diff(nested, nested, columns="after.name")
