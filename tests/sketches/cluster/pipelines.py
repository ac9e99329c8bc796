"""Random pipelines, each run by Dask and by pandas, and sketched with each form of argument."""

import random

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd

from sketches import SparseRecovery
from sketches.dask import sketch
from tests.sketches.cluster.helpers import local

LIKE = SparseRecovery(8, key_type="hashed", key_bytes=0)
_RANDOM = np.random.default_rng(2)
LOG = pd.DataFrame(
    {
        "k": _RANDOM.permutation(300),
        "d": _RANDOM.integers(-99, 99, size=300),
        "g": _RANDOM.integers(9, size=300),
        "t": _RANDOM.integers(40, size=300),
    }
)
FACTORS = pd.DataFrame({"g": [*range(8), 3], "factor": range(2, 11)})


def write_log(folder):
    dd.from_pandas(LOG, npartitions=4).to_parquet(folder, write_index=False)
    return folder


def _merge(frame, rows, random):
    factors = dd.from_pandas(FACTORS, npartitions=2)
    frame = frame.merge(factors, on="g", broadcast=random.random() < 0.3)
    return [
        one.assign(d=one.d * one.factor).drop(columns="factor")
        for one in (frame, rows.merge(FACTORS, on="g"))
    ]


# The order of rows does not matter to a sketch, so pandas skips the steps that only change that.
REORDERINGS = {
    "shuffle": lambda frame, rows, _: (frame.shuffle("g"), rows),
    "sort": lambda frame, rows, _: (frame.sort_values("t"), rows),
    "set_index": lambda frame, rows, _: (frame.assign(at=frame.t).set_index("at"), rows),
    "merge": _merge,
}
STEPS = REORDERINGS | {
    "filter": lambda frame, rows, _: (frame[frame.t % 5 != 0], rows[rows.t % 5 != 0]),
    "repartition": lambda frame, rows, random: (
        frame.repartition(npartitions=random.choice([2, 5])),
        rows,
    ),
    "reset_index": lambda frame, rows, _: (frame.reset_index(drop=True), rows),
}
OTHERS = [name for name in STEPS if name not in REORDERINGS]
KEYS = {
    "name": lambda frame: (frame, "k"),
    "names": lambda frame: (frame, ["k"]),
    "function": lambda frame: (frame, lambda part: part.k),
    "series": lambda frame: (frame.k, None),
    "row": lambda frame: (frame[["k"]], None),
}
COLUMNS = {
    "series": lambda frame, name: frame[name],
    "expression": lambda frame, name: frame[name] + frame.t - frame.t,
    "name": lambda frame, name: name,
    "function": lambda frame, name: lambda part: part[name],
}


def check_pipeline(folder, seed, shuffles):
    """Any four seeds in a row take every step, and each form of `key` with each of `delta`."""
    draw = random.Random(seed)
    steps = [list(REORDERINGS)[seed % 4], draw.choice(list(STEPS)), OTHERS[seed % 3]]
    del steps[1 : draw.choice([1, 2, 2])]
    draw.shuffle(steps)
    with dask.config.set({"dataframe.shuffle.method": draw.choice(shuffles)}):
        frame, rows = (
            dd.read_parquet(folder) if draw.random() < 0.7 else dd.from_pandas(LOG, 3),
            LOG,
        )
        for step in steps:
            frame, rows = STEPS[step](frame, rows, draw)
        for place, key_form in enumerate(KEYS):
            keys, key = KEYS[key_form](frame)
            forms = list(COLUMNS)[: 4 if keys is frame else 2]
            delta_form, by_form = forms[(seed + place) % len(forms)], draw.choice([None, *forms])
            by = by_form and COLUMNS[by_form](frame, "g")
            job = sketch(keys, LIKE, key=key, delta=COLUMNS[delta_form](frame, "d"), by=by)
            expected = local(LIKE, rows.k, rows.d, by_form and rows.g)
            assert job.compute().to_bytes() == expected, (steps, key_form, delta_form, by_form)
