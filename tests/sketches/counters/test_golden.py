"""Files of the counting classes must open in every later release. Never rewrite those in golden/.

`python -m tests.sketches.counters.test_golden` writes the files of new cases, and only those.
"""

import numpy as np
import pytest

import sketches
from sketches import DistinctCounter, Grouped, HeavyHitters
from tests.sketches.helpers import filled
from tests.sketches.test_golden import FOLDER
from tests.sketches.test_grouped import IN_ORDER, grouped

RANKS = np.arange(1, 301)
WORDS = [f"é{rank}" for rank in RANKS]
CASES = {
    "DistinctCounter-int64": lambda: filled(DistinctCounter(error=0.1, seed=5), -RANKS, RANKS**7),
    "DistinctCounter-str": lambda: filled(DistinctCounter(error=0.25, key_type="str"), WORDS),
    "HeavyHitters-int64": lambda: filled(HeavyHitters(3, seed=5), RANKS, -(10**6) // RANKS**2),
    "HeavyHitters-str": lambda: filled(
        HeavyHitters(2, key_type="str", key_bytes=5), WORDS[:40], 10**4 // RANKS[:40] ** 2
    ),
    "Grouped-DistinctCounter": lambda: grouped(
        DistinctCounter(error=0.25), RANKS, by=IN_ORDER * 25
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_a_stored_sketch_loads_answers_and_merges(name, backend):
    path = FOLDER / f"{name}.sketch"
    stored, fresh = sketches.load(path), CASES[name]()
    assert fresh.to_bytes() == stored.to_bytes() == path.read_bytes()
    assert (fresh - stored).is_empty()
    if isinstance(stored, HeavyHitters):
        assert list(stored.top(2)) in ([1, 2], ["é1", "é2"])
    else:
        estimate = (stored.total() if isinstance(stored, Grouped) else stored).estimate_support(
            0.99
        )
        assert estimate.lower <= 300 <= estimate.upper


if __name__ == "__main__":
    for name, make in CASES.items():
        if not (FOLDER / f"{name}.sketch").exists():
            make().save(FOLDER / f"{name}.sketch")
