"""Files of a `CompactSampler`, and its name in the laboratory."""

import sketches
from sketches import CompactSampler, Grouped
from tests.sketches.helpers import filled


def test_its_files_are_merged_and_queried(turnstile):
    like = CompactSampler(1000, 2)
    filled(like.copy(), [5, 6, 7], 3).save("east")
    filled(like.copy(), [5, 6], -3).save("west")
    sample = turnstile("query east --format json")
    assert (sample.json["complete"], sample.json["support"]) == (False, None)
    assert [row["key"] for row in sample.json["entries"]] == list(sketches.load("east").sample())
    assert "A uniform sample of 2 keys" in turnstile("query east").err
    turnstile("merge east west -o both")
    whole = turnstile("query both --format json").json
    assert (whole["entries"], whole["support"]["value"]) == ([{"key": 7, "count": 3}], 1)
    assert "CompactSampler" in turnstile("info both").out


def test_its_groups_are_queried(turnstile):
    grouped = Grouped(CompactSampler(1000))
    grouped.update([5, 6], by=["a", "b"])
    grouped.save("groups")
    assert turnstile("query groups").out == "group,key,count\na,5,1\nb,6,1\n"


def test_a_table_is_sketched_like_it(turnstile):
    like = CompactSampler(1000, 2)
    like.save("like")
    turnstile("sketch ids.csv --like like -o made", **{"ids.csv": "id\n5\n7\n7\n"})
    assert sketches.load("made").sample() == {5: 1, 7: 2}


def test_the_laboratory_calls_it_compact(turnstile):
    report = turnstile("lowerbound --sketch compact -n 4096 -k 2 --trials 1 --format json").json
    assert (report["verdict"], report["k"], report["failed_queries"]) == ("consistent", 2, 0)
