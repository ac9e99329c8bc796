"""The entry points that query an oracle, and their choice of method."""

import secrets
from functools import partial

from algorithms.setfunctions._core.blas import one_thread
from algorithms.setfunctions._core.draws import Draws
from algorithms.setfunctions._core.driver import ExactRun, Method, learn_noisy
from algorithms.setfunctions._core.engine import Problem
from algorithms.setfunctions._core.inputs import as_degree, flag
from algorithms.setfunctions._core.oracle import Oracle, SetFunction
from algorithms.setfunctions._core.terms import count_terms
from algorithms.setfunctions._peeling import bch
from algorithms.setfunctions._peeling.engine import Peeling
from algorithms.setfunctions._pursuit import regression
from algorithms.setfunctions._pursuit.engine import Pursuit
from algorithms.setfunctions._sht.constants import SHTConstants, for_degree
from algorithms.setfunctions._sht.engines import NoisySHT, RepeatedSHT
from algorithms.setfunctions._sht.transform import Transform
from algorithms.setfunctions._spectrum import LearningError, Spectrum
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
    """Learn a function on the subsets of `range(n)`, from as few queries as it takes.

    Use it where the function is a sum of few terms, each of few elements: the cuts of a graph, a
    model of small trees, a score in which few options interact.

    Args:
        oracle: Takes a boolean array `(batch, n)`, one subset a row, and returns `batch` numbers.
            It is asked for no subset twice, and its exceptions pass through.
        n: The number of elements.
        degree: The most elements in one term.
        sparsity: A guess at the number of terms. It only sets where the search starts, except that
            a noisy `"robust_sht"` looks for that many.
        noisy: Whether to return an approximation with its measured `error`. Otherwise the answer
            has been checked on fresh subsets, on the empty and the full one, and on sizes between.
        method: `"auto"`, `"pursuit"`, `"peeling"`, `"exact_sht"` or `"robust_sht"`.
        max_queries: The most subsets to ask for, checks included. `None` allows 2,000,000.
        batch_size: The most subsets in one call.
        seed: Fixes the queries and the result.
        constants: Tunes `"exact_sht"` and `"robust_sht"`. `None` takes those that suit `degree`.

    Raises:
        LearningError: No answer passed the check. Its `partial` is the best found.
        ValueError: An option is out of range, or the oracle gave a value that is not finite.

    Examples:
        >>> from algorithms.setfunctions import learn
        >>> def price(subsets):
        ...     return 3.0 * subsets[:, 7] + 2.0 * (subsets[:, 1] & subsets[:, 40])
        >>> spectrum = learn(price, 50, degree=2, seed=1)
        >>> spectrum.to_mobius()
        {(7,): 3.0, (1, 40): 2.0}
    """
    if not callable(oracle):
        raise TypeError(f"oracle must be callable, not {arguments.show(oracle)}")
    n = arguments.integer("n", n, 1, bch.MAX_ELEMENTS)
    degree, noisy = as_degree(degree, n), flag("noisy", noisy)
    if sparsity is not None:
        sparsity = min(arguments.integer("sparsity", sparsity, 0), count_terms(n, degree)) or None
    budget, patience = DEFAULT_MAX_QUERIES, _PATIENCE
    if max_queries is not None:
        budget = arguments.integer("max_queries", max_queries, 1)
        patience = min(budget, _PATIENCE_ON_A_BUDGET)
    batch_size = arguments.integer("batch_size", batch_size, 1)
    draws = Draws(secrets.randbits(64) if seed is None else arguments.seed(seed))
    methods = _methods(method, n, degree, noisy, constants)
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
    """Learn the edges of a graph from the weights of its cuts.

    Args:
        cut_oracle: Takes a boolean array `(batch, n)`, one set of vertices a row, and returns the
            total weight of the edges that leave each.
        n: The number of vertices.
        sparsity: A guess at the number of edges.
        noisy: Whether the weights are approximate. Otherwise the answer has been checked.
        method: As in `learn`, like `max_queries`, `batch_size`, `seed` and `constants`.

    Returns:
        The weight of each edge `(u, v)`, with `u < v`.

    Raises:
        LearningError: No answer passed the check, or without `noisy`, the function is not the cut
            function of an undirected graph.

    Examples:
        >>> from algorithms.setfunctions import learn_graph
        >>> def cut(sides):
        ...     return 2.0 * (sides[:, 0] != sides[:, 9]) + (sides[:, 4] != sides[:, 5])
        >>> learn_graph(cut, 30, seed=1)
        {(0, 9): 2.0, (4, 5): 1.0}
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


def _methods(
    method: str, n: int, degree: int, noisy: bool, constants: SHTConstants | None
) -> list[Method]:
    """The engines to try, in order."""
    if not isinstance(method, str) or method not in METHODS:
        raise ValueError(
            f"method must be one of {', '.join(METHODS)}, not {arguments.show(method)}"
        )
    if method.endswith("_sht"):
        return [_sht_method(method, noisy, for_degree(degree) if constants is None else constants)]
    if constants is not None:
        raise ValueError(f'constants are for "exact_sht" and "robust_sht", not "{method}"')
    if n > regression.MAX_ELEMENTS and method == "pursuit":
        raise ValueError(
            f'pursuit takes n up to {regression.MAX_ELEMENTS:,}, not {n:,}: use method="peeling"'
        )
    if n > regression.MAX_ELEMENTS or method == "peeling":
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
