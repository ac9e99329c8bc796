"""Functions with known spectra, written without the code under test."""

import math

import numpy as np
import pytest
from scipy.linalg import hadamard

from algorithms.setfunctions._core.draws import Draws
from algorithms.setfunctions._core.oracle import Oracle

METHODS = ["auto", "pursuit", "peeling", "exact_sht", "robust_sht"]


def all_subsets(n):
    return (np.arange(2**n)[:, None] >> np.arange(n) & 1).astype(bool)


def from_table(table):
    return lambda subsets: table[subsets @ 2 ** np.arange(subsets.shape[1])]


def transform(table):
    """All coefficients by the definition, with the Hadamard matrix in two factors."""
    n = len(table).bit_length() - 1
    square = table.reshape(2 ** (n // 2), -1)
    return (hadamard(square.shape[0]) @ square @ hadamard(square.shape[1])).ravel() / len(table)


def shapley_by_formula(function, n):
    subsets, numbers = all_subsets(n), np.arange(2**n)
    values, sizes = function(subsets).astype(float), subsets.sum(axis=1)
    shares = np.array([1 / (n * math.comb(n - 1, size)) for size in range(n)])
    without = [numbers[~subsets[:, element]] for element in range(n)]
    return np.array(
        [shares[sizes[s]] @ (values[s + 2**i] - values[s]) for i, s in enumerate(without)]
    )


def as_vector(coefficients, n):
    vector = np.zeros(2**n)
    for term, value in coefficients.items():
        vector[sum(2**element for element in term)] = value
    return vector


def function_of(coefficients):
    def function(subsets):
        values = np.zeros(len(subsets))
        for term, value in coefficients.items():
            values += value * (-1.0) ** subsets[:, list(term)].sum(axis=1)
        return values

    return function


def random_term(rng, n, size):
    return tuple(sorted(rng.choice(n, size, replace=False).tolist()))


def random_spectrum(seed, n, degree, count):
    rng, coefficients = np.random.default_rng(seed), {}
    while len(coefficients) < count:
        term = random_term(rng, n, rng.integers(1, degree + 1))
        coefficients[term] = rng.uniform(0.5, 1.5) * rng.choice([-1, 1])
    return coefficients


def random_graph(seed, n, count, weighted=False):
    rng, edges = np.random.default_rng(seed), {}
    while len(edges) < count:
        edges[random_term(rng, n, 2)] = round(rng.uniform(0.5, 1.5), 3) if weighted else 1.0
    return edges


def cuts_of(edges):
    """The weight of the edges, of any size, with vertices on both sides."""

    def cuts(subsets):
        sides = [subsets[:, list(edge)] for edge in edges]
        return np.array(list(edges.values())) @ [s.any(axis=1) & ~s.all(axis=1) for s in sides]

    return cuts


def with_noise(function, deviation, seed):
    rng = np.random.default_rng(seed)
    return lambda subsets: function(subsets) + rng.normal(0, deviation, len(subsets))


def distance(first, second):
    """The squared distance of two spectra, which is the mean squared gap of their functions."""
    return sum((first.get(term, 0) - second.get(term, 0)) ** 2 for term in {*first, *second})


def close_to(coefficients):
    return pytest.approx(coefficients, rel=1e-8, abs=0)


def oracle_of(function, n, seed=0):
    return Oracle(function, n, Draws(seed), budget=10**7, batch_size=4096)


class Recorder:
    def __init__(self, function):
        self.function, self.batches = function, []

    def __call__(self, subsets):
        self.batches.append(subsets.copy())
        return self.function(subsets)

    @property
    def asked(self):
        return np.vstack(self.batches)
