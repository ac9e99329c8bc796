"""Inputs, and their products by Python's own arithmetic."""

import collections
import random

import numpy as np

from algorithms.convolution._arithmetic.primes import draw_moduli
from algorithms.convolution._arithmetic.terms import Terms
from algorithms.convolution._engines.job import Job

METHODS = ["auto", "direct", "dense", "peeling", "bfn"]
SIGNED_METHODS = METHODS[:-1]
MODULUS = draw_moduli(1, random.Random(0))[0]


def brute_force(a, b):
    sums = collections.defaultdict(int)
    for i, x in a.items():
        for j, y in b.items():
            sums[tuple(map(sum, zip(i, j, strict=True))) if type(i) is tuple else i + j] += x * y
    return {index: sums[index] for index in sorted(sums) if sums[index]}


def progressions(side, dimensions, seed=0, bits=50):
    """Two vectors on most points of one grid with random steps."""
    rng = random.Random(seed)
    grid = [0]
    for _ in range(dimensions):
        step = rng.getrandbits(bits)
        grid = [point + step * i for point in grid for i in range(side)]
    return [{i: rng.randint(1, 99) for i in grid if rng.random() < 0.7} for _ in "ab"]


def scattered(count, seed=0, bits=50):
    rng = random.Random(seed)
    return [{rng.getrandbits(bits): rng.randint(1, 99) for _ in range(count)} for _ in "ab"]


def words(values):
    return np.array(list(values), np.uint64)


def terms(vector):
    keys = sorted(vector)
    return Terms(words(keys)[None], np.array([vector[key] for key in keys]))


def as_dict(result):
    result = job().keep(result)
    return dict(zip(result.keys[0].tolist(), result.values.tolist(), strict=True))


def job(seed=0, **options):
    return Job(random.Random(seed), **options)
