"""Nested values and intervals have one text, whichever library holds them."""

import json
from collections import namedtuple
from datetime import date, datetime, timedelta
from decimal import Decimal
from uuid import UUID

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sketches import SparseRecovery
from sketches._shared.keys import field_text, json_text, row_fields
from tests.sketches.keys.support import rows, texts

LONG = "12345678901234567890.123456789012345678"
POINT = pa.struct([("y", pa.float64()), ("x", pa.list_(pa.int8()))])
VALUES = [
    ([], pa.list_(pa.int8()), "[]"),
    ([2**63 - 1, None], pa.large_list(pa.int64()), "[9223372036854775807,null]"),
    ([[True], [], None], pa.list_(pa.list_(pa.bool_())), "[[true],[],null]"),
    ([1.0, -0.0], pa.list_(pa.float64(), 2), "[1,0]"),
    ([1e-7, 1e23], pa.list_(pa.float64()), f"[0.0000001,1{'0' * 23}]"),
    ([np.float32(0.1), np.float32(1e10)], pa.list_(pa.float32()), "[0.1,10000000000]"),
    ([np.nan, -np.inf, None], pa.list_(pa.float64()), "[NaN,-Infinity,null]"),
    ([Decimal(LONG), Decimal("1.50")], pa.list_(pa.decimal128(38, 18)), f"[{LONG},1.5]"),
    (["é", "", "null"], pa.list_(pa.string()), '["é","","null"]'),
    (['"\\\n\x1f'], pa.list_(pa.string()), r'["\"\\\n\u001f"]'),
    ([b"\0"], pa.list_(pa.binary()), r'["\\x00"]'),
    ([date(2024, 2, 29)], pa.list_(pa.date32()), '["2024-02-29"]'),
    ([datetime(2024, 2, 29, 1)], pa.list_(pa.timestamp("us")), '["2024-02-29 01:00:00"]'),
    ([timedelta(1)], pa.list_(pa.duration("us")), '["PT86400S"]'),
    ({"y": None, "x": [1]}, POINT, '{"x":[1],"y":null}'),
    ([{"y": 0.5, "x": None}, None], pa.list_(POINT), '[{"x":null,"y":0.5},null]'),
]


@pytest.mark.parametrize(("value", "kind", "text"), VALUES)
def test_every_library_gives_the_same_text(backend, value, kind, text):
    table = pa.table({"v": pa.array([value, None, value, value], kind)})[1:3]
    for form in (
        [(None,), (value,)],
        table,
        pl.from_arrow(table),
        table.to_pandas(types_mapper=pd.ArrowDtype),
        pd.DataFrame({"v": [None, value]}),
    ):
        assert texts(form) == [None, text]


def test_maps_structs_and_dicts_agree():
    value, text = {9: "a", 10: None}, '{"10":null,"9":"a"}'
    maps = pa.array([{1: "z"}, value, None, {}], pa.map_(pa.int8(), pa.string()))
    assert texts(maps[1:]) == [text, None, "{}"]
    assert texts(duckdb.sql("select map {9: 'a', 10: null}")) == [text] == [field_text(value)]
    assert field_text(namedtuple("Point", "y x")(1, (2, 3))) == '{"x":[2,3],"y":1}'
    assert texts(pa.table({"v": pa.array([{}, None], pa.struct([]))})) == ["{}", None]


def test_other_things_inside_a_list():
    def inside(items):
        return texts(pa.ListArray.from_arrays([0, len(items)], items))

    assert inside(pa.array(["a", None]).dictionary_encode()) == ['["a",null]']
    assert inside(pa.array([UUID(int=1).bytes], pa.uuid())) == [field_text([UUID(int=1)])]
    assert inside(pa.array(['{"b": 1.0, "a": 2}', None], pa.json_())) == ['[{"a":2,"b":1},null]']
    assert inside(pa.nulls(1)) == ["[null]"]
    assert texts(pa.array([[1, 2], None]).to_pandas()) == ["[1,2]", None]


def test_what_a_null_hides_is_not_read():
    broken = pa.array([b"\xff", b"a"]).view(pa.string())
    hidden = pa.ListArray.from_arrays([0, 1, 2], broken, mask=pa.array([True, False]))
    assert texts(hidden) == [None, '["a"]']


TEXT = st.text(st.characters(codec="utf-8"), max_size=4)
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | TEXT,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TEXT, inner, max_size=3),
    max_leaves=8,
)


@given(JSON)
def test_a_value_and_its_json_have_one_text_that_reads_back(value):
    document, text = json.dumps([value], indent=1), field_text([value])
    assert json_text(document) == text == json_text(text)
    assert json.loads(text, parse_float=Decimal) == json.loads(document, parse_float=Decimal)


@given(st.lists(st.lists(st.fixed_dictionaries({"s": st.none() | TEXT, "f": st.floats()}))))
def test_arrow_agrees_with_python(values):
    kind = pa.list_(pa.struct([("s", pa.string()), ("f", pa.float64())]))
    assert row_fields(pa.table({"v": pa.array(values, kind)})) == [(field_text(v),) for v in values]


def test_json_keeps_every_digit():
    assert json_text("[1.000000000000000001, 1E2, -0.0]") == "[1.000000000000000001,100,0]"


@pytest.mark.parametrize(
    "text",
    [
        '{"a":1,"a":1}',
        "[" * 200 + "]" * 200,
        "[" * 10**5,
        "1e9999",
        "1e" + "9" * 30,
        r'"\ud800"',
        "{",
    ],
    ids=lambda text: text[:9],
)
def test_json_with_no_canonical_form(text):
    with pytest.raises(ValueError):
        json_text(text)


@pytest.mark.parametrize(
    ("parts", "text"),
    [
        ((14, 0, 0), "P14M"),
        ((-1, 1, 500), "P-1MT86400.0000005S"),
        ((1, 0, -(10**9)), "P1MT-1S"),
        ((0, -1, 0), field_text(timedelta(-1))),
        ((0, 0, 0), "PT0S"),
    ],
)
def test_intervals(parts, text):
    array = pa.array([parts, None], pa.month_day_nano_interval())
    assert texts(array) == texts(array.to_pandas()) == [text, None]
    assert texts([(pa.MonthDayNano(parts),)]) == [text]


def test_a_numeric_column_of_adbc_is_a_decimal():
    def numeric(*numerals):
        kind = pa.opaque(pa.string(), "numeric", "PostgreSQL")
        return texts(pa.ExtensionArray.from_storage(kind, pa.array(numerals)))

    assert numeric("12.50", "100", "0.00", None, "-0.10") == ["12.5", "100", "0", None, "-0.1"]
    assert numeric("nan", "-inf", "-0.0", "1.0e10") == ["NaN", "-inf", "0", "10000000000"]
    with pytest.raises(ValueError, match="position 1: it is not a number"):
        numeric("1", "x")


def test_a_bad_value_inside_is_refused_at_its_row():
    twice = pa.array([[], [], [("a", 1), ("a", 2)], []], pa.map_(pa.string(), pa.int8()))
    with pytest.raises(ValueError, match=r"position 2 in column 'v': .* same key twice"):
        rows(pa.table({"v": twice}))
    broken = pa.ListArray.from_arrays([0, 1, 2], pa.array([b"a", b"\xff"]).view(pa.string()))
    with pytest.raises(TypeError, match="position 1: invalid UTF-8"):
        rows(broken)
    loop = []
    loop.append(loop)
    for value in (loop, {1: 0, "1": 0}, {None: 1}, [1j], ["\ud800"], pd.DateOffset(day=1)):
        with pytest.raises((TypeError, ValueError), match="position 1"):
            rows([("fine",), (value,)])


def test_a_row_written_as_a_list_is_not_taken_for_a_value(backend):
    sketch = SparseRecovery(5, key_type="hashed")
    for keys in ([[1, "a"]], [{"id": 1}], [np.arange(2)], iter([[1]])):
        with pytest.raises(TypeError, match="could be a row"):
            sketch.update(keys)
    sketch.update((1, [2]))
    assert [key.fields for key in sketch.recover()] == [("1", "[2]")]
    with pytest.raises(TypeError, match="not accepted"):
        SparseRecovery(5, key_type="str").update(pa.array([["a"]]))


@pytest.mark.parametrize("kind", [pa.string(), pa.large_binary(), pa.bool_(), pa.int64()], ids=str)
def test_empty_lists_whose_values_have_empty_buffers(kind, backend):
    """Arrow's Java library, and so Spark 4.0, sends not even one offset for no values."""
    buffers = [None] + [pa.py_buffer(b"")] * (kind.num_buffers - 1)
    lists = pa.ListArray.from_arrays([0, 0, 0], pa.Array.from_buffers(kind, 0, buffers))
    assert rows(pa.table({"id": [1, 2], "v": lists})) == rows([(1, []), (2, [])])
