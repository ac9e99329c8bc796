"""Rows by name, and tables in batches."""

import datetime
import pickle
from collections import namedtuple

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from sketches import DuplicateFinder, SparseRecovery
from tests.sketches.helpers import filled

ROWS = {(1, "ann"): 1, (2, "bo"): 1}
Swapped = namedtuple("Swapped", "Name id")


def people(columns=("id", "name")):
    return SparseRecovery(10, key_type="hashed", columns=columns)


def reused_dict():
    row = {}
    for row["id"], row["name"] in ROWS:
        yield row


@pytest.mark.parametrize(
    "rows",
    [
        lambda: [{"name": "ann", "id": 1}, {" ID": 2, "name": "bo", "age": [3]}],
        lambda: [Swapped("ann", 1), (2, "bo")],
        lambda: iter([Swapped("ann", 1), Swapped("bo", 2)]),
        lambda: pd.DataFrame({"name": ["ann", "bo"], "id": [1, 2]}).itertuples(),
        lambda: list(np.array([("ann", 1), ("bo", 2)], [("name", "U3"), ("id", int)])),
        lambda: [namedtuple("Other", "a b")(*row) for row in ROWS],
        reused_dict,
    ],
)
def test_rows_with_names_are_read_by_name(rows, backend):
    assert filled(people(), rows()) == filled(people(), list(ROWS))


def test_one_named_tuple_is_read_by_name(backend):
    assert filled(people(), Swapped("ann", 1)) == filled(people(), (1, "ann"))


def test_a_row_that_lacks_a_column_is_refused_with_its_position():
    with pytest.raises(ValueError, match="position 1: the row has no column 'name'"):
        people().update([{"id": 1, "name": "ann"}, {"id": 2}])


def test_a_mapping_that_looks_like_a_row_is_still_keys_and_deltas():
    sketch = people(["id"])
    with pytest.warns(UserWarning, match=r"update\(\[row\]\)") as caught:
        sketch.update({"id": 7})
    assert caught[0].filename == __file__
    assert sketch.recover()["id"] == 7
    for arguments in [{"id": 1, "name": "ann"}], [{"id": 1, "name": "ann"}, -1]:
        with pytest.raises((TypeError, ValueError), match=r"update\(\[row\]\)"):
            people().update(*arguments)


@pytest.mark.parametrize("table", [pa.record_batch, pa.table, pd.DataFrame, pl.DataFrame])
@pytest.mark.parametrize("collect", [iter, list])
def test_batches_of_tables(table, collect):
    batches = [table({"id": [1], "name": ["ann"]}), table({"name": ["bo"], "id": [2]})]
    assert filled(people(), collect(batches), [1, 1]) == filled(people(), list(ROWS))
    with pytest.raises(ValueError, match="position 1 has the columns"):
        people(None).update(collect(batches))
    with pytest.raises(TypeError, match="position 1 is no table"):
        people().update(collect([batches[0], (2, "bo")]))


@pytest.mark.parametrize("table", [pa.table, pd.DataFrame, pl.DataFrame])
def test_a_table_of_one_column_serves_any_key_type(table):
    assert filled(SparseRecovery(5), table({"k": [4, 5]})).recover() == {4: 1, 5: 1}
    words = filled(SparseRecovery(5, key_type="str"), iter([table({"k": ["a"]})] * 2))
    assert words.recover() == {"a": 2}
    assert filled(DuplicateFinder(3), table({"k": [0, 2, 2]})).find() == 2


def test_entries_find_a_whole_row_by_its_values():
    day = datetime.date(2024, 2, 29)
    sketch = filled(people(), [(1, "ann"), (day, None), (3, "x" * 99)], [2, -1, 1])
    for entries in sketch.recover(), pickle.loads(pickle.dumps(sketch.recover())):
        assert entries[1, "ann"] == entries["1", "ann"] == entries[Swapped("ann", 1.0)] == 2
        assert entries.get((day, None)) == -1
        for absent in (3, "x" * 38), (day, ""), 1, (1j, 2):
            assert absent not in entries
    assert filled(people(None), 7, 3).recover()[7] == 3
    assert "7" not in filled(SparseRecovery(5), 7).recover()
