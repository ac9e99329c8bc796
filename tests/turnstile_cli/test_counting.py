"""`--kind distinct`, `--kind heavy` and `--by`."""

from datetime import date

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import sketches
from sketches import DistinctCounter, Grouped
from tests.sketches.helpers import filled

LOG = "user,country,day,change\nann,NO,2024-02-29,1\nbo,NO,2024-03-01,5\ncy,,2024-03-01,1\n"
LOG += "di,007,2024-03-01,1\ned,DK,2024-03-01,1\ned,DK,2024-03-01,-1\n"
COUNT = "sketch log.csv --key user --delta change -o s"


def test_distinct(turnstile):
    turnstile(f"{COUNT} --kind distinct --error 0.05", **{"log.csv": LOG})
    like = DistinctCounter(error=0.05, key_type="hashed", columns=["user"])
    assert sketches.load("s") == filled(like, ["ann", "bo", "cy", "di"], [1, 5, 1, 1])
    assert turnstile("query s --format json").json["support"]["value"] == 4
    assert turnstile("query s").out.startswith("keys,lower,upper\n4,4,")


def test_heavy(turnstile):
    turnstile(f"{COUNT} --kind heavy -k 4 --key-type str", **{"log.csv": LOG})
    answer = turnstile("query s --format json").json
    assert (answer["error"], answer["entries"][0]) == (0, {"key": "bo", "count": 5})
    noise = "".join(f"{n},1\n" for n in range(5000))
    turnstile(f"{COUNT} --kind heavy -k 5", **{"log.csv": f"user,change\n=big,-900\n{noise}"})
    done = turnstile("query s")
    assert done.out.startswith("user,count\n'=big,-")
    assert "Each count is within" in done.err and "No other stands out" in done.err


def test_groups_are_text_unless_typed(turnstile):
    done = turnstile(f"{COUNT} --kind distinct --by country", **{"log.csv": LOG})
    assert "6 rows in 3 groups" in done.err
    groups = turnstile("query s --format json").json["groups"]
    assert [(g["group"], g["support"]["value"]) for g in groups] == [
        (None, 1),
        ("007", 1),
        ("NO", 2),
    ]
    assert turnstile("info s --format json").json["like"] == "DistinctCounter"

    turnstile(f"{COUNT} --by day --by change --type day=date --type change=int")
    assert next(iter(sketches.load("s"))) == (date(2024, 2, 29), 1)
    assert turnstile("query s").out.startswith("group1,group2,user,count\n2024-02-29,1,ann,1\n")
    assert turnstile("query s --format json").json["groups"][0]["group"] == ["2024-02-29", 1]


def test_a_typed_table_gives_the_groups_of_its_text(turnstile):
    pq.write_table(pa.table({"g": [7, None], "v": [1, 2]}), "a.parquet")
    turnstile("sketch a.parquet --by g --kind heavy -o a")
    turnstile("sketch a.csv --by g --like a -o b", **{"a.csv": "g,v\n7,1\n,2\n"})
    assert sketches.load("a") == sketches.load("b")
    assert list(sketches.load("a")) == [None, "7"]
    assert sketches.load("a")["7"].params["columns"] == ("v",)
    turnstile("sketch empty.csv --by g --like a -o c", **{"empty.csv": ""})
    turnstile("merge a c --minus b -o none")
    assert turnstile("query none --format json").json == {"groups": []}


def test_a_merge_warns_of_groups_that_cannot_meet(turnstile):
    make = "sketch log.csv --key user --kind distinct"
    turnstile(f"{make} --by change -o text", **{"log.csv": LOG})
    turnstile(f"{make} --by change --type change=int -o numbers")
    turnstile(f"{make} --by country,day -o pairs")
    turnstile(f"{make} -o plain")
    assert "Warning" not in turnstile("merge text text -o out").err
    assert "form (int), and those before it (str)" in turnstile("merge text numbers -o out").err
    assert "form (str, str)" in turnstile("merge text --minus pairs -o out").err
    assert "text has a sketch for each group" in turnstile("merge plain text -o x", status=2).err


def test_checkpoints_have_groups(turnstile):
    turnstile("sketch - --by country --key user --checkpoint 5 -o s", stdin=LOG.encode())
    assert set(sketches.load("s")) == {None, "007", "DK", "NO"}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("sketch t --kind distinct -k 5 -o x", "--kind distinct takes no -k"),
        ("sketch t --kind distinct --key-bytes 5 -o x", "takes no --key-bytes"),
        ("sketch t --error 0.1 -o x", "--kind sampler takes no --error"),
        ("sketch t --like grouped -o x", "name their columns with --by"),
        ("sketch t --like distinct --error 0.1 -o x", "--error asks for 0.1"),
        ("sketch t --by nope -o x", "no column 'nope'"),
        ("sketch t --by g,v -o x", "no column beside --by"),
        ("sketch t --by g --type g=date -o x", "line 3, column g: the group '2024-01-02 03:00:00'"),
        ("sketch t --by v --type v=int -o x", "line 3, column v: the group"),
        ("diff distinct t", "DistinctCounter"),
        ("diff t grouped", "Grouped"),
        ("query counts", "more keys are left"),
        ("query counts", "the group 5: "),
    ],
)
def test_refusals(turnstile, line, message):
    DistinctCounter(key_type="hashed", columns=["g", "v"]).save("distinct")
    Grouped(sketches.L0Sampler()).save("grouped")
    counts = Grouped(sketches.SparseRecovery(1))
    counts.update(range(500), by=5)
    counts.save("counts")
    table = f"g,v\n2024-01-01,1\n2024-01-02 03:00:00,{2**64}\n"
    assert message in turnstile(line, t=table, status=2).err
