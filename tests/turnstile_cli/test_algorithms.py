"""duplicates, convolve and lowerbound."""

from pathlib import Path

import pytest


def lines(ids):
    return "".join(f"{id_}\n" for id_ in ids)


def test_each_id_once_is_success(turnstile):
    files = {"a": "seq,x\n3,a\n1,b\n", "b": "x,seq\nc,2\n"}
    assert turnstile("duplicates a b --key seq --first 1 --last 3", **files).out == "id,count\n"


def test_repeated_and_missing_ids_are_listed(turnstile):
    ids = lines([*range(-5, 50), *range(51, 101), 7, 7])
    outcome = turnstile("duplicates ids --key 1 --first -5 --last 100", ids=ids, status=1)
    assert outcome.out == "id,count\n7,3\n50,0\n"
    assert turnstile("duplicates ids --first -5 --last 100 --format json", status=1).json == {
        "complete": True,
        "duplicated": [{"id": 7, "count": 3}],
        "missing": [50],
    }


def test_a_sample_of_missing_ids_comes_with_a_duplicate(turnstile):
    ids = lines([*range(1, 5001), *[9] * 5001])
    outcome = turnstile("duplicates ids --first 1 --last 10000 --format json", ids=ids, status=1)
    assert outcome.json["duplicated"] == [{"id": 9, "count": None}]
    assert (outcome.json["complete"], len(outcome.json["missing"])) == (False, 32)


def test_an_id_out_of_range_is_located(turnstile):
    outcome = turnstile("duplicates ids --first 1 --last 3", ids="id\n1\n\n4\n", status=2)
    assert "ids, line 4, column id: 4 is not an integer from 1 to 3" in outcome.err


@pytest.mark.parametrize(
    ("a", "b", "product"),
    [
        ("x,c\n0,1\n1,1\n", "0,1\n1,-1\n", "x,c\n0,1\n2,-1\n"),
        (f"x,c\n-3,{10**30}\n", f"x,c\n1,{10**30}\n", f"x,c\n-2,{10**60}\n"),
        ("x,p\n0,0.5\n1,1e-30\n", "x,p\n1,0.5\n", "x,p\n1,0.25\n2,5e-31\n"),
        ("x,y,c\n1,0,2\n", "y,x,c\n5,0,3\n", "x,y,c\n1,5,6\n"),
        ("x,c\n", "x,c\n1,1\n", "x,c\n"),
    ],
)
def test_convolve(turnstile, a, b, product):
    assert turnstile("convolve a b", a=a, b=b).out == product


@pytest.mark.parametrize(
    ("b", "message"),
    [
        ("x,c\n1.5,1\n", "b, line 2, column x"),
        ("x,c\n1,nan\n", "b, line 2, column c"),
        ("x,c\n1,\n", "b, line 2, column c"),
        ("x,y,c\n1,1,1\n", "as many index columns"),
        ("1\n", "one column"),
    ],
)
def test_a_bad_factor_is_located(turnstile, b, message):
    assert message in turnstile("convolve a b", a="x,c\n0,1\n", b=b, status=2).err


def test_lowerbound(turnstile):
    line = "lowerbound --sketch syndrome -n 4096 --failure-rate 2^-64 --trials 2"
    report = turnstile(f"{line} --format json --plot bound.png").json
    assert (report["verdict"], report["failure_rate"]) == ("consistent", 2**-64)
    assert Path("bound.png").read_bytes().startswith(b"\x89PNG")
    assert "verdict,consistent\n" in turnstile(line).out
    assert "syndrome" in turnstile("lowerbound --sketch bloom -n 4096", status=2).err
