"""`--kind graph`."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import sketches
from benchmarks.graphs import exact_components
from sketches import GraphSketch
from tests.sketches.helpers import filled

LINKS = "to,from,day,change\n1,2,mon,1\n2,3,mon,1\n3,4,tue,1\n8,7,tue,1\n3,2,mon,-1\n5,5,wed,1\n"
GRAPH = "sketch links.csv --kind graph -o s"


def test_components_as_json_and_rows(turnstile):
    turnstile(f"{GRAPH} -n 10 --key to,from --delta change", **{"links.csv": LINKS})
    assert sketches.load("s") == filled(GraphSketch(10), [(1, 2), (3, 4), (7, 8)])
    assert turnstile("query s --format json").json == {"components": [[1, 2], [3, 4], [7, 8]]}
    done = turnstile("query s")
    assert done.out == "component,vertex\n1,1\n1,2\n3,3\n3,4\n7,7\n7,8\n"
    assert done.err == "3 components of two or more vertices. Vertices with no edge: 4.\n"
    assert turnstile("info s --format json").json["n"] == 10


def test_shards_of_any_format_merge_to_scipys_answer(turnstile):
    n, rng = 300, np.random.default_rng(0)
    kept, passing = rng.integers(0, n, (2, 200, 2))
    pq.write_table(pa.table(list(np.vstack([kept, passing]).T), ["u", "v"]), "all.parquet")
    gone = "# From\tTo\n" + "".join(f"{v}\t{u}\n" for u, v in passing)
    turnstile(f"sketch all.parquet --kind graph -n {n} --seed 3 -o all")
    turnstile("sketch gone.txt --like all -o gone", **{"gone.txt": gone})
    turnstile("sketch - --like all -o none")
    turnstile("merge all none --minus gone -o s")
    least = exact_components(n, kept)
    expected = [np.flatnonzero(least == name).tolist() for name in np.unique(least)]
    found = turnstile("query s --format json").json["components"]
    assert found == [component for component in expected if len(component) > 1]


def test_a_graph_for_each_group(turnstile):
    turnstile(f"{GRAPH} -n 10 --by day --delta change", **{"links.csv": LINKS})
    assert turnstile("query s --format json").json["groups"] == [
        {"group": "mon", "components": [[1, 2]]},
        {"group": "tue", "components": [[3, 4], [7, 8]]},
    ]
    assert turnstile("query s").out.startswith("group,component,vertex\nmon,1,1\n")


def test_the_largest_n(turnstile):
    turnstile(f"{GRAPH} -n {2**30}", **{"links.csv": f"{2**30 - 1},0\n"})
    assert turnstile("query s --format json").json == {"components": [[0, 2**30 - 1]]}


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "--kind graph needs -n"),
        ("-n 0", "n must be"),
        ("-n 10 -k 5", "--kind graph takes no -k"),
        ("-n 10 --kind heavy", "--kind heavy takes no -n"),
        ("-n 10", "an edge takes two columns, but links.csv gives"),
        ("-n 10 --key to", "an edge takes two columns"),
        ("-n 8 --key to,from", "line 5, column to: 8 is not an integer from 0 to 7"),
        ("-n 10 --key to,day", "line 2, column day"),
    ],
)
def test_refusals(flags, message, turnstile):
    assert message in turnstile(f"{GRAPH} {flags}", status=2, **{"links.csv": LINKS}).err
