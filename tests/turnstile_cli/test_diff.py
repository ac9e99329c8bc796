import csv
import io
import json
from pathlib import Path

import pytest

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
