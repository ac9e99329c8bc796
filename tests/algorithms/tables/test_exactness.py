"""Values that differ only in their last digit, and values that only look as if they differed."""

import json
import struct
from datetime import datetime, time
from decimal import Decimal
from fractions import Fraction
from random import Random
from uuid import UUID

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

from algorithms.tables import TableFile, diff
from sketches import SparseRecovery

ID = UUID("6ba7b810-9dad-11d1-80b4-00c04fd430c8")


def same(old, new, **options):
    return diff(old, new, **options).differences.value == 0


def column(value, type_=None):
    return pa.table({"v": pa.array([value], type_)})


@pytest.fixture(params=["csv", "jsonl", "strings"])
def spelled(request, write):
    """A table of one number, as text."""
    return {
        "csv": lambda text: write(f"v\n{text}\n"),
        "jsonl": lambda text: write(f'{{"v": {text}}}\n', "a.jsonl"),
        "strings": column,
    }[request.param]


@pytest.mark.parametrize(
    ("text", "type_", "equal"),
    [
        ("1234567890123456789", pa.float64(), False),
        ("1234567890123456768", pa.float64(), True),
        ("1234567890123456800", pa.float64(), True),
        ("1.23456789012345677e18", pa.float64(), True),
        ("9007199254740993", pa.float64(), False),
        ("0.10000000000000001", pa.float64(), True),
        ("0.100000000000000001", pa.float64(), False),
        ("0.100000000000000000000", pa.float64(), True),
        ("1e23", pa.float64(), True),
        ("1e999", pa.float64(), False),
        ("1e-999", pa.float64(), False),
        ("5e-324", pa.float64(), True),
        ("6e-324", pa.float64(), False),
        ("16777217", pa.float32(), False),
        ("0.100000001", pa.float32(), True),
        ("66811819663762130000", pa.float32(), True),
        ("0.100000002", pa.float32(), False),
        ("1e39", pa.float32(), False),
        ("0.1", pa.float16(), True),
        ("2049", pa.float16(), False),
    ],
)
def test_text_equals_a_float_only_if_it_spells_it(spelled, text, type_, equal):
    with np.errstate(over="ignore"):
        floats = pa.table({"v": np.array([float(text)], f"f{type_.byte_width}")})
    assert same(spelled(text), floats) == equal
    name = {8: "float", 4: "float32", 2: "float16"}[type_.byte_width]
    assert same(spelled(text), floats, types={"v": name})


def test_the_rule_for_floats_against_fractions(write):
    random, floats, texts, different = Random(1), [], [], set()
    for row in range(1500):
        [value] = struct.unpack("d", struct.pack("Q", random.randrange(0x7FE << 52)))
        digits = random.randrange(14, 21)
        mantissa, exponent = f"{value:.{digits}e}".replace(".", "").split("e")
        unit = Fraction(10) ** (int(exponent) - digits)
        whole = int(mantissa) + random.choice([-1, 0, 0, 1])
        texts.append(f"{whole}e{int(exponent) - digits}")
        floats.append(nearest := float(whole * unit))
        if whole * unit != Fraction(repr(nearest)) and abs(Fraction(nearest) / unit - whole) > 0.5:
            different.add(str(row))
    path = write("id,v\n" + "".join(f"{row},{text}\n" for row, text in enumerate(texts)))
    result = diff(path, pa.table({"id": range(1500), "v": floats}), id="id")
    assert {change.old.fields[0] for change in result.changed} == different
    assert 200 < len(different) < 1000


def test_a_narrow_float_is_not_rounded_twice():
    value = np.frombuffer(struct.pack("I", 0x15AE43FD), np.float32)
    assert same(pa.table({"v": [" 7.038531e-26"]}), pa.table({"v": value}))


@pytest.mark.parametrize("types", [{}, {"v": "decimal"}], ids=str)
@pytest.mark.parametrize("before", ["", "0.5", "1", '"a"', "null"])
def test_json_numbers_keep_their_digits(write, small_blocks, before, types):
    start = f'{{"v": {before}}}\n' * 200 if before and not (types and "a" in before) else ""
    old, new = (write(f'{start}{{"v": 1.00000000000000000{d}}}\n', f"{d}.jsonl") for d in "12")
    assert diff(old, new, types=types).added[0].fields == ("1.000000000000000002",)


def test_json_numbers_are_read_as_the_type_beside_them(write):
    path = write('{"w": "\\"v\\": 1", "v": 0.10000000000000001}\n', "a.jsonl")
    for value, equal in [
        (Decimal("0.10000000000000001"), True),
        (Decimal("0.1"), False),
        (0.1, True),
    ]:
        assert same(path, pa.table({"w": ['"v": 1'], "v": [value]})) == equal
    assert same(path, write('{"w": "\\"v\\": 1", "v": 0.1}\n', "b.jsonl"))


def test_a_late_word_among_json_numbers_is_a_difference(write, small_blocks):
    path = write('{"v": 0.5}\n' * 200 + '{"v": "n/a"}\n', "a.jsonl")
    assert diff(path, pa.table({"v": [0.5] * 200})).removed[0].fields == ("n/a",)


def test_a_stored_sketch_of_json_still_matches_its_file(write):
    sketch = SparseRecovery(4, key_type="hashed", columns=["v"])
    sketch.update(1)
    assert same(sketch, write('{"v": 1.000000000000000001}\n', "a.jsonl"))


@pytest.mark.parametrize("clock", ["000000.0000001", "00:00.0000001", f"00:00:00.{1:019}"])
def test_the_last_digit_of_a_time_is_not_cut(clock):
    for text, typed in (f"2024-01-01T{clock}", datetime(2024, 1, 1)), (clock, time(0)):
        with pytest.raises(ValueError, match="is not a"):
            diff(column(text), column(typed))


def int96(path, **columns):
    table = pa.table(columns)
    parquet.write_table(table, path, use_deprecated_int96_timestamps=True, row_group_size=2)
    return path


@pytest.mark.parametrize(("unit", "before"), [("us", 10**9), ("ns", 7)])
def test_int96_as_older_arrow_wrote_it_before_1970(unit, before, tmp_path):
    scale, path = {"us": 1000, "ns": 1}[unit], tmp_path / "a.parquet"
    table = pa.table({"at": pa.array([-before // scale, None, 0], pa.timestamp(unit))})
    parquet.write_table(table, path, use_deprecated_int96_timestamps=True, compression="none")
    right = struct.pack("<qi", 86_400 * 10**9 - before, 2_440_587)
    negative = struct.pack("<qi", -before, 2_440_588)
    path.write_bytes(path.read_bytes().replace(right, negative))
    assert negative in path.read_bytes()
    assert same(path, table)


def test_int96_holds_any_year_and_nanoseconds(tmp_path, write):
    far = [datetime(9999, 12, 31, 23, 59, 59), None, datetime(1, 1, 1), datetime(2024, 1, 2)]
    fine = pa.array([1, None, -1, 2**63 - 1], pa.timestamp("ns"))
    path = int96(tmp_path / "a.parquet", id=range(4), far=far, fine=fine)
    text = (
        "id,far,fine\n0,9999-12-31 23:59:59,1970-01-01 00:00:00.000000001\n1,,\n"
        "2,0001-01-01,1969-12-31 23:59:59.999999999\n3,2024-01-02,2262-04-11 23:47:16.854775807\n"
    )
    assert same(path, write(text))
    assert same(path, write(text), columns="id")
    assert not same(path, write(text.replace("000000001", "000000002")))


def test_int96_holds_both_in_one_value(tmp_path):
    path = tmp_path / "a.parquet"
    table = column(datetime(9999, 12, 31, 0, 0, 1))
    options = {"compression": "none", "use_dictionary": False, "write_statistics": False}
    parquet.write_table(table, path, use_deprecated_int96_timestamps=True, **options)
    path.write_bytes(path.read_bytes().replace(*(struct.pack("q", 10**9 + n) for n in (0, 7))))
    assert diff(path, table).removed[0].fields == ("9999-12-31 00:00:01.000000007",)


def test_int96_inside_a_struct(tmp_path):
    table = column({"at": datetime(9999, 12, 31)})
    assert same(int96(tmp_path / "a.parquet", v=table["v"]), table, columns="v.at")


@pytest.mark.parametrize("type_", [pa.binary(16), pa.binary(), pa.large_binary()])
def test_a_uuid_stored_as_bytes(write, type_):
    stored = column(ID.bytes, type_)
    assert same(stored, write(f"v\n{ID}\n"), types={"v": "uuid"})
    assert same(stored, write(f"v\n\\x{ID.hex}\n"), types={"v": "uuid"})
    assert "types={'v': 'uuid'}" in diff(stored, column(ID.bytes, pa.uuid())).notes[-1]
    assert "types={'v': 'uuid'}" in diff(stored, write(f"v\n{ID}\n")).notes[-1]
    for name in ("uuid", "bytes"):
        assert same(stored, column(ID.bytes, pa.uuid()), types={"v": name})


def test_other_bytes_are_no_uuid():
    with pytest.raises(ValueError, match=r"old, row 1, column v: .* is not a UUID"):
        diff(column(b"short"), column(str(ID)), types={"v": "uuid"})


@pytest.mark.parametrize("remark", ["", "# so that Python parses it\n"])
def test_quoted_empty_text(write, remark):
    path = write(f'a,b\n"",\n,""\n"x",""""\n{remark}"",""\n')
    table = pa.table({"a": ["", None, "x", ""], "b": [None, "", '"', ""]})
    assert same(TableFile(path, quoted_empty_is_text=True), table)
    assert same(TableFile(path, quoted_empty_is_text=True, null=["NA"]), table)
    assert not same(path, table)


def test_quoted_empty_text_at_the_start_and_beside_bytes(write):
    file = TableFile(write('""\n5\n'), quoted_empty_is_text=True, header=False)
    assert same(file, pa.table({"v": ["", "5"]}))
    assert same(file, pa.table({"v": [b"", b"5"]}))


@pytest.fixture(params=["parquet", "jsonl", "embedded", "csv"])
def documents(request, write, tmp_path):
    """A table of JSON documents."""

    def documents(*texts):
        if request.param == "parquet":
            path = tmp_path / "a.parquet"
            parquet.write_table(pa.table({"v": pa.array(texts, pa.json_())}), path)
            return path
        if request.param == "csv":
            return write("v\n" + "".join('"' + text.replace('"', '""') + '"\n' for text in texts))
        if request.param == "embedded":
            texts = [json.dumps(text) if text[0] in "{[" else text for text in texts]
        return write("".join(f'{{"v": {text}}}\n' for text in texts), "a.jsonl")

    return documents


@pytest.mark.parametrize(
    ("old", "new", "equal"),
    [
        ('{"b": 1, "a": 2}', '{"a":2,"b":1}', True),
        ('[1.0, "\\u00e9", 1e2]', '[1,"é",100]', True),
        ('"a b"', '"a b"', True),
        ("1.50", "1.5", True),
        ("[1, 2]", "[2, 1]", False),
        ('"1"', "1", False),
        ('"true"', "true", False),
        ('{"a": null}', "{}", False),
        ("[1.000000000000000001]", "[1.000000000000000002]", False),
    ],
)
def test_json_is_compared_by_value(documents, write, old, new, equal):
    assert same(documents(old), column(new, pa.json_())) == equal
    lines = write(f'{{"v": {new}}}\n', "b.jsonl")
    assert same(documents(old), lines, types={"v": "json"}) == equal
    if old[0] in "{[":
        assert same(documents(old), lines) == equal


def test_json_equals_the_same_nested_value(documents):
    assert same(documents('{"b": [1.0, null], "a": "x"}'), column({"a": "x", "b": [1, None]}))


def test_a_sketch_holds_the_string_of_json_unless_it_is_typed():
    stored = column('{"b": 1, "a": 2}', pa.json_())
    for held, types in [(stored, {}), (column({"a": 2, "b": 1}), {"v": "json"})]:
        sketch = SparseRecovery(4, key_type="hashed", columns=["v"])
        sketch.update(held)
        assert same(sketch, stored, types=types)
    assert "types={'v': 'json'}" in diff(sketch, stored).notes[-1]


def test_text_that_is_no_json_differs_from_it_or_is_refused_on_request():
    sides = column("(1,2)"), column([1, 2])
    assert diff(*sides).removed[0].fields == ("(1,2)",)
    with pytest.raises(ValueError, match=r"old, row 1, column v: .* is not valid JSON"):
        diff(*sides, types={"v": "json"})
