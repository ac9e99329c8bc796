"""Looks for a few terms that give the odd part exactly, as they do for shallow trees.

Terms that only nearly give it are of no use: they were picked for fitting these very subsets, and
the smooth fit does better without them.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular

from algorithms.setfunctions._shapley.bases import Terms
from sketches._shared.arrays import F64, I64

_WIDTH = 5  # The most elements in a term.
_SEARCHED = 128  # Triples are tried among this many of the most important elements,
_GROWN = 24  # and this many triples are tried with two more of this many elements.
_MAX_TERMS = 600
_MAX_PASSES = 14
_CANDIDATES = 160
_COLLINEAR = 1e-6
_EAGER = 0.6  # The share of the usual cost of a choice that a term must pay.
# An exact fit means something only with rows to spare. Terms that were chosen need many more,
# since in a game of few values, such as a vote, a wrong choice still matches most rows.
_SPARE_ROWS, _SPARE_FOR_CHOICE = 12, 60


def exact_terms(signs: F64, linear: F64, odd: F64, tolerance: float, order: I64) -> Terms | None:
    """The linear terms, and others that with them give `odd` to within `tolerance`.

    `linear` is an orthonormal basis of the columns of `signs`, and `order` ranks the elements.
    """
    rows, n = signs.shape
    if rows < n + _SPARE_ROWS:
        return None
    room = min(_MAX_TERMS, max(0, 2 * (rows - n - _SPARE_FOR_CHOICE) // 3))
    fit = _Greedy(signs, linear, odd, room)
    cost = _EAGER * 2 * math.log(max(8, math.comb(min(n, _SEARCHED), 3)))
    for _ in range(_MAX_PASSES):
        if np.abs(fit.residual).max() <= tolerance:
            singles = np.pad(np.arange(n)[:, None], ((0, 0), (0, _WIDTH - 1)), constant_values=n)
            return Terms(n, np.vstack([singles, fit.members]))
        if len(fit.members) == room or not fit.extend(_candidates(fit, order[:_SEARCHED]), cost):
            break
    return None


class _Greedy:
    """Least squares on the linear terms and `members`, by an orthonormal basis that grows."""

    def __init__(self, signs: F64, linear: F64, odd: F64, room: int) -> None:
        self.signs, self._room = signs, room
        self._rows, self.n = signs.shape
        self._basis = np.empty((self.n + room, self._rows))
        self._basis[: self.n] = linear.T
        self.members = np.empty((0, _WIDTH), np.int64)
        self.residual = odd - linear @ (odd @ linear)

    def extend(self, candidates: I64, cost: float) -> bool:
        """Add, best first, those that raise twice the log likelihood by `cost`."""
        known = self.n + len(self.members)
        basis, columns = self._basis[:known], Terms(self.n, candidates).at(self.signs).T
        along = columns @ basis.T
        gram = columns @ columns.T - along @ along.T
        lengths, matches = gram.diagonal().copy(), columns @ self.residual
        energy = start = float(self.residual @ self.residual)
        factor = np.zeros((min(len(candidates), self._room - len(self.members)), len(candidates)))
        chosen: list[int] = []
        for step in range(len(factor)):
            gains = matches**2 / np.where(lengths > _COLLINEAR * self._rows, lengths, np.inf)
            best = int(gains.argmax())
            if energy < 1e-12 * start or gains[best] * (self._rows - known - step) < cost * energy:
                break
            chosen.append(best)
            length = math.sqrt(lengths[best])
            factor[step] = (gram[best] - factor[:step, best] @ factor[:step]) / length
            matches -= factor[step] * (matches[best] / length)
            lengths -= factor[step] ** 2
            energy -= gains[best]
        if chosen:
            triangle = factor[: len(chosen), chosen]
            new = solve_triangular(triangle, columns[chosen] - along[chosen] @ basis, trans="T")
            self._basis[known : known + len(chosen)] = new
            self.residual -= (new @ self.residual) @ new
            self.members = np.vstack([self.members, candidates[chosen]])
        return bool(chosen)


def _candidates(fit: _Greedy, searched: I64) -> I64:
    """Terms that correlate with the residual: triples, and members with two more elements."""
    n, count = fit.n, len(searched)
    residual = (fit.residual / np.abs(fit.residual).max()).astype(np.float32)
    signs = np.ascontiguousarray(fit.signs[:, searched].T, np.float32)
    strengths = np.zeros((count, count, count), np.float32)
    for middle in range(1, count - 1):
        below = signs[:middle] * (signs[middle] * residual)
        strengths[:middle, middle, middle + 1 :] = below @ signs[middle + 1 :].T
    triples = searched[np.stack(_strongest(strengths, _CANDIDATES), axis=1)]
    found = [np.pad(triples, ((0, 0), (0, _WIDTH - 3)), constant_values=n)]
    if len(anchors := fit.members[fit.members[:, 3] == n][:_GROWN, :3]):
        products = Terms(n, anchors).at(fit.signs).T.astype(np.float32) * residual
        outside = (anchors[:, :, None] != searched[:_GROWN]).all(axis=1)
        strengths = np.stack([(signs[:_GROWN] * p) @ signs[:_GROWN].T for p in products])
        strengths *= np.triu(outside[:, :, None] & outside[:, None], 1)
        anchor, first, second = _strongest(strengths, _CANDIDATES // 3)
        found.append(np.column_stack([anchors[anchor], searched[first], searched[second]]))
    return np.unique(np.sort(np.vstack(found), axis=1), axis=0)


def _strongest(strengths: NDArray[np.float32], count: int) -> tuple[I64, ...]:
    places = np.flatnonzero(strengths != 0)
    if len(places) > count:
        places = places[np.argpartition(np.abs(strengths.ravel()[places]), -count)[-count:]]
    return np.unravel_index(places, strengths.shape)
