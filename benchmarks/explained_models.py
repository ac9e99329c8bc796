"""Models and games to explain, their true Shapley values, and the peers' estimates of them."""

import math
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import shap
import shapiq
from sklearn import ensemble, neural_network, svm

from sketches._shared.arrays import F64, Bools

Game: TypeAlias = Callable[[Bools], F64]

_MOST_ENUMERATED = 16
_CHUNK = 2**14


class Case(NamedTuple):
    name: str
    n: int
    game: Game
    truth: F64


def enumerated(game: Game, n: int) -> F64:
    """Shapley's formula, over all subsets."""
    numbers = np.arange(2**n)
    subsets = (numbers[:, None] >> np.arange(n) & 1) == 1
    values = game(subsets)
    shares = np.array([1 / (n * math.comb(n - 1, size)) for size in range(n)])
    sizes = subsets.sum(axis=1)
    outside = [numbers[~subsets[:, i]] for i in range(n)]
    return np.array(
        [shares[sizes[s]] @ (values[s + 2**i] - values[s]) for i, s in enumerate(outside)]
    )


def long_run(game: Game, n: int, queries: int) -> F64:
    """Least squares under the Shapley kernel, on complementary pairs of uniform size."""
    rng = np.random.default_rng(n)
    total = float(np.diff(game(np.array([[False] * n, [True] * n])))[0])
    gram, moments = np.zeros((n, n)), np.zeros(n)
    for _ in range(queries // (2 * _CHUNK)):
        subsets = rng.random((_CHUNK, n), np.float32) < rng.random((_CHUNK, 1), np.float32)
        sizes = subsets.sum(axis=1)
        weights = np.divide(1, sizes * (n - sizes), out=np.zeros(_CHUNK), where=sizes % n > 0)
        centred = subsets - sizes[:, None] / n
        gaps = (game(subsets) - game(~subsets)) / 2 - total * (sizes / n - 0.5)
        gram += (centred.T * weights) @ centred
        moments += (weights * gaps) @ centred
    values: F64 = np.linalg.lstsq(gram, moments, rcond=1e-9)[0] + total / n
    return values


def _of_trees(model: Any, x: F64, background: F64) -> F64:
    explainer = shap.TreeExplainer(model, background[None], feature_perturbation="interventional")
    values: F64 = np.asarray(explainer.shap_values(x[None]))[0]
    return values if values.ndim == 1 else values[:, 1]


def _of_svm(model: Any, x: F64, background: F64) -> F64:
    """Each support vector gives a product of factors, whose values are a polynomial's integral."""
    on, off = (
        np.exp(-model.gamma * (row - model.support_vectors_) ** 2) for row in (x, background)
    )
    values = np.zeros(len(x))
    for node, weight in zip(*np.polynomial.legendre.leggauss(len(x)), strict=True):
        mixed = (on + off + node * (on - off)) / 2
        values += weight / 2 * (model.dual_coef_[0] * mixed.prod(axis=1)) @ ((on - off) / mixed)
    return values


def models(features: F64, target: F64, rows: int, long_queries: int) -> Iterator[Case]:
    """Four models, each at `rows` rows that it was not trained on, against the mean row.

    With a target of two classes, the forest and the network give a probability.
    """
    varying = features.std(axis=0) > 0
    features = (features - features.mean(axis=0)) / np.where(varying, features.std(axis=0), 1)
    features = features.astype(np.float32).astype(np.float64)  # As the trees see them.
    order = np.random.default_rng(0).permutation(len(features))
    held, train, n = order[:rows], order[rows:][:600], features.shape[1]
    classes = len(np.unique(target)) == 2
    target = target if classes else (target - target.mean()) / target.std()
    kind = "Classifier" if classes else "Regressor"
    made = {
        "Forest": getattr(ensemble, f"RandomForest{kind}")(30, max_depth=8, random_state=0),
        "Boosted trees": getattr(ensemble, f"GradientBoosting{kind}")(random_state=0),
        "Network": getattr(neural_network, f"MLP{kind}")(
            hidden_layer_sizes=(32, 16), max_iter=150, random_state=0
        ),
        "Kernel SVM": (svm.SVC if classes else svm.SVR)(gamma=1 / n),
    }
    background = np.zeros(n)
    for name, model in made.items():
        with warnings.catch_warnings(action="ignore"):  # The network need not converge.
            model.fit(features[train], target[train])
        for x in features[held]:
            game = _masked(model, x, background)
            if n <= _MOST_ENUMERATED:
                truth = enumerated(game, n)
            elif name == "Network":
                truth = long_run(game, n, long_queries)
            else:
                truth = (_of_svm if name == "Kernel SVM" else _of_trees)(model, x, background)
            yield Case(name, n, game, truth)


def _masked(model: Any, x: F64, background: F64) -> Game:
    def game(subsets: Bools) -> F64:
        rows = np.where(subsets, x, background)
        if hasattr(model, "decision_function"):
            return np.asarray(model.decision_function(rows))
        if hasattr(model, "predict_proba"):
            return np.asarray(model.predict_proba(rows)[:, 1])
        return np.asarray(model.predict(rows))

    return game


def weighted_vote(n: int, seed: int) -> Case:
    """A majority of the weight wins. The truth counts the coalitions that each voter swings."""
    weights = np.random.default_rng(seed).integers(1, 30, n)
    quota, truth = int(weights.sum()) // 2 + 1, np.zeros(n)
    shares = np.array([1 / (n * math.comb(n - 1, size)) for size in range(n)])
    for voter in range(n):
        counts = np.zeros((n, quota))
        counts[0, 0] = 1
        for weight in np.delete(weights, voter):
            counts[1:, weight:] += counts[:-1, : quota - weight].copy()
        truth[voter] = shares @ counts[:, quota - weights[voter] :].sum(axis=1)
    return Case("Weighted vote", n, lambda s: (s @ weights >= quota).astype(np.float64), truth)


def airport(n: int, seed: int) -> Case:
    """The longest runway is paid for. Those who need a stretch of it share that stretch."""
    costs = np.random.default_rng(seed).uniform(1, 10, n)
    order, truth = np.argsort(costs), np.empty(n)
    truth[order] = np.cumsum(np.diff(costs[order], prepend=0) / np.arange(n, 0, -1))
    return Case("Airport", n, lambda subsets: (subsets * costs).max(axis=1), truth)


def fixed_cost(n: int, seed: int) -> Case:
    costs = np.random.default_rng(seed).uniform(0, 1, n)
    return Case(
        "Fixed cost", n, lambda s: np.asarray(s @ costs + 10 * s.any(axis=1)), costs + 10 / n
    )


def shap_kernel(game: Game, n: int, queries: int, seed: int) -> F64:
    """Without its default lasso, which keeps only ten features."""
    np.random.seed(seed)  # noqa: NPY002
    explainer = shap.KernelExplainer(lambda rows: game(rows > 0), np.zeros((1, n)))
    values = explainer.shap_values(np.ones(n), nsamples=queries - 2, l1_reg=0, silent=True)
    return np.asarray(values)


def shapiq_kernel(game: Game, n: int, queries: int, seed: int) -> F64:
    """With complementary pairs, which are not its default."""
    with warnings.catch_warnings(action="ignore"):
        found = shapiq.KernelSHAP(n, pairing_trick=True, random_state=seed).approximate(
            queries, lambda subsets: game(np.atleast_2d(subsets).astype(np.bool_))
        )
    return np.array([found[(i,)] for i in range(n)])
