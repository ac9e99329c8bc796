import itertools
import random
from types import SimpleNamespace

import pytest


@pytest.fixture(autouse=True)
def repeatable_default_seeds(monkeypatch):
    """Calls without a seed still get one each, but the same ones in every run."""
    seeds = itertools.count(10**6)

    def generator(seed):
        return random.Random(next(seeds) if seed is None else seed)

    monkeypatch.setattr("algorithms.convolution._options.random", SimpleNamespace(Random=generator))
