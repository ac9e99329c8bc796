"""sketch, merge, query and info."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

import sketches

LOG = "user,city,change\nann,rome,1\nbo,oslo,2\nann,rome,-1\ncy,,-3\n"


def links(pairs):
    return "# links\n# From\tTo\n" + "".join(f"{a}\t{b}\n" for a, b in pairs)


def test_the_change_between_two_snapshots(turnstile):
    pairs = [(a, a * 7 % 1000) for a in range(5000)]
    change = {(str(a), str(b)): -1 for a, b in pairs[:300]}
    change |= {(str(a), str(b)): 1 for a, b in pairs[4500:]}
    for k in (1000, 100):
        turnstile(f"sketch old -k {k} -o old.sketch", old=links(pairs[:4500]))
        turnstile(f"sketch new -k {k} -o new.sketch", new=links(pairs[300:]))
        turnstile("merge new.sketch --minus old.sketch -o change.sketch")
        outcome = turnstile("query change.sketch --format json")
        found = {tuple(entry["key"]): entry["count"] for entry in outcome.json["entries"]}
        assert found.items() <= change.items()
        assert len(found) == min(k, 800)
        assert outcome.json["complete"] == (k == 1000) == ("sample" not in outcome.err)
        assert outcome.json["support"]["value"] == pytest.approx(800, rel=0.3)


@pytest.mark.parametrize("kind", ["sampler", "finder", "recovery"])
def test_deltas_are_added_up(turnstile, kind):
    turnstile(f"sketch log --delta change --id user --kind {kind} -o s", log=LOG)
    assert turnstile("query s").out == "user,city,count\nbo,oslo,2\ncy,,-3\n"
    assert turnstile("query s --format json").json == {
        "complete": True,
        "support": {"value": 2, "lower": 2, "upper": 2},
        "columns": ["user", "city"],
        "entries": [{"key": ["bo", "oslo"], "count": 2}, {"key": ["cy", None], "count": -3}],
    }


def test_shards_in_any_format_give_the_bytes_of_the_library(turnstile):
    table = pa.table({"b": np.arange(200_000), "a": np.arange(200_000) / 4})
    parquet.write_table(table[2:], "rest.parquet")
    turnstile("sketch - -o 1", stdin=b"A;B\n0;0\n0.25;1\n")
    turnstile("sketch rest.parquet --like 1 -o 2")
    turnstile("sketch empty --like 1 -o 3", empty="")
    turnstile("merge 1 2 3 -o 1")
    expected = sketches.L0Sampler(1000, key_type="hashed", columns=["a", "b"])
    expected.update(table)
    assert Path("1").read_bytes() == expected.to_bytes()


@pytest.mark.parametrize(
    ("options", "ids", "entries"),
    [
        ("", "007\n7\n", [(["007"], 1), (["7"], 1)]),
        ("--type 1=int", "007\n7\n", [(["7"], 2)]),
        ("--key-type int64", "007\n7\n-1\n", [(-1, 1), (7, 2)]),
        ("--key-type uint64", f"{2**64 - 1}\n", [(2**64 - 1, 1)]),
        ("--key-type str", "007\né\n", [("007", 1), ("é", 1)]),
        ("--key-type uuid", "A" * 32, [("aaaaaaaa-aaaa-aaaa-aaaa-aaaaaaaaaaaa", 1)]),
    ],
)
def test_each_key_type(turnstile, options, ids, entries):
    turnstile(f"sketch ids {options} -o s", ids=ids)
    found = turnstile("query s --format json").json["entries"]
    assert [(entry["key"], entry["count"]) for entry in found] == entries


def test_a_key_that_was_cut_is_marked(turnstile):
    turnstile("sketch t --key-bytes 5 -o s", t="a,b,c\n1,abcdefgh,2\n")
    [entry] = turnstile("query s --format json").json["entries"]
    assert (entry["key"], entry["truncated"]) == (["1", "abc"], True)
    assert turnstile("query s").out == f"a,b,c,count,digest\n1,abc…,…,1,{entry['digest']}\n"


@pytest.mark.parametrize(
    ("options", "last", "message"),
    [
        ("", "3", "t, line 3, column 2 (n): the row has 1 field"),
        ("--delta n", "3,1.5", "t, line 3, column n: '1.5' is not an integer"),
        ("--delta n", "3,", "t, line 3, column n: an empty value is not an integer"),
        ("--delta n", f"3,{2**60}", f"t, line 3, column n: {2**60} is not an integer from"),
        ("--key id --key-type int64", f"{2**63},1", "t, line 3, column id"),
        ("--key id --key-type str --key-bytes 2", "333,1", "t, line 3, column id"),
        ("--key id --key-type uuid", "3,1", "t, line 2, column id"),
        ("--key-type int64", "3,1", "Choose one with --key"),
        ("--key name", "3,1", "t has no column 'name', only id, n"),
        ("--key n --delta n", "3,1", "both --delta and the key"),
        ("--like s --seed 5", "3,1", "--seed asks for 5, but s has 0"),
        ("--like s --key id", "3,1", "the sketch of --like has the columns id, n"),
        ("-k 0", "3,1", "k must be"),
        ("--failure-rate 2", "3,1", "failure_rate must be"),
        ("--type id", "3,1", "COL=TYPE"),
        ("absent", "3,1", "absent: No such file"),
    ],
)
def test_an_error_keeps_the_old_output(turnstile, options, last, message):
    turnstile("sketch t -k 5 -o s", t="id,n\n1,1\n")
    before = Path("s").read_bytes()
    assert message in turnstile(f"sketch t {options} -o s", t=f"id,n\n1,1\n{last}\n", status=2).err
    assert Path("s").read_bytes() == before
    assert {path.name for path in Path().iterdir()} == {"s", "t"}


def test_the_output_never_replaces_an_input(turnstile):
    assert "one of the tables" in turnstile("sketch log -o ./log", log=LOG, status=2).err
    assert Path("log").read_text() == LOG


def test_a_merge_over_other_columns_is_refused(turnstile):
    turnstile("sketch log -k 5 -o 1", log=LOG)
    turnstile("sketch log -k 5 --key user -o 2")
    assert "--like 1" in turnstile("merge 1 2 -o 3", status=2).err
    assert "1 is a sketch, where a table" in turnstile("sketch 1 -o 3", status=2).err
    assert not Path("3").exists()


def test_a_sketch_past_its_size_does_not_pass_for_whole(turnstile):
    turnstile("sketch ids --kind finder -k 3 -o s", ids="\n".join(map(str, range(500))))
    result = turnstile("query s --format json").json
    assert (result["complete"], result["support"], len(result["entries"])) == (False, None, 3)
    turnstile("sketch ids --kind recovery -k 3 -o s")
    assert "capacity" in turnstile("query s", status=2).err


@pytest.mark.parametrize(
    ("make", "status", "out"),
    [
        (lambda: sketches.L0Sampler(2), 0, "key,count\n1,2\n"),
        (lambda: sketches.LpSampler(1), 0, "key,count\n1,2"),
        (lambda: sketches.DuplicateFinder(2), 1, "id,count\n1,2\n0,0\n"),
    ],
)
def test_every_class_is_filled_queried_and_described(turnstile, make, status, out):
    model = make()
    model.save("model")
    turnstile("sketch ids --like model -o s", ids="1\n1\n")
    assert turnstile("query -", stdin=Path("s").read_bytes(), status=status).out.startswith(out)
    facts = turnstile("info s --format json").json
    assert (facts["class"], facts["file_bytes"]) == (type(model).__name__, Path("s").stat().st_size)
    assert facts.items() >= model.params.items()
    assert "seed,0\n" in turnstile("info s").out


@pytest.mark.parametrize("command", ["query s", "info s", "merge s -o t", "diff s log"])
def test_a_damaged_sketch_is_named(turnstile, command):
    turnstile("sketch log -k 5 -o s", log=LOG)
    Path("s").write_bytes(Path("s").read_bytes()[:-5])
    assert "s: the sketch is cut short" in turnstile(command, status=2).err
