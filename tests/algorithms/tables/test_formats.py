import gzip
import json

import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

from algorithms.tables import diff
from tests.algorithms.tables.reading import read

TABLE = pa.table({"ID": [1, 2], "when": ["2024-01-02T03:04:05", None]})
ROWS = (["id", "when"], [("1", "2024-01-02T03:04:05"), ("2", None)])


def saved(save):
    sink = pa.BufferOutputStream()
    save(sink)
    return sink.getvalue().to_pybytes()


def ipc(new):
    def save(sink):
        with new(sink, TABLE.schema) as writer:
            writer.write_table(TABLE)

    return saved(save)


PARQUET = saved(lambda sink: parquet.write_table(TABLE, sink))
JSON_LINES = "".join(json.dumps(row) + "\n" for row in TABLE.to_pylist())
FORMATS = {
    "Parquet": PARQUET,
    "Arrow file": ipc(pa.ipc.new_file),
    "Arrow stream": ipc(pa.ipc.new_stream),
    "JSON Lines": JSON_LINES.encode(),
    "JSON Lines in UTF-16": JSON_LINES.replace("\n", "\r\n \r\n").encode("utf-16"),
}


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("kind", FORMATS)
def test_the_content_tells_the_format(write, kind, pack):
    assert read(write(pack(FORMATS[kind]), "misnamed.csv")) == ROWS


@pytest.mark.parametrize("kind", ["Parquet", "Arrow file", "Arrow stream"])
def test_a_file_cut_short_is_refused(write, kind):
    with pytest.raises(ValueError, match=r"table\.csv is damaged, cut short"):
        read(write(FORMATS[kind][:-30]))


@pytest.mark.parametrize("first", ["1", "0.5", '"a"', "null", "true"])
@pytest.mark.parametrize(
    ("value", "text"),
    [
        ("2.50", "2.5"),
        ("7.0", "7"),
        ("9007199254740993", "9007199254740993"),
        ("123456789012345678901234567890", "123456789012345678901234567890"),
        ('"007"', "007"),
        ('""', ""),
        ("false", "false"),
        ('{"b": [1], "a": "é"}', '{"a":"é","b":[1]}'),
    ],
)
def test_a_json_value_does_not_depend_on_the_rows_before(write, small_blocks, first, value, text):
    _, rows = read(write(f'{{"x": {first}}}\n' * 200 + f'{{"x": {value}}}\n', "a.jsonl"))
    assert (len(rows), rows[-1]) == (201, (text,))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (b'{"x": 1, "y": 2}', "the key 'y' is not in the first rows.*names="),
        (b'{"x": 1,}', "not valid JSON"),
        (b'{"x": 1} {"x": 2}', "not valid JSON"),
        (b'{"x": 1, "x": 2}', "the same key twice"),
        (b"[1]", "a JSON array"),
        (b"null", "not an object"),
        (b'{"x": "\\ud800"}', "surrogate"),
        (b"[" * 5 + b'{"x":' * 5000, "JSON array"),
        (b'{"x":' * 50_000, "nested too deeply"),
    ],
    ids=range(9),
)
def test_a_bad_json_line_is_located(write, small_blocks, line, message):
    with pytest.raises(ValueError, match=f"a.jsonl, line 201.*{message}"):
        read(write(b'{"x": "a"}\n' * 200 + line + b"\n", "a.jsonl"))


def test_names_declare_a_json_key_that_comes_late(write, small_blocks):
    columns, rows = read(write('{"x": 1}\n' * 200 + '{"y": 2}\n', "a.jsonl"), names=["y"])
    assert (columns, rows[0], rows[-1]) == (["x", "y"], ("1", None), (None, "2"))


def test_deep_json_near_the_start_is_refused(write):
    path = write('{"x": 1}\n' * 3000 + '{"y":' + "[" * 200_000 + "]" * 200_000 + "}", "a.jsonl")
    with pytest.raises(ValueError, match="line 3001: a value is nested too deeply"):
        read(path)


def test_a_rare_json_key_near_the_start_is_a_column(write):
    assert read(write('{"x": 1}\n' * 3000 + '{"y": 2}\n', "a.jsonl"))[1][-1] == (None, "2")


def test_json_keys_that_are_left_out_do_not_matter(write, small_blocks):
    path = write('{"x": 1, "y": [1]}\n' * 200 + '{"X": 2, "z": 3}\n', "a.jsonl")
    assert diff(path, pa.table({"x": [1] * 200 + [2]}), columns="x").differences.value == 0


def test_a_folder_is_its_parts(write, tmp_path):
    write("", "parts/0-empty.csv")
    write("id,name\n1,a\n", "parts/1.csv")
    write("2,b\n", "parts/2-no-header.csv")
    write("NAME;ID\nc;3\n", "parts/3/reordered.csv")
    write('{"name": "d", "id": 4}\n', "parts/4.jsonl")
    write("done", "parts/_SUCCESS")
    write(b"\xff", "parts/.1.csv.crc")
    expected = (["id", "name"], [("1", "a"), ("2", "b"), ("3", "c"), ("4", "d")])
    assert read(tmp_path / "parts") == expected
    write("id,name,more\n5,e,f\n", "parts/5.csv")
    with pytest.raises(ValueError, match=r"5\.csv has the columns id, name, more, but .*columns="):
        read(tmp_path / "parts")


def test_folder_names_are_columns(tmp_path):
    table = pa.table({"id": [1, 2, 3], "year": [2023, 2024, None], "city": ["a/b", "c", "c"]})
    parquet.write_to_dataset(table, tmp_path, partition_cols=["year", "city"])
    assert diff(tmp_path, table).differences.value == 0


def test_a_folder_with_a_transaction_log_is_refused(write, tmp_path):
    write(PARQUET, "part.parquet")
    write("{}", "_delta_log/0.json")
    with pytest.raises(ValueError, match="Delta"):
        read(tmp_path)


def test_row_numbers_saved_by_pandas_are_no_column(tmp_path):
    pd.DataFrame({"x": [1, 2, 3]}, index=[5, 9, 6]).to_parquet(tmp_path / "a.parquet")
    assert read(tmp_path / "a.parquet")[0] == ["x"]


@pytest.mark.parametrize("name", ["late.jsonl", "late.csv"])
def test_a_file_whose_rows_start_late_is_not_taken_for_empty(write, small_blocks, name):
    with pytest.raises(ValueError, match="no row near its start"):
        read(write("\n" * 2000 + '{"a": 1}\n', name))
