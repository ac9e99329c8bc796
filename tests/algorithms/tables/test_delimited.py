import csv
import gzip
import io

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from algorithms.tables import TableFile, diff
from algorithms.tables._sources.text import dialect, lines
from tests.algorithms.tables.reading import read

CLEAN = 'id,name,amount\n007,José,1.50\n2,"Smith, A",\n3,Bob,8\n'
TABLE = (
    ["id", "name", "amount"],
    [("007", "José", "1.50"), ("2", "Smith, A", None), ("3", "Bob", "8")],
)
SEMICOLONS = "id;name;amount\n007;José;1.50\n2;Smith, A;\n3;Bob;8\n"
HEADER, BODY = CLEAN.split("\n", 1)

SAVED_AS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "DOS end of file": CLEAN + "\x1a",
    "semicolons": SEMICOLONS,
    "tabs": SEMICOLONS.replace(";", "\t"),
    "pipes": SEMICOLONS.replace(";", "|"),
    "declared separator": "sep=;\n" + SEMICOLONS,
    "empty rows": "\n" + CLEAN.replace("\n2", "\n\n  \n,,\n2") + ",,\n\n",
    "comments": '# made by "hand\n#really\n' + CLEAN + "# the end\n",
    "title": "Sales report\n" + CLEAN,
    "title and gap": "Sales, by region\n\n" + CLEAN,
    "padded title": "Sales,,\n,,\n" + CLEAN,
    "details": "Exported,2024-01-02\nBy,Ann\nRows,3\nFor,Bo\nAt,HQ\n\n" + CLEAN,
    "group names": "Who,,What\n" + CLEAN,
    "names in capitals": " ID ,Name,AMOUNT\n" + BODY,
    "all quoted": '"id","name","amount"\n"007","José","1.50"\n"2","Smith, A",""\n"3","Bob","8"\n',
    "space after separator": 'id, name, amount\n007, José, 1.50\n2, "Smith, A", \n3, Bob, 8\n',
    "last separator": CLEAN.replace("\n", ",\n"),
    "gzip": gzip.compress(HEADER.encode()) + gzip.compress(b"\n" + BODY.encode()),
    "zstd": pa.compress(CLEAN.encode(), "zstd", asbytes=True),
}


@pytest.mark.parametrize("name", ["table.csv", "table"])
@pytest.mark.parametrize("way", SAVED_AS)
def test_a_table_reads_the_same_however_it_was_saved(write, way, name):
    assert read(write(SAVED_AS[way], name)) == TABLE


@pytest.mark.parametrize(
    "ids",
    [
        ["5", "6", "7"],
        ["A-17", "A-5", "B-200"],
        ["alice", "bob"],
        ["alice", "user1", "user2"],
        ["deadbeef", "0badf00d"],
        ["6ba7b810-9dad-11d1-80b4-00c04fd430c8", "f47ac10b-58cc-4372-a567-0e02b2c3d479"],
        ["ann@example.com", "bo@example.com"],
        ["#ff0000", "#00ff00"],
        ["New York", "Paris, Texas", "Rome", "Oslo"],
        ["Rome", "Oslo", "Paris, Texas", "Rome, Georgia"],
        ["only"],
    ],
)
def test_a_list_keeps_its_first_row(write, ids):
    assert read(write("\n".join(ids), "ids.txt")) == (["1"], [(id_,) for id_ in ids])


@pytest.mark.parametrize(
    ("text", "columns", "first"),
    [
        ("seq\n5\n6\n", ["seq"], ("5",)),
        ("user_id\nalice\nbob\n", ["user_id"], ("alice",)),
        ("fruit,colour\napple,red\n", ["fruit", "colour"], ("apple", "red")),
        ("3,apple\n4,pear\n", ["1", "2"], ("3", "apple")),
        ("A1,apple\nA22,pear\n", ["1", "2"], ("A1", "apple")),
        ("id,2023\n7,5\n", ["id", "2023"], ("7", "5")),
        ("1,,\n2,b,c\n", ["1", "2", "3"], ("1", None, None)),
        ("3 1\n3 293\n", ["1", "2"], ("3", "1")),
        ("1,5;2,5\n3,5;4,5\n", ["1", "2"], ("1,5", "2,5")),
        ("# From\tTo\n3\t1\n", ["1", "2"], ("3", "1")),
        ("#,name\n1,Ann\n", ["#", "name"], ("1", "Ann")),
        ("#id,name\n1,Ann\n", ["#id", "name"], ("1", "Ann")),
        (",x\n0,5\n", ["1", "x"], ("0", "5")),
        ("id,tags\n1,a;b;c\n2,d;e;f\n", ["id", "tags"], ("1", "a;b;c")),
        ('id,size\n1,5" disk\n', ["id", "size"], ("1", '5" disk')),
        ("id,word\n1, spaced \n", ["id", "word"], ("1", " spaced ")),
        ("id,word\n1,NULL\n", ["id", "word"], ("1", "NULL")),
    ],
)
def test_the_header_is_told_from_data(write, text, columns, first):
    names, rows = read(write(text, "table"))
    assert (names, rows[0]) == (columns, first)


@pytest.mark.parametrize(
    ("content", "options", "table"),
    [
        ("a,b\nc,d\n", {"header": False}, (["1", "2"], [("a", "b"), ("c", "d")])),
        ("land,2020\nx,1\n", {"header": True}, (["land", "2020"], [("x", "1")])),
        ("a,b\n", {"names": ["X", "y"]}, (["x", "y"], [("a", "b")])),
        ("a,b\n1,2\n", {"names": ["x", "y"]}, (["x", "y"], [("1", "2")])),
        ("1,2\nid\n3\n", {"skip_lines": 1}, (["id"], [("3",)])),
        ("a:b\n1:2\n", {"separator": ":"}, (["a", "b"], [("1", "2")])),
        ("1,2\n3,4\n", {"input_format": "list"}, (["1"], [("1,2",), ("3,4",)])),
        ('a,b\n"x" y,2\n', {"quotes": False}, (["a", "b"], [('"x" y', "2")])),
        ("#1,2\n#3,4\n5,6\n", {"comments": True}, (["1", "2"], [("5", "6")])),
        ("#1,2\n# 3,4\n", {"comments": False}, (["1", "2"], [("#1", "2"), ("# 3", "4")])),
        ('a,b\n1 , "x" \n2, \n', {"trim": True}, (["a", "b"], [("1", "x"), ("2", None)])),
        ("a,b\n1,NA\n", {"null": ["NA"]}, (["a", "b"], [("1", None)])),
        ("id\nЖук\n".encode("cp1251"), {"encoding": "cp1251"}, (["id"], [("Жук",)])),
    ],
)
def test_an_option_overrides_what_is_detected(write, content, options, table):
    assert read(write(content), **options) == table


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,name\n1,a,x\n2,b,y\n", "line 2, column 3: the row has 3 fields"),
        ("name,city\nann,rome,x\nbo,oslo,y\n", "line 2, column 3"),
        ("1\n2,b\n3,c\n", "line 2, column 2"),
        ("id,ID\n1,2\n", "2 columns named 'id'.*names="),
        ("id,name\n1,Жук\n".encode("cp1251"), "line 2: .*encoding="),
        ("id\n1\n".encode("utf-16")[:-1], "line 2: .*UTF-16"),
        ("#a,1\nb,2\n#c,3\n", "comments=True.*comments=False"),
        (b"PK\x03\x04rest", "not an xlsx workbook"),
        (bytes(range(256)), "binary"),
        (gzip.compress(CLEAN.encode())[:-12], "cut short"),
        ("," * 10_000 + "1\n", "more than 10,000 columns"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_named(write, content, message):
    with pytest.raises(ValueError, match=message):
        read(write(content))


def large(oddity, line, end=b"\n"):
    """600 rows under a header, with `oddity` put in as the given line."""
    rows = [b"id,name", *(b"%d,n%d" % (i, i) for i in range(600))]
    rows.insert(line - 1, oddity)
    return end.join(rows) + end


@pytest.mark.parametrize("line", [3, 300, 602])
@pytest.mark.parametrize("end", [b"\n", b"\r\n", b"\r"])
class TestAnywhereInALargeFile:
    @pytest.mark.parametrize("oddity", [b"", b"  ", b",", b'"",""', b"# remark"])
    def test_a_line_with_no_data_is_skipped(self, write, small_blocks, oddity, line, end):
        assert read(write(large(oddity, line, end)))[1] == [(f"{i}", f"n{i}") for i in range(600)]

    @pytest.mark.parametrize(
        ("oddity", "message"),
        [
            (b"7", r", column 2 \(name\): the row has 1 field"),
            (b"7,a,b", ", column 3: the row has 3 fields"),
            (b'7,"open', ": a quote is opened and never closed"),
            (b'7,"a"b', ": a quoted field has text after its end"),
            (b"7,\xc3\xa9\xe9", ": the byte 0xE9 is not valid UTF-8"),
            (b"id,name", ": the header comes again"),
            (b"# a,b", ": this could be a comment or a row"),
        ],
    )
    def test_a_bad_line_is_located(self, write, small_blocks, oddity, message, line, end):
        with pytest.raises(ValueError, match=f"table.csv, line {line}{message}"):
            read(write(large(oddity, line, end)))


def test_a_second_encoding_far_down_is_refused(write, small_blocks):
    with pytest.raises(ValueError, match=r"line 500: .*encoding="):
        read(write(large(b"7,Jos\xe9", 500)))
    with pytest.raises(ValueError, match="line 500: this line looks like UTF-8"):
        read(write(large("7,José".encode(), 500).replace(b"n0", b"\xe90")))


def test_utf16_appended_to_a_list_is_refused(write, small_blocks):
    with pytest.raises(ValueError, match=r"line 501: .* like UTF-16"):
        read(write(b"17\n" * 500 + "5\r\n6\r\n".encode("utf-16-le")))


def test_a_late_value_in_an_unnamed_column_is_refused(write, small_blocks):
    content = large(b"7,a,late", 500, b",\n").replace(b"late,", b"late")
    with pytest.raises(ValueError, match="line 500, column 3: a value in a column with no name"):
        read(write(content))


def test_lines_are_counted_through_quoted_line_ends_and_empty_rows(write, small_blocks):
    path = write("id,text\n" + '1,"a\nb"\n\n,\n' * 200 + "x,c\n")
    with pytest.raises(ValueError, match="line 802, column id: 'x' is not an integer"):
        diff(path, path, types={"id": "int"})


@pytest.mark.parametrize("row", [b"1," + b"x" * 5000, b'1,"' + b"x\n" * 2500 + b'"'], ids=len)
def test_a_row_past_the_limit_is_refused(write, small_blocks, monkeypatch, row):
    path = write(large(row, 300))
    assert len(read(path)[1]) == 601
    for module in (lines, dialect):
        monkeypatch.setattr(module, "MAX_ROW_BYTES", 4096)
    with pytest.raises(ValueError, match="line 300: the row is longer than"):
        read(path)


def test_a_line_that_never_ends_is_refused_at_the_limit(write):
    path = write(gzip.compress(b"x" * 2**20) * 4000, "endless.gz")
    with pytest.raises(ValueError, match="line 1: the row is longer than 16 MiB"):
        read(path)


@given(
    rows=st.lists(st.tuples(*[st.text('a1,;\t" \r\n#é', max_size=6)] * 3), max_size=80),
    separator=st.sampled_from(",;\t"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    encoding=st.sampled_from(["utf-8", "utf-16"]),
)
def test_it_reads_what_python_writes(write, small_blocks, rows, separator, quoting, encoding):
    rows = [(str(number), *row) for number, row in enumerate(rows)]
    text = io.StringIO(newline="")
    csv.writer(text, delimiter=separator, quoting=quoting).writerows([("id", *"xyz"), *rows])
    expected = [tuple(field or None for field in row) for row in rows]
    assert read(write(text.getvalue().encode(encoding))) == (["id", *"xyz"], expected)


@given(st.lists(st.sampled_from([*'a1,;"# \n\n\r{\0', "\udcff", "sep=", "é"]), max_size=30))
def test_any_bytes_give_a_table_or_a_message_with_the_file(write, pieces):
    path = write("".join(pieces).encode(errors="surrogateescape"))
    try:
        columns, rows = read(path)
    except ValueError as error:
        assert str(error).startswith(str(path))
    else:
        assert all(len(row) == len(columns) for row in rows)


@pytest.mark.parametrize(
    "options",
    [
        {"encoding": "hex"},
        {"separator": "::"},
        {"input_format": "xls"},
        {"skip_lines": -1},
        {"null": "NA"},
    ],
)
def test_a_bad_option_is_refused(options):
    with pytest.raises((TypeError, ValueError), match=str(*options.values())):
        TableFile("table.csv", **options)


def test_an_empty_line_does_not_turn_the_first_rows_into_titles(write):
    path = write("name,score\nann,absent\n\nbob,absent\ncy,1\ndi,2\n")
    with pytest.raises(ValueError, match=r"line 1 or on line 4\. Pass .*skip_lines=0.*=3"):
        read(path)
    assert read(path, skip_lines=0)[1][0] == ("ann", "absent")
    assert read(path, skip_lines=3) == (["bob", "absent"], [("cy", "1"), ("di", "2")])
