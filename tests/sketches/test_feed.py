"""Many batches of mixed sizes on their way into one sketch."""

import itertools
from collections import Counter

import numpy as np
import pytest

from sketches import SparseRecovery
from sketches._shared.sketching import Feed


@pytest.mark.parametrize("sizes", sorted(set(itertools.permutations([1, 1, 3000, 50_000]))))
def test_held_rows_are_counted_once_beside_large_batches(sizes):
    random = np.random.default_rng(sizes)
    sketch, counts = SparseRecovery(100), Counter()
    with Feed(sketch) as feed:
        for size in sizes * 2:
            keys = random.integers(0, 100, size)
            feed.add(keys)
            counts.update(keys.tolist())
    assert dict(sketch.recover()) == counts
