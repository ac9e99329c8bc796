"""`--kind set`."""

from pathlib import Path


def test_sets_of_integers_are_merged_and_queried(turnstile):
    files = {"a.txt": "1\n2\n3\n", "b.txt": "2\n3\n9\n"}
    turnstile("sketch a.txt --kind set --key-type int64 -k 5 -o a.sketch", **files)
    turnstile("sketch b.txt --like a.sketch -o b.sketch")
    turnstile("merge b.sketch --minus a.sketch -o change.sketch")
    answer = turnstile("query change.sketch --format json").json
    assert answer["entries"] == [{"key": 1, "count": -1}, {"key": 9, "count": 1}]
    assert answer["complete"]
    assert turnstile("info a.sketch --format json").json["capacity"] == 5
    turnstile("merge a.sketch b.sketch -o twice.sketch")
    assert "net count other than 1 and -1" in turnstile("query twice.sketch", status=2).err


def test_a_set_for_each_group(turnstile):
    files = {"a.csv": "g,id\nx,1\ny,1\ny,2\n"}
    turnstile("sketch a.csv --kind set --key-type int64 --by g -o a.sketch", **files)
    assert turnstile("query a.sketch").out == "group,key,count\nx,1,1\ny,1,1\ny,2,1\n"


def test_a_set_of_rows_keeps_digests_and_finds_a_tables_rows(turnstile):
    files = {"a.csv": "id,v\n1,a\n2,b\n", "b.csv": "id,v\n1,a\n2,c\n"}
    turnstile("sketch a.csv --kind set -o a.sketch", **files)
    assert "keeps only digests" in turnstile("query a.sketch").err
    outcome = turnstile("diff a.sketch b.csv --id id --format json", status=1)
    assert outcome.json["added"] == [{"row": ["2", "c"], "count": 1}]
    assert [row["truncated"] for row in outcome.json["removed"]] == [True]
    assert "keeps only their digests" in outcome.err
    assert "--key-bytes" not in outcome.err
    turnstile("diff a.sketch a.csv")
    Path("b.csv").write_text("id,v\n3,c\n3,c\n")
    assert "or a row is repeated" in turnstile("diff a.sketch b.csv", status=2).err


def test_options_that_a_set_lacks_are_refused(turnstile):
    line = "sketch a.txt --kind set -o a.sketch"
    assert "takes no --key-bytes" in turnstile(f"{line} --key-bytes 9", status=2).err
    assert "SparseRecovery keeps text" in turnstile(f"{line} --key-type str", status=2).err
