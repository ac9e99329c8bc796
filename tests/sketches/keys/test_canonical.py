"""The canonical text of every type, from every library, on every backend."""

import enum
from datetime import UTC, date, datetime, time, timedelta, timezone
from decimal import Context, Decimal
from uuid import UUID

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from sketches._shared.keys import field_text, row_fields
from tests.sketches.keys.support import read, rows, texts

pytestmark = pytest.mark.usefixtures("backend")

ID = UUID("00112233-4455-6677-8899-aabbccddee00")
INDIA = timezone(timedelta(hours=5, minutes=30))
MOMENT = datetime(2024, 2, 29, 3, 4, 5, 250000)

# A value, its text, and the Arrow types that can hold it.
VALUES = [
    (7, "7", ["int8", "uint8", "int16", "uint32", "int64", "uint64", "float32", "float64"]),
    (-(2**63), "-9223372036854775808", ["int64"]),
    (2**64 - 1, "18446744073709551615", ["uint64"]),
    (10**30, "1" + "0" * 30, [pa.decimal128(38, 2), pa.decimal256(60, 20)]),
    (7.0, "7", ["float64"]),
    (-0.0, "0", ["float16", "float32", "float64"]),
    (0.1, "0.1", ["float16", "float32", "float64"]),
    (-1.5e-7, "-0.00000015", ["float32", "float64"]),
    (2.0**70, "1180591620717411303424", ["float32", "float64"]),
    (float("inf"), "inf", ["float16", "float32", "float64"]),
    (float("-inf"), "-inf", ["float32", "float64"]),
    (Decimal("-0.000"), "0", [pa.decimal128(5, 3)]),
    (Decimal("-12.50"), "-12.5", [pa.decimal128(9, 2), pa.decimal128(38, 30), pa.decimal256(9, 4)]),
    (Decimal("1.2E+3"), "1200", [pa.decimal128(9, 0)]),
    (True, "true", ["bool"]),
    (False, "false", ["bool"]),
    ("", "", ["string", "large_string", pa.string_view()]),
    (" Straße 日本 🎉\0", " Straße 日本 🎉\0", ["string", "large_string", pa.string_view()]),
    (b"\0\xff", "\\x00ff", ["binary", "large_binary", pa.binary_view(), pa.binary(2)]),
    (b"", "\\x", ["binary"]),
    (date(1, 1, 1), "0001-01-01", ["date32", "date64"]),
    (date(2024, 2, 29), "2024-02-29", ["date32", "date64"]),
    (datetime(2024, 2, 29), "2024-02-29", ["timestamp[s]", "timestamp[ns]"]),
    (MOMENT, "2024-02-29 03:04:05.25", ["timestamp[ms]", "timestamp[us]", "timestamp[ns]"]),
    (MOMENT.replace(tzinfo=UTC), "2024-02-29 03:04:05.25", [pa.timestamp("ns", "Asia/Tokyo")]),
    (MOMENT.replace(tzinfo=INDIA), "2024-02-28 21:34:05.25", [pa.timestamp("ms", "UTC")]),
    (datetime(1969, 12, 31, 23, 59, 59, 999999), "1969-12-31 23:59:59.999999", ["timestamp[us]"]),
    (time(0, 0), "00:00:00", ["time32[s]", "time64[ns]"]),
    (time(23, 4, 5, 10000), "23:04:05.01", ["time32[ms]", "time64[us]", "time64[ns]"]),
    (timedelta(days=-1, milliseconds=500), "-PT86399.5S", ["duration[ms]", "duration[ns]"]),
    (ID, str(ID), []),
]


@pytest.mark.parametrize(("value", "text", "types"), VALUES, ids=lambda value: ascii(value)[:24])
def test_a_value_has_one_text_in_every_library(value, text, types):
    assert field_text(value) == text
    assert texts([value, None]) == texts(pd.Series([value, None], dtype=object)) == [text, None]
    assert rows([(None, value, value)]) == [(None, text, text)]
    for kind in types:
        stored = np.float16(value) if kind == "float16" else value
        array = pa.array([None, stored, None, stored], kind)[1:]
        expected = [text, None, text]
        assert texts(array) == texts(pa.chunked_array([array[:1], array[1:]])) == expected
        assert texts(pd.Series(pd.arrays.ArrowExtensionArray(array))) == expected
        assert texts(array[:1].to_pandas()) == [text]
        assert texts(array[:1].to_numpy(zero_copy_only=False)) == [text]
        assert row_fields(pa.record_batch([array], ["a"])) == [(text,), (None,), (text,)]
        if not pa.types.is_decimal256(array.type):
            assert texts(pl.from_arrow(array)) == expected


def test_scalars_of_numpy_and_pandas():
    class Level(enum.IntEnum):
        HIGH = 7

    sevens = [7, (7,), np.int8(7), 7.0, "7", np.str_("7"), np.float32(7), Decimal("7.0"), Level(7)]
    assert len(set(read("hashed", sevens))) == 1
    assert texts([np.float32(0.1), np.float16(0.1), np.True_]) == ["0.1", "0.1", "true"]
    assert texts([pd.NA, pd.NaT, np.datetime64("NaT"), np.ma.masked]) == [None] * 4
    stamp = pd.Timestamp("2024-01-01 09:00:00.000000001", tz="Asia/Tokyo")
    assert texts([stamp, pd.Timedelta(1)]) == ["2024-01-01 00:00:00.000000001", "PT0.000000001S"]


@pytest.mark.parametrize("unit", ["Y", "M", "D", "h", "m", "s", "10s", "ms", "us", "ns"])
def test_an_instant_is_the_same_in_any_unit(unit):
    array = np.array(["2001-01-01", "NaT"], f"datetime64[{unit}]")
    swapped = array.astype(array.dtype.newbyteorder())
    assert texts(array) == texts(list(array)) == texts(swapped) == ["2001-01-01", None]


def test_nan_is_a_value_except_where_pandas_means_missing():
    nan = float("nan")
    for source in ([nan], [Decimal("NaN")], np.float32([-nan]), pa.array([nan]), pl.Series([nan])):
        assert texts(source) == ["NaN"]
    for dtype in ("float64", "Float64", "Int64", object, "string", "category"):
        assert texts(pd.Series([7, None], dtype=dtype)) == ["7", None]


def test_arrow_layouts_and_extensions():
    words = pa.array(["b", None, "a", "a", "c"])
    runs = pa.RunEndEncodedArray.from_arrays([1, 2, 4, 5], ["b", None, "a", "c"])
    for array in (words.dictionary_encode(), runs, words.cast(pa.string_view())):
        assert texts(array[1:4]) == [None, "a", "a"]
    assert texts(pl.Series(["b", None], dtype=pl.Categorical)) == ["b", None]
    assert texts(pl.Series([ID, None], dtype=pl.Object)) == [str(ID), None]
    assert texts(pl.Series([2**100], dtype=pl.Int128)) == [str(2**100)]
    assert texts(pa.array([None, ID.bytes, None], pa.uuid())[1:]) == [str(ID), None]
    assert texts(pa.array([2, 0], pa.bool8())) == ["true", "false"]
    assert texts(pa.nulls(2)) == [None, None]
    assert texts(pd.Categorical([b"a", "a", None])) == ["\\x61", "a", None]
    assert texts(np.ma.MaskedArray([1.5, 2], [False, True])) == ["1.5", None]


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_floats_have_their_shortest_text(dtype):
    random, limits = np.random.default_rng(1), np.finfo(dtype)
    powers = np.ldexp(dtype(1), np.arange(limits.minexp - limits.nmant, limits.maxexp))
    any_bits = np.frombuffer(random.bytes(8000), dtype)
    parts = [
        any_bits[np.isfinite(any_bits)],
        *(powers, np.nextafter(powers, 0), np.nextafter(powers, np.inf), [limits.max]),
        np.ldexp(random.uniform(-1, 1, 4000), random.integers(-70, 70, 4000)),
        np.ldexp(random.integers(1, 2**20, 2000) * 1.0, random.integers(-40, 0, 2000)),
        random.integers(0, 10**7, 2000) / 10.0 ** random.integers(0, 12, 2000),
    ]
    values = np.concatenate(parts).astype(dtype)
    exact = [int(x) if x.is_integer() else np.format_float_scientific(x) for x in values]
    assert texts(values) == [format(Decimal(number), "f") for number in exact]


def test_integers_of_every_length():
    values = [
        sign * (10**power + step) for power in range(19) for step in (-1, 0) for sign in (1, -1)
    ]
    values += (np.random.default_rng(2).integers(2**63, size=3150) >> np.arange(3150) % 63).tolist()
    assert texts(np.array(values)) == texts(values) == list(map(str, values))


@pytest.mark.parametrize("scale", [-76, -3, 0, 2, 16, 17, 38, 76])
def test_decimals_of_every_length(scale):
    numbers = [0, 2**64, -(2**64)] + [(-7) ** a * 10**b for a in range(0, 36, 3) for b in (0, 1, 9)]
    data = b"".join(number.to_bytes(16, "little", signed=True) for number in numbers)
    array = pa.Array.from_buffers(
        pa.decimal128(38, scale), len(numbers), [None, pa.py_buffer(data)]
    )
    wide = Context(prec=200)
    assert texts(array) == [format(wide.normalize(wide.scaleb(n, -scale)), "f") for n in numbers]


@pytest.mark.parametrize("unit", ["D", "s", "ms", "us", "ns"])
def test_times_agree_with_numpy(unit):
    ticks = np.random.default_rng(3).integers(-(2**62), 2**62, 3000) >> np.arange(3000) % 62
    array = np.concatenate([ticks, np.arange(-26300, -25000), np.arange(10900, 11400)])
    array = array.view(f"datetime64[{unit}]")
    for text, iso in zip(texts(array), np.datetime_as_string(array), strict=True):
        day, _, clock = iso.partition("T")
        year, month, number = day.rsplit("-", 2)
        clock = clock.rstrip("0").rstrip(".") if "." in clock else clock
        expected = f"{int(year):0{4 + (int(year) < 0)}}-{month}-{number} {clock}"
        assert text == expected.removesuffix("00:00:00").strip()


def test_extreme_ticks_match_the_python_formatter():
    ticks = pa.array([-(2**63), -1, 360_000 * 10**6, 2**63 - 1])
    for kind in (pa.timestamp("s"), pa.timestamp("ns"), pa.duration("s"), pa.time64("us")):
        table = pa.table({"a": ticks.view(kind)})
        assert rows(table) == row_fields(table)


@pytest.mark.parametrize(
    "value",
    [
        *([1], {1: 2}, (1, {2}), (), 1j, object(), np.longdouble(1), "\ud800"),
        *(np.timedelta64(1, "M"), time(1, tzinfo=UTC)),
        *(Decimal("1E+999999999"), Decimal("1E-999999999"), 10**5000),
    ],
    ids=lambda value: type(value).__name__,
)
def test_other_values_are_refused(value):
    with pytest.raises((TypeError, ValueError), match="at position 1"):
        rows(["fine", value])


def test_other_columns_are_refused_by_name():
    broken = pa.array([b"a", b"\xff"]).view(pa.string())
    periods = pa.array(pd.PeriodIndex([None, "2024-01"], freq="M").array)
    for column in (broken, periods):
        with pytest.raises((TypeError, ValueError), match="at position 1 in column 'odd'"):
            rows(pa.table({"id": [1, 2], "odd": column}))
    with pytest.raises(TypeError, match="at position 1"):
        rows(periods)
