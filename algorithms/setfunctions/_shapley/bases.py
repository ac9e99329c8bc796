"""Families of odd functions whose Shapley values have a closed form.

`Waves` and `Kernel` are made of products `prod(a[j] + b[j] * signs[j])`. There, element `i` has
the value `2 * b[i]` times the mean, over `t` from -1 to 1, of the other factors at `signs = t`.
That is Owen's integral along the diagonal, of a polynomial, and so a sum over a few nodes.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np
from scipy.special import roots_legendre

from sketches._shared.arrays import F64, I64

_MAX_NODES = 128


class Basis(Protocol):
    def at(self, signs: F64) -> F64:
        """The value of each function (column) at each subset (row)."""

    def shapley(self) -> F64:
        """The Shapley values (columns) of each function (row), up to a constant in each row."""


@dataclass(frozen=True)
class Terms:
    """Products of the signs of an odd number of elements. `members` is padded with `n`."""

    n: int
    members: I64

    def at(self, signs: F64) -> F64:
        padded = np.ones((self.n + 1, len(signs)), np.int8)
        padded[:-1] = signs.T
        return np.asarray(np.prod(padded[self.members], axis=1, dtype=np.int8).T, np.float64)

    def shapley(self) -> F64:
        values = np.zeros((len(self.members), self.n + 1))
        shares = 2 / (self.members < self.n).sum(axis=1, keepdims=True)
        np.put_along_axis(values, self.members, shares, axis=1)
        return values[:, :-1]


@dataclass(frozen=True)
class Singles:
    """For each element: 1 where it is alone, and -1 where it alone is absent."""

    n: int

    def at(self, signs: F64) -> F64:
        sums = signs.sum(axis=1, keepdims=True)
        return np.where(sums == (2 - self.n) * signs, signs, 0.0)

    def shapley(self) -> F64:
        return (2 * self.n * np.eye(self.n) - 2) / (self.n * (self.n - 1))


@dataclass(frozen=True)
class Waves:
    """`height * sin(frequency * (signs @ direction))`: any function of one weighted sum."""

    direction: F64
    frequencies: F64
    heights: F64

    def at(self, signs: F64) -> F64:
        return self.heights * np.sin(np.outer(signs @ self.direction, self.frequencies))

    def shapley(self) -> F64:
        nodes, weights = _quadrature(len(self.direction))
        angles = np.outer(self.frequencies, self.direction)[:, None]
        factors = np.cos(angles) + 1j * nodes[:, None] * np.sin(angles)
        others = factors.prod(axis=2, keepdims=True) / factors  # No node is 0, nor any factor.
        values: F64 = 2 * self.heights[:, None] * np.sin(angles[:, 0]) * (weights @ others.real)
        return values


@dataclass(frozen=True)
class Kernel:
    """`sinh(u) - u` for each of the `centres`, where `u` is a subset's agreement with it.

    That is the `relevance` of the elements on which they agree, less that of the others. The
    function holds every odd term, weighted by about the product of its elements' relevance.
    """

    relevance: F64
    centres: F64

    def agreement(self, signs: F64) -> F64:
        agreement: F64 = (signs * self.relevance) @ self.centres.T
        return agreement

    def at(self, signs: F64) -> F64:
        agreement = self.agreement(signs)
        values = np.sinh(agreement)
        values -= agreement
        return values

    def shapley(self) -> F64:
        nodes, weights = _quadrature(len(self.relevance))
        slopes = np.tanh(self.relevance)
        moved = np.outer(nodes, slopes)
        shrunk = 1 - moved**2
        # exp(r * s) is cosh(r) * (1 + tanh(r) * s) for a sign s, and so a factor of a product.
        logs = np.log(np.cosh(self.relevance) * np.sqrt(shrunk)).sum(axis=1)
        products = weights * np.exp(logs + self.centres @ np.arctanh(moved).T)
        values = self.centres * (products @ (slopes / shrunk)) - products @ (
            slopes * moved / shrunk
        )
        return np.asarray(2 * (values - self.centres * self.relevance))


@lru_cache(maxsize=8)
def _quadrature(n: int) -> tuple[F64, F64]:
    """An even number of nodes in (-1, 1), and weights that give a polynomial's mean there."""
    nodes, weights = roots_legendre(min(_MAX_NODES, 2 * (n // 4 + 1)))
    return nodes, weights / 2
