import sketches
from sketches._core.state import copy_of
from sketches.extend import reading

EXACT = [sketches.SparseRecovery, sketches.SupportFinder, sketches.L0Sampler]


def ask(sketch):
    """The main query of any of the exact classes."""
    for name in ("recover", "find", "sample"):
        if hasattr(sketch, name):
            return getattr(sketch, name)()
    raise AssertionError(sketch)


def filled(sketch, keys, *deltas):
    sketch.update(keys, *deltas)
    return sketch


def net_counts(updates):
    counts = {}
    for key, delta in updates:
        counts[key] = counts.get(key, 0) + delta
    return {key: count for key, count in counts.items() if count}


def state_of(sketch):
    with reading(sketch) as state:
        return copy_of(state)
