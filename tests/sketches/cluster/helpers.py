"""What the tests of Dask and of Spark share."""

import numpy as np
import pandas as pd
import pytest

from sketches import (
    CompactSampler,
    DistinctCounter,
    DuplicateFinder,
    GraphSketch,
    Grouped,
    HeavyHitters,
    L0Sampler,
    LpSampler,
    SetRecovery,
    SparseRecovery,
    SupportFinder,
)
from tests.test_docs import ROOT, blocks


def _outside_class():
    """The guide's class, as a notebook defines it: no worker can import it."""
    source = blocks(ROOT / "docs" / "guides" / "your-own-sketch.md", "python")[0][0]
    scope = {"__name__": "__main__"}
    exec(source.replace("mysketches:", "notebook:"), scope)
    return scope["CountMin"]


CountMin = _outside_class()
_RANDOM = np.random.default_rng(1)
CHANGES = pd.DataFrame(
    {
        "id": _RANDOM.integers(500, size=1500),
        "other": _RANDOM.integers(500, size=1500),
        "name": [f"n{number % 97}" for number in range(1500)],
        "shop": _RANDOM.integers(3, size=1500),
        "change": _RANDOM.integers(-2, 5, size=1500),
    }
)
EVERY_CLASS = [
    (SparseRecovery(50, seed=3), "id"),
    (SupportFinder(2, tag="t", key_type="str"), "name"),
    (L0Sampler(20, key_type="hashed"), ["id", "name"]),
    (L0Sampler(2, min_support=100), "id"),
    (CompactSampler(500), "id"),
    (LpSampler(1), "id"),
    (DuplicateFinder(500), "id"),
    (DistinctCounter(key_type="str"), "name"),
    (HeavyHitters(5), "id"),
    (SetRecovery(50), "id"),
    (GraphSketch(500), ["id", "other"]),
    (CountMin(64), "id"),
]
"""Each with the columns of `CHANGES` that make its keys."""

each_class = pytest.mark.parametrize(
    ("like", "key"), EVERY_CLASS, ids=[type(like).__name__ for like, _ in EVERY_CLASS]
)


def local(like, keys, deltas=1, by=None):
    """The bytes that one process gives."""
    result = like.empty_like() if by is None else Grouped(like)
    result.update(keys, deltas, **({} if by is None else {"by": by}))
    return result.to_bytes()
