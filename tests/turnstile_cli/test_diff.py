import csv
import io
import json
import re
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

OLD = "id,name\n1,Ann\n2,Bo\n2,Bo\n3,Cy\n"
NEW = "name,id\nAnn,1\nBo,2\nSy,3\nDi,10\n"


@pytest.mark.parametrize("sides", ["old new", "old.s new", "old new.s", "old.s new.s", "- new"])
def test_any_mix_of_sides_gives_the_same(turnstile, sides):
    turnstile("sketch old -k 9 -o old.s", old=OLD)
    turnstile("sketch new -k 9 -o new.s", new=NEW)
    outcome = turnstile(f"diff {sides} --id id --format json", stdin=OLD.encode(), status=1)
    assert outcome.json == {
        "complete": True,
        "differences": {"value": 4, "lower": 4, "upper": 4},
        "columns": ["id", "name"],
        "removed": [{"row": ["2", "Bo"], "count": 1}],
        "added": [{"row": ["10", "Di"], "count": 1}],
        "changed": [{"old": ["3", "Cy"], "new": ["3", "Sy"], "columns": ["name"]}],
        "changed_columns": {"name": 1},
    }
    assert outcome.err.endswith("1 removed, 1 added, 1 changed.\n")


def test_csv_and_table(turnstile):
    assert turnstile("diff old new --id 1", old=OLD, new=NEW, status=1).out == (
        "change,id,name,count\nremoved,2,Bo,1\nadded,10,Di,1\nold,3,Cy,1\nnew,3,Sy,1\n"
    )
    assert turnstile("diff old new --key id --format table", status=1).out == (
        "change   id  count\n-------  --  -----\nremoved   2      1\nadded    10      1\n"
    )


def test_no_difference_says_what_was_assumed(turnstile):
    outcome = turnstile("diff old new", old=OLD, new="People\n\n" + OLD.replace(",", ";"))
    assert outcome.err == (
        "old: comma-separated, UTF-8, header on line 1\n"
        "new: semicolon-separated, UTF-8, 2 lines skipped, header on line 3\n"
        "No differences.\n"
    )


def test_standard_input_is_read_again_to_grow_the_sketch(turnstile):
    ids = "\n".join(map(str, range(5000))).encode()
    assert turnstile("diff - new", stdin=ids, new="0", status=1).out.count("removed") == 4999
    assert "sample of 7" in turnstile("diff - new -k 7", stdin=ids, status=1).err


def test_a_sketch_comes_through_standard_input(turnstile):
    turnstile("sketch old -k 9 -o s", old=OLD)
    turnstile("diff - old", stdin=Path("s").read_bytes())


def test_each_side_can_have_its_own_options(turnstile):
    Path("old").write_bytes("id,name\n1,Жук\n".encode("cp1251"))
    turnstile("diff old new --read-old '--encoding cp1251'", new="id,name\n1,Жук\n")
    assert "--read-old" in turnstile("diff old new --read-old=--nonsense", status=2).err


def test_rows_that_were_cut_are_marked(turnstile):
    turnstile("sketch old --id id --key-bytes 3 -k 9 -o s", old=OLD)
    result = turnstile("diff s new --id id --format json", new=NEW, status=1).json
    [removed], [changed] = result["removed"], result["changed"]
    assert (removed["row"], removed["truncated"], len(removed["digest"])) == (["2", "B"], True, 32)
    assert (changed["old"], changed["new"]) == (["3", "C"], ["3", "Sy"])
    assert (changed["truncated"], list(changed["digest"])) == (True, ["old"])


@pytest.mark.parametrize(
    ("cell", "in_csv", "in_table"),
    [
        ("=1+1", "'=1+1", "=1+1"),
        ("-2+3", "'-2+3", "-2+3"),
        ("@x", "'@x", "@x"),
        ("-2.5", "-2.5", "-2.5"),
        ("[red]x", "[red]x", "[red]x"),
        ("\x1b[2Jx", r"\x1b[2Jx", r"\x1b[2Jx"),
        ("a\u202eb\x9b", r"a\u202eb\x9b", r"a\u202eb\x9b"),
        ('a,"b"\nc', 'a,"b"\nc', r'a,"b"\nc'),
        ("NULL", "NULL", '"NULL"'),
    ],
)
def test_a_cell_stays_text(turnstile, cell, in_csv, in_table):
    def output(form):
        new = json.dumps({"x": cell})
        return turnstile(f"diff old new --format {form}", old="", new=new, status=1).out

    assert json.loads(output("json"))["added"][0]["row"] == [cell]
    assert list(csv.reader(io.StringIO(output("csv"))))[1] == ["added", in_csv, "1"]
    assert output("table").splitlines()[2].split() == ["added", in_table, "1"]


def test_names_and_messages_stay_text(turnstile):
    outcome = turnstile("diff old new", old="", new="=cmd,count\n1,2\n", status=1)
    assert outcome.out.startswith("change,'=cmd,count,_count\n")
    assert "\x1b" not in turnstile("diff old new", old="\x1b[2J\n1\n", status=2).err


def test_a_repeated_list_of_columns_adds_up(turnstile):
    files = {"old": "id,v,w\n1,10,5\n", "new": "id,v,w\n1,99,5\n"}
    assert "Warning" not in turnstile("diff old new --key v --key id,w", **files, status=1).err
    turnstile("diff old new --ignore v --ignore w")
    assert "0 changed" in turnstile("diff old new --id v --id id", status=1).err
    assert "by w, id, v." in turnstile("sketch old --key v --key id --id w -o s").err
    assert "by a, b, c." in turnstile("sketch old --names a --names b,c -o s").err


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        ("-k 1 -k 5", "-k is given 2 times. The last counts: 5"),
        ("--no-header --header", "--header/--no-header is given 2 times"),
        ("--type v=text --type v=int", "--type is given more than once for v"),
        ("--read-old '--separator ; --separator ,'", "--separator is given 2 times"),
    ],
)
def test_another_repeated_option_keeps_its_last_value_with_a_warning(turnstile, options, warning):
    outcome = turnstile(f"diff old new {options}", old="id,v\n1,1\n", new="id,v\n1,2\n", status=1)
    assert outcome.err.startswith(f"Warning: {warning}")
    assert outcome.err.endswith("1 removed, 1 added.\n")


def test_the_summary_names_the_columns_that_are_not_compared(turnstile):
    outcome = turnstile("diff old new --key id", old="id,v\n1,10\n", new="id,v,w\n1,99,\n")
    assert outcome.err.endswith(
        "Not compared: v, w. To compare whole rows and pair them by their ids, pass --id id in "
        "place of --key.\nNo differences.\n"
    )


@pytest.mark.parametrize(
    ("old", "new", "note"),
    [
        ("id,v\n1,10\n,\n", "id,v\n1,10\n", "1 empty row that"),
        ("ann,Bern,unknown\nbob,Oslo,1\ncy,Rome,2\n", "bob,Oslo,1\ncy,Rome,2\n", "could be a row"),
    ],
)
def test_a_line_that_one_side_lost_qualifies_the_answer(turnstile, old, new, note):
    for sides in "old new", "new old":
        said = turnstile(f"diff {sides}", old=old, new=new).err
        assert note in said
        assert said.endswith("\nThe rows agree, unless the lines noted above are rows.\n")
    assert turnstile("diff old old").err.endswith("No differences.\n")


def test_a_first_line_that_could_be_a_row_is_settled_for_one_side(turnstile):
    rows = "bob,Oslo,1\ncarl,Rome,2\n"
    error = turnstile("diff old new", old="ann,,\n" + rows, new=rows, status=2).err
    assert "Pass --no-header if it is one, or --header if not (for this side" in error
    assert "1 removed, 0 added" in turnstile("diff old new --no-header", status=1).err
    turnstile("diff old new --read-old=--header")


def test_sketch_says_when_a_skipped_line_could_be_a_row(turnstile):
    said = turnstile("sketch old -o s", old="#ff0000\nblue\ngreen\n").err
    assert "old, line 1 is left out above the table, but could be a row. Pass --no-comments" in said
    assert "could be" not in turnstile("sketch old --comments -o s").err


def pasted(message):
    return " ".join(re.findall(r"--type (?:'[^']*'|[^\s,]+)", message))


@pytest.mark.parametrize("size", [3, 5000])
def test_the_hint_for_booleans_against_numbers_can_be_pasted(turnstile, size):
    truths = np.arange(size) % 2 == 0
    for name, values in {"old": truths, "new": truths.astype(int)}.items():
        parquet.write_table(pa.table({"id": range(size), "is ok": values}), name)
    hint = turnstile("diff old new -k 20", status=1).err
    assert pasted(hint) == "--type 'is ok=bool'"
    turnstile(f"diff old new {pasted(hint)}")


@pytest.mark.parametrize("size", [3, 5000])
def test_the_hint_for_a_sketch_of_a_typed_table_can_be_pasted(turnstile, size):
    ids = np.arange(size)
    columns = {"at": ids.astype("datetime64[s]"), "note": ["long " * 9] * size, "ok": ids % 2 == 0}
    parquet.write_table(
        pa.table({"id": ids, "price": ids / 2, "zip": ["007"] * size} | columns), "t"
    )
    rows = (f"{i},{i / 2:.2f},007,{columns['at'][i]}Z,{'long ' * 9},{i % 2 == 0}\n" for i in ids)
    turnstile("sketch t --id id -k 20 -o s", new="id,price,zip,at,note,ok\n" + "".join(rows))
    hint = turnstile("diff s new", status=1).err
    assert pasted(hint) == "--type at=timestamp --type ok=bool --type price=decimal"
    turnstile(f"diff s new {pasted(hint)}")


def test_the_options_of_a_migration(turnstile):
    old, new = "id,zip,price,seen\n1,10,1.00,a\n2,20,2,a\n", "id,code,price\n1,10,1.004\n2,21,2\n"
    line = "diff old new --id id --ignore seen --rename zip=code --tolerance price=0.5%"
    outcome = turnstile(line, old=old, new=new, status=1)
    assert outcome.out == "change,id,code,price,count\nold,2,20,2,1\nnew,2,21,2,1\n"
    assert outcome.err.endswith("Changed columns: code (1).\n0 removed, 0 added, 1 changed.\n")
    turnstile(f"{line},code=1")
    assert "--tolerance needs --id" in turnstile("diff old new --tolerance price=1", status=2).err


def test_changed_cells_stand_out_only_on_a_terminal(turnstile, monkeypatch):
    line = "diff old new --id id --format table"
    plain = turnstile(line, old=OLD, new=NEW, status=1).out
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("NO_COLOR", raising=False)
    marked = turnstile(line, status=1).out
    assert re.findall("\x1b\\[1;7m(.*?)\x1b", marked) == ["Cy", "Sy"]
    assert re.sub("\x1b.*?m", "", marked) == plain
    monkeypatch.setenv("NO_COLOR", "1")
    assert turnstile(line, status=1).out == plain
