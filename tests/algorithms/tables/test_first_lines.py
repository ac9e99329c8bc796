"""A line that could be data is never dropped from one side only."""

import re
from pathlib import Path

import pyarrow as pa
import pytest

from algorithms.tables import TableFile, diff
from sketches import SparseRecovery
from tests.algorithms.tables.test_delimited import CLEAN, SAVED_AS

ROWS = "bob,Oslo,1\ncarl,Rome,2\n"
DOUBTFUL = [
    ("ann,,\n", ROWS, "header"),
    ("ann,,absent\n", ROWS, "header"),
    ("ann,NA,unknown\n", ROWS, "header"),
    ("ann,rome\n", "A1,oslo\nA22,rome\n", "header"),
    ("key\n", "door\nlock\n", "header"),
    ("ann,,\n", "bob,Oslo,absent\ncarl,Rome,2\ndan,Rome,3\n", "skip_lines"),
    ("ann,\n", "bob,oslo\ncarl,rome\n", "skip_lines"),
    ("#ff0000\n", "blue\ngreen\n", "comments"),
    ("#a,1\n", "b,2\nc,3\n", "comments"),
    ("#1,a\n", "2,b\n3,c\n", "header"),
]
KEEP = {"header": False, "skip_lines": 0, "comments": False}


@pytest.mark.parametrize(("first", "rest", "option"), DOUBTFUL)
def test_it_is_refused_with_the_option_that_keeps_it(write, first, rest, option):
    longer, shorter = write(first + rest, "longer.csv"), write(rest, "shorter.csv")
    for sides in [(longer, shorter), (shorter, longer)]:
        with pytest.raises(ValueError, match=f"longer.csv, line 1: this could be a row.*{option}="):
            diff(*sides)
    options = {"header": False, "comments": False, option: KEEP[option]}
    result = diff(TableFile(longer, **options), TableFile(shorter, **options))
    assert (len(result.removed), len(result.added)) == (1, 0)
    assert diff(longer, write(first + rest, "copy.csv")).differences.value == 0


def test_names_do_not_hide_it(write):
    texts = {"a": "ann,,absent\n" + ROWS, "b": ROWS}
    sides = [TableFile(write(text, name), names=["x", "y", "z"]) for name, text in texts.items()]
    with pytest.raises(ValueError, match="could be a row"):
        diff(*sides)
    with pytest.raises(ValueError, match="could be a row"):
        diff(sides[0], pa.table({"x": ["bob", "carl"], "y": ["Oslo", "Rome"], "z": ["1", "2"]}))


def test_nor_does_a_sketch_or_an_empty_file(write):
    sketch = SparseRecovery(4, key_type="hashed", columns=["1", "2", "3"])
    sketch.update([("bob", "Oslo", 1), ("carl", "Rome", 2)])
    with pytest.raises(ValueError, match="could be a row"):
        diff(sketch, write("ann,,\n" + ROWS))
    with pytest.raises(ValueError, match="could be a row"):
        diff(write("ann,rome\n"), write("", "empty"))
    assert diff(write("id,name\n"), write("", "empty")).differences.value == 0
    assert len(diff(write("fruit,colour\napple,red\n"), write("", "empty")).removed) == 1


def test_nor_does_a_later_part_of_a_folder(write, tmp_path):
    write(ROWS, "parts/1.csv")
    write("ann,,absent\n" + ROWS, "parts/2.csv")
    with pytest.raises(ValueError, match=r"2\.csv, line 1: this could be a row"):
        diff(TableFile(tmp_path / "parts", names=["x", "y", "z"]), write("x,y,z\n" + ROWS * 2))


@pytest.mark.parametrize("way", ["comments", "title", "padded title", "details", "group names"])
def test_what_stands_above_a_plain_header_is_no_row(write, way):
    assert diff(write(SAVED_AS[way], "a.csv"), write(CLEAN)).differences.value == 0


@pytest.mark.parametrize("first", ["who,where,score\n", "# who,where,score\n", "People\n\n"])
def test_a_line_that_cannot_be_a_row_may_be_on_one_side(write, first):
    assert diff(write(first + ROWS, "a.csv"), write(ROWS)).differences.value == 0


def test_a_typed_table_bears_a_header_out(write):
    path = write("Report,\nfruit,colour\napple,red\n")
    assert diff(path, pa.table({"fruit": ["apple"], "colour": ["red"]})).differences.value == 0


def test_a_word_above_numbers_is_a_header_but_that_is_said(write):
    sides = write("ann,Bern,unknown\n" + ROWS, "a.csv"), write(ROWS)
    assert "a.csv, line 1 is left out as a header, but could be a row" in diff(*sides).notes[2]
    for settled in TableFile(sides[0], header=True), write("name,city,n\n" + ROWS, "b.csv"):
        assert "could be" not in " ".join(diff(settled, sides[1]).notes)


def test_a_sketch_cannot_settle_a_line_so_that_is_said(write):
    sketch = SparseRecovery(4, key_type="hashed", columns=["1"])
    sketch.update(["blue", "green"])
    note = diff(sketch, write("#ff0000\nblue\ngreen\n")).notes[-1]
    assert "line 1 is left out above the table, but could be a row" in note
    assert "comments=False" in note


def examples_of_the_manual():
    page = Path(__file__).parents[3] / "docs" / "reference" / "headers.md"
    return re.findall(r"^\| `(.*⏎.*?)` \| (.*?) \|", page.read_text("utf-8"), re.MULTILINE)


@pytest.mark.parametrize(("text", "claim"), examples_of_the_manual())
def test_the_manual_tells_how_its_examples_are_read(write, text, claim):
    path = write(text.replace("⏎", "\n"))
    brief = {"Header": "header on line 1", "Data": "no header"}
    expected = brief.get(claim) or re.search(r"header on line \d", claim)[0]
    assert diff(path, path).notes[0].endswith(expected)
