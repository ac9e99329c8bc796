from datetime import UTC, date, datetime, time
from decimal import Decimal
from uuid import UUID

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyarrow import csv, parquet

from algorithms.tables import TableFile, diff
from algorithms.tables.reading import KINDS, as_text, convert

ID = UUID("6ba7b810-9dad-11d1-80b4-00c04fd430c8")
NOON = datetime(2024, 1, 2, 12, tzinfo=UTC)
DIGITS = st.text("0123456789", min_size=1, max_size=21)
NUMERALS = st.tuples(
    st.sampled_from(["", "-"]),
    DIGITS,
    st.just("") | DIGITS.map(".{}".format),
    st.just("") | st.integers(-99, 99).map("e{}".format),
).map("".join)


def same(old, new, **options):
    return diff(old, new, **options).differences.value == 0


@pytest.mark.parametrize(
    ("value", "type_", "texts"),
    [
        (7, pa.int8(), ["7", "007", "+7", " 7 ", "7.0", "0.7e1"]),
        (2**64 - 1, pa.uint64(), [str(2**64 - 1)]),
        (1.5, pa.float64(), ["1.50", "15E-1"]),
        (0.1, pa.float32(), ["0.1", "0.10000000149011612"]),
        (float("nan"), pa.float64(), ["nan", "NaN"]),
        (Decimal("1.10"), pa.decimal128(5, 2), ["1.1", "1.100"]),
        (Decimal("9" * 30 + ".5"), pa.decimal128(38, 1), ["9" * 30 + ".50"]),
        (True, pa.bool_(), ["TRUE", "t", "1", "Yes"]),
        (date(2024, 1, 2), pa.date32(), ["2024-01-02", "2024-01-02 00:00:00"]),
        (NOON, pa.timestamp("s", "Asia/Tokyo"), ["2024-01-02T21:00:00+09:00", "2024-01-02 12:00"]),
        (NOON, pa.timestamp("ms"), ["2024-01-02T12:00:00.000Z", "2024-01-02 12:00:00 UTC"]),
        (1, pa.timestamp("ns"), ["1970-01-01 00:00:00.000000001"]),
        (datetime(9999, 12, 31, 1), pa.timestamp("us"), ["9999-12-31 01:00:00"]),
        (time(1, 2, 3, 500_000), pa.time64("us"), ["01:02:03.500", "1:02:03.5"]),
        (ID.bytes, pa.uuid(), [str(ID).upper(), ID.hex]),
        (b"ab", pa.binary(), ["ab", r"\x6162"]),
    ],
)
def test_text_beside_a_typed_column_is_read_as_that_type(write, value, type_, texts):
    for some in [*([text] for text in texts), texts]:
        path = write("id,x\n" + "".join(f"1,{text}\n" for text in some) + "2,\n")
        typed = pa.table(
            {"id": [1] * len(some) + [2], "x": pa.array([value] * len(some) + [None], type_)}
        )
        assert same(path, typed)
        assert same(typed, path)


def test_the_same_table_in_three_formats_has_no_difference(write, tmp_path):
    table = pa.table(
        {
            "id": [1, 2, None],
            "price": [1.0, 1e-7, None],
            "ok": [True, None, None],
            "at": [NOON, None, None],
            "code": ["007", "7", None],
        }
    )
    csv.write_csv(table, tmp_path / "a.csv")
    parquet.write_table(table, tmp_path / "a.parquet")
    frame = table.to_pandas()
    json_lines = write(frame.to_json(orient="records", lines=True, date_format="iso"), "a.jsonl")
    assert same(tmp_path / "a.csv", tmp_path / "a.parquet")
    assert same(json_lines, tmp_path / "a.parquet")
    assert same(json_lines, tmp_path / "a.csv", types={"at": "timestamp"})


def test_text_beside_text_is_retyped_only_on_request(write):
    old, new = write("id,x\n007,1.50\n", "old.csv"), write("id,x\n7,1.5\n", "new.csv")
    assert "In columns id, x" in diff(old, new).notes[-1]
    assert not same(old, new, types={"x": "float"})
    assert same(old, new, types={"x": "float", "ID": "int"})
    assert not same(old, pa.table({"id": [7], "x": [1.5]}), types={"id": "text"})


def test_a_fraction_beside_integers_is_a_difference(write):
    assert diff(write("x\n1.5\n"), pa.table({"x": [1]})).removed[0].fields == ("1.5",)


def test_local_spellings_are_read_on_request(write):
    local = TableFile(write("day;x\n02.01.2024;1.234,5\n", "de.csv"), decimal_comma=True)
    plain = write("day,x\n2024-01-02,1234.50\n")
    assert same(local, plain, types={"day": "date:%d.%m.%Y", "x": "decimal"})
    with pytest.raises(ValueError, match=r"'1234\.50' is not a number"):
        diff(TableFile(plain, decimal_comma=True), plain, types={"x": "float"})


@pytest.mark.parametrize(
    ("type_", "text"),
    [
        ("int", "1.5"),
        ("int", "0xFF"),
        ("int", "1_000"),
        ("decimal", "1e999999999"),
        ("float", "n/a"),
        ("float", "1,5"),
        ("bool", "2"),
        ("date", "01/02/2024"),
        ("date", "2024-02-30"),
        ("uuid", "abc"),
    ],
)
def test_a_value_of_another_type_is_located(write, type_, text):
    path = write(f'id,x\n1,\n2,"{text}"\n')
    with pytest.raises(ValueError, match=f"table.csv, line 3, column x: '{text}' is not"):
        diff(path, path, types={"x": type_})


def test_a_null_in_the_chosen_column_counts(write):
    assert not same(write("id,x\n1,\n"), pa.table({"id": [1, 2], "x": [None, None]}), columns="x")


def test_an_empty_field_is_null(write, tmp_path):
    parquet.write_table(pa.table({"id": [1], "x": [""]}), tmp_path / "a.parquet")
    result = diff(write("id,x\n1,\n"), tmp_path / "a.parquet")
    assert (result.removed[0].fields, result.added[0].fields) == (("1", None), ("1", ""))
    assert "TableFile(empty_is_null=True)" in result.notes[-1]
    assert same(write("id,x\n1,\n"), TableFile(tmp_path / "a.parquet", empty_is_null=True))


@pytest.mark.parametrize("name", ["int", "decimal", "float", "float32"])
@given(NUMERALS)
def test_a_number_does_not_depend_on_its_neighbours(name, text):
    def first(texts):
        try:
            return as_text(convert(pa.array(texts), KINDS[name], "x", str))[0].as_py()
        except ValueError:
            return None

    assert first([text]) == first([text, " 1 "])  # the spaces keep Arrow from casting
