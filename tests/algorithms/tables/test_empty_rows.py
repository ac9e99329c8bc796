"""A row of nothing but nulls, which delimited text cannot tell from an empty row."""

import pyarrow as pa
import pytest

from algorithms.tables import TableFile, diff


def table(width, null_rows):
    return pa.table({name: [1, *[None] * null_rows] for name in "ab"[:width]})


@pytest.fixture(params=["", "# so that Python parses it\n"], ids=["arrow", "python"])
def text(request, write):
    """The same table with that many empty rows, each spelled `line`."""

    def text(line, count, name="a.csv"):
        start = "a,b\n1,1\n" if "," in line else "a\n1\n"
        return TableFile(write(start + line * count + request.param, name), comments=True)

    return text


LINES = pytest.mark.parametrize("line", ["\n", "\r\n", '""\n', ",\n", '"",""\r\n'])


def doubts(result):
    return [note for note in result.notes if note.startswith("Not compared")]


@LINES
@pytest.mark.parametrize("count", [1, 400])
def test_a_copy_is_equal(text, small_blocks, line, count):
    for other in table(1 + ("," in line), count), text(line, count, "b.csv"):
        result = diff(text(line, count), other)
        assert (result.differences.value, doubts(result)) == (0, [])


@LINES
@pytest.mark.parametrize("count", [0, 2])
def test_a_row_of_nulls_that_the_text_lacks_is_a_difference(text, line, count):
    width = 1 + ("," in line)
    sides = table(width, 3), text(line, count)
    for [row] in diff(*sides).removed, diff(*sides[::-1]).added:
        assert (row.fields, row.count) == ((None,) * width, 3 - count)


@LINES
def test_empty_rows_that_one_side_lacks_are_named(text, line):
    for other in table(1 + ("," in line), 1), text(line, 1, "b.csv"):
        result = diff(text(line, 3), other)
        [note] = doubts(result)
        assert result.differences.value == 0
        assert "2 empty rows that" in note
        assert "a.csv has" in note


def test_a_blank_line_is_no_row_of_several_nulls(write):
    assert len(diff(table(2, 1), write("a,b\n1,1\n\n")).removed) == 1
    assert not doubts(diff(table(2, 0), write("a,b\n\n1,1\n\n")))


def test_they_count_at_the_start_in_every_part_and_in_a_second_pass(write, tmp_path):
    write(",\n1,1\n", "parts/1.csv")
    write("".join(f"{n},{n}\n" for n in range(2, 2000)) + ",\n", "parts/2.csv")
    result = diff(table(2, 2), tmp_path / "parts")
    assert (len(result.removed), len(result.added), doubts(result)) == (0, 1998, [])


def test_a_word_for_null_makes_a_row_for_sure(write):
    file = TableFile(write("a,b\n1,1\nNA,NA\n"), null=["NA"])
    assert len(diff(file, table(2, 0)).removed) == 1
    assert diff(file, write("a,b\n1,1\n,\n", "b.csv")).differences.value == 0


def test_an_empty_row_hides_no_null_in_a_chosen_column(write):
    old = pa.table({"a": [1, None], "b": [1, 2]})
    assert len(diff(old, write("a,b\n1,1\n,\n"), columns="a").removed) == 1
