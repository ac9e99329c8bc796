"""The entry points that query an oracle, and their choice of method."""

import secrets
from functools import partial

from algorithms.setfunctions import _bch, _regression
from algorithms.setfunctions._blas import one_thread
from algorithms.setfunctions._constants import SHTConstants
from algorithms.setfunctions._draws import Draws
from algorithms.setfunctions._driver import ExactRun, Method, learn_noisy
from algorithms.setfunctions._engine import Problem
from algorithms.setfunctions._inputs import as_degree, flag
from algorithms.setfunctions._oracle import Oracle, SetFunction
from algorithms.setfunctions._peeling import Peeling
from algorithms.setfunctions._pursuit import Pursuit
from algorithms.setfunctions._sht import Transform
from algorithms.setfunctions._sht_engines import NoisySHT, RepeatedSHT
from algorithms.setfunctions._spectrum import LearningError, Spectrum
from algorithms.setfunctions._terms import count_terms
from sketches._shared import arguments

METHODS = ("auto", "pursuit", "peeling", "exact_sht", "robust_sht")
DEFAULT_MAX_QUERIES = 2_000_000

# A noisy run asks at least this much: without `max_queries`, and with it if it allows.
_PATIENCE, _PATIENCE_ON_A_BUDGET = 1024, 6144


def learn(
    oracle: SetFunction,
    n: int,
    *,
    degree: int,
    sparsity: int | None = None,
    noisy: bool = False,
    method: str = "auto",
    max_queries: int | None = None,
    batch_size: int = 4096,
    seed: int | None = None,
    constants: SHTConstants | None = None,
) -> Spectrum:
    """The spectrum of a function on the subsets of `range(n)`, from as few queries as it takes.

    Args:
        oracle: Takes a boolean array `(batch, n)`, one subset a row, and returns `batch` numbers.
            It is asked for no subset twice, and its exceptions pass through.
        degree: The most elements in one term.
        sparsity: A guess at the number of terms. It only sets where the search starts, except that
            a noisy `"robust_sht"` looks for that many.
        noisy: Whether to return an approximation with its measured `error`. Otherwise the answer
            has been checked on fresh subsets.
        method: `"auto"`, `"pursuit"`, `"peeling"`, `"exact_sht"` or `"robust_sht"`.
        max_queries: The most subsets to ask for, checks included. `None` allows 2,000,000.
        batch_size: The most subsets in one call.
        seed: Fixes the queries and the result.
        constants: Tunes `"exact_sht"` and `"robust_sht"`.

    Raises:
        LearningError: No answer passed the check. Its `partial` is the best found.
    """
    if not callable(oracle):
        raise TypeError(f"oracle must be callable, not {arguments.show(oracle)}")
    n = arguments.integer("n", n, 1, _bch.MAX_ELEMENTS)
    degree, noisy = as_degree(degree, n), flag("noisy", noisy)
    if sparsity is not None:
        sparsity = min(arguments.integer("sparsity", sparsity, 0), count_terms(n, degree)) or None
    budget, patience = DEFAULT_MAX_QUERIES, _PATIENCE
    if max_queries is not None:
        budget = arguments.integer("max_queries", max_queries, 1)
        patience = min(budget, _PATIENCE_ON_A_BUDGET)
    batch_size = arguments.integer("batch_size", batch_size, 1)
    draws = Draws(secrets.randbits(64) if seed is None else arguments.seed(seed))
    methods = _methods(method, n, noisy, constants)
    asked = Oracle(oracle, n, draws, budget=budget, batch_size=batch_size)
    problem = Problem(asked, degree, sparsity and min(sparsity, budget), noisy, patience)
    with one_thread():
        return learn_noisy(problem, methods) if noisy else ExactRun(problem).learn(methods)


def learn_graph(
    cut_oracle: SetFunction,
    n: int,
    *,
    sparsity: int | None = None,
    noisy: bool = False,
    method: str = "auto",
    max_queries: int | None = None,
    batch_size: int = 4096,
    seed: int | None = None,
    constants: SHTConstants | None = None,
) -> dict[tuple[int, int], float]:
    """The weight of each edge `(u, v)`, with `u < v`, of a graph on the vertices `range(n)`.

    `cut_oracle` gives the total weight of the edges that leave each subset. `sparsity` is a guess
    at the number of edges, and the other options are those of `learn`. Without `noisy`, a function
    that is not the cut function of an undirected graph raises `LearningError`.
    """
    spectrum = learn(
        cut_oracle,
        n,
        degree=2,
        sparsity=sparsity,
        noisy=noisy,
        method=method,
        max_queries=max_queries,
        batch_size=batch_size,
        seed=seed,
        constants=constants,
    )
    terms = spectrum.coefficients
    if not noisy and (single := [term[0] for term in terms if len(term) == 1]):
        raise LearningError(
            "the oracle gives a subset and its complement different values, so it is not the cut "
            f"function of an undirected graph: see the vertices {arguments.show(single)}",
            spectrum,
        )
    return {(term[0], term[1]): -2 * c for term, c in terms.items() if len(term) == 2}


def _methods(method: str, n: int, noisy: bool, constants: SHTConstants | None) -> list[Method]:
    """The engines to try, in order."""
    if not isinstance(method, str) or method not in METHODS:
        raise ValueError(
            f"method must be one of {', '.join(METHODS)}, not {arguments.show(method)}"
        )
    if method.endswith("_sht"):
        return [_sht_method(method, noisy, SHTConstants() if constants is None else constants)]
    if constants is not None:
        raise ValueError(f'constants are for "exact_sht" and "robust_sht", not "{method}"')
    if n > _regression.MAX_ELEMENTS and method == "pursuit":
        raise ValueError(
            f'pursuit takes n up to {_regression.MAX_ELEMENTS:,}, not {n:,}: use method="peeling"'
        )
    if n > _regression.MAX_ELEMENTS or method == "peeling":
        return [Peeling]
    if method == "pursuit":
        return [Pursuit]
    return [partial(Pursuit, yields=True), Peeling]


def _sht_method(method: str, noisy: bool, constants: SHTConstants) -> Method:
    if not isinstance(constants, SHTConstants):
        raise TypeError(f"constants must be SHTConstants, not {arguments.show(constants)}")
    if noisy and method == "exact_sht":
        raise ValueError('"exact_sht" cannot bear noise: use method="auto" or "robust_sht"')
    if noisy:
        return partial(NoisySHT, constants=constants)
    algorithm = Transform.exact_sht if method == "exact_sht" else Transform.robust_sht
    return partial(RepeatedSHT, constants=constants, algorithm=algorithm)
