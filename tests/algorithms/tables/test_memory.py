"""Sides that are in memory: dataframes of Python objects, and streams that turn odd late."""

from datetime import UTC, date, datetime, time, timedelta, timezone
from decimal import Decimal
from uuid import UUID

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from algorithms.tables import Row, diff

DAY = date(2020, 1, 1)
EAST = timezone(timedelta(hours=2))
OBJECTS = {
    "date and instant": {DAY: "2020-01-01", datetime(2020, 1, 2, 3): "2020-01-02 03:00:00"},
    "naive and aware": {
        datetime(2020, 1, 1, 5, tzinfo=EAST): "2020-01-01 03:00:00",
        datetime(2020, 1, 1, 7): "2020-01-01 07:00:00",
    },
    "instant and number": {datetime(2020, 1, 1): "2020-01-01", 5: "5"},
    "float and truth": {1.5: "1.5", True: "true"},
    "float and long integer": {1.5: "1.5", 2**53 + 1: "9007199254740993"},
    "two widths": {np.float32(0.1): "0.1", 0.2: "0.2"},
    "text and bytes": {"a": "a", b"b": "\\x62"},
    "number and text": {1: "1", "b": "b"},
    "long integer": {2**70: str(2**70)},
    "infinite decimal": {Decimal("Infinity"): "inf"},
    "nanosecond": {pd.Timestamp(1): "1970-01-01 00:00:00.000000001"},
    "short duration": {pd.Timedelta(1): "PT0.000000001S"},
    "long duration": {timedelta(days=999_999_999): "PT86399999913600S"},
    "NumPy day": {np.datetime64("2020-01-01"): "2020-01-01"},
    "uuid": {UUID(int=1): str(UUID(int=1))},
}


def categories(values):
    """`astype` would let pandas force the values into one type."""
    known = [value for value in values if value is not None]
    codes = [-1 if value is None else known.index(value) for value in values]
    return pd.DataFrame({"x": pd.Categorical.from_codes(codes, pd.Index(known, dtype=object))})


FRAMES = {
    "pandas": lambda values: pd.DataFrame({"x": pd.Series(values, dtype=object)}),
    "categories": categories,
    "polars": lambda values: pl.DataFrame({"x": pl.Series(values, dtype=pl.Object)}),
}
FIRST = pa.record_batch({"a": [1, 2], "b": [3, 4]})


def ending_with(last):
    def batches():
        yield FIRST
        if isinstance(last, BaseException):
            raise last
        yield last

    return pa.RecordBatchReader.from_batches(FIRST.schema, batches())


@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize("name", OBJECTS)
def test_python_objects_keep_their_own_text(frame, name):
    result = diff(pa.table({"x": pa.nulls(0)}), FRAMES[frame]([*OBJECTS[name], None]))
    assert {row.fields[0] for row in result.added} == {*OBJECTS[name].values(), None}


@pytest.mark.parametrize("frame", FRAMES)
def test_text_is_read_as_the_one_type_of_the_objects(frame, write):
    assert diff(write("x\n1.50\n"), FRAMES[frame]([Decimal("1.5")])).differences.value == 0


def test_columns_that_arrow_does_not_take():
    wide = pl.DataFrame({"x": pl.Series([2**100, 0], dtype=pl.Int128)})
    result = diff(wide, pd.DataFrame({"x": pd.arrays.SparseArray([0, 1])}))
    assert (result.removed, result.added) == ([Row((str(2**100),))], [Row(("1",))])


@pytest.mark.parametrize("value", [object(), time(1, tzinfo=UTC), "\ud800"], ids=lambda _: "")
def test_an_object_with_no_text_is_refused_only_if_it_is_compared(value):
    frame = FRAMES["pandas"]([None, value]).assign(id=[1, 2])
    with pytest.raises(ValueError, match=r"old, row 2, column x: .* cannot be compared"):
        diff(frame, frame)
    assert diff(frame, frame[:1], columns="id").removed == [Row(("2",))]


@pytest.mark.parametrize(
    "last", [{"a": [1.5], "b": [3]}, {"b": [7], "a": [8]}, {"a": [7], "b": [8], "c": [9]}]
)
def test_a_batch_that_departs_from_its_stream_is_refused(last):
    with pytest.raises(ValueError, match=r"old, row 3: .* stream has a \(int64\), b \(int64\)"):
        diff(ending_with(pa.record_batch(last)), FIRST)


def test_a_batch_may_promise_more_than_its_stream():
    schema = pa.schema([field.with_nullable(False) for field in FIRST.schema], {"from": "east"})
    last = pa.record_batch([[7], [8]], schema=schema)
    assert diff(ending_with(last), FIRST).removed == [Row(("7", "8"))]


@pytest.mark.parametrize("error", [ConnectionError("lost"), KeyboardInterrupt()])
def test_what_a_stream_raises_passes_through(error):
    with pytest.raises(type(error)) as raised:
        diff(ending_with(error), FIRST)
    assert raised.value is error


def test_one_stream_cannot_be_both_sides():
    stream = ending_with(FIRST)
    with pytest.raises(ValueError, match="the same stream"):
        diff(stream, stream)


def test_invalid_text_beside_a_typed_column_is_located():
    texts = pa.array([b"1", b"1", b"\xff"]).view(pa.string())
    with pytest.raises(ValueError, match="old, row 3, column a: the text is not valid UTF-8"):
        diff(pa.table({"a": texts}), FIRST, columns="a")
