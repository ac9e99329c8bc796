"""The entry points for Shapley values."""

import secrets
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from algorithms.setfunctions._core.blas import one_thread
from algorithms.setfunctions._core.check import tolerance
from algorithms.setfunctions._core.draws import Draws
from algorithms.setfunctions._core.inputs import as_outputs
from algorithms.setfunctions._core.oracle import SetFunction
from algorithms.setfunctions._shapley.attribution import Attribution
from algorithms.setfunctions._shapley.estimate import estimate
from algorithms.setfunctions._shapley.pairs import Sample, draw_pairs
from algorithms.setfunctions._shapley.rows import rows_of
from sketches._shared import arguments
from sketches._shared.arrays import F64, Bools

MAX_ELEMENTS = 4096
MAX_CELLS = 2**27
"""The most that queries times elements, or times outputs, may come to."""

_CELLS_A_PREDICTION = 2**21

_Ask: TypeAlias = Callable[[Bools], tuple[F64, float]]
"""Gives the checked values of some subsets, and the precision of the type that they came in."""


def shapley(
    oracle: SetFunction,
    n: int,
    *,
    max_queries: int | None = None,
    batch_size: int = 4096,
    seed: int | None = None,
) -> Attribution:
    """The Shapley values of any function on the subsets of `range(n)`, with their errors.

    An element's value is what it adds to those before it, on average over all orders. With `2**n`
    queries the values are exact. With fewer they are estimates, which still have the exact sum.

    Args:
        oracle: Takes a boolean array `(batch, n)`, one subset a row, and returns `batch` numbers,
            or an array `(batch, outputs)`. It is asked for no subset twice, and its exceptions
            pass through.
        n: The number of elements, at most 4,096.
        max_queries: The most subsets to ask for, at least 2. `None` allows `2 * n + 2048`.
        batch_size: The most subsets in one call.
        seed: Fixes the queries and the result.

    Raises:
        ValueError: An option is out of range, or the oracle gave the wrong shape or a value that
            is not finite.

    Examples:
        Three voters of weights 50, 49 and 1, where 51 wins:

        >>> from algorithms.setfunctions import shapley
        >>> shapley(lambda subsets: subsets @ [50, 49, 1] >= 51, 3).values.round(3)
        array([0.667, 0.167, 0.167])
    """
    if not callable(oracle):
        raise TypeError(f"oracle must be callable, not {arguments.show(oracle)}")
    n = arguments.integer("n", n, 1, MAX_ELEMENTS)
    batch_size = arguments.integer("batch_size", batch_size, 1)

    def ask(subsets: Bools) -> tuple[F64, float]:
        return as_outputs("the oracle's values", oracle(subsets.copy()), subsets)

    names = [str(element) for element in range(n)]
    return _attribute(ask, names, np.ones(n, np.bool_), max_queries, batch_size, seed)


def explain(
    predict: Callable[[Any], ArrayLike],
    x: Any,
    background: Any,
    *,
    max_queries: int | None = None,
    seed: int | None = None,
) -> Attribution:
    """How much each feature of the row `x` moves a model's prediction from the background's.

    These are the Shapley values of the mean prediction when some features come from `x`, and the
    rest from each row of `background`. A feature that equals its background gets 0, at no cost.

    Args:
        predict: Takes a table of rows, and returns a number or a row of numbers for each, as
            `predict` and `predict_proba` do. If `x` or `background` is from pandas or Polars, the
            table is a dataframe with their names and dtypes. Otherwise it is an array.
        x: One row: an array, a list, a pandas series, or a dataframe of one row.
        background: A row or a table of rows. Named columns are matched by name. Each query costs
            a prediction for each row, so a few dozen rows are usually enough.
        max_queries: As in `shapley`, where `n` counts the features that differ.
        seed: Fixes the queries and the result.

    Raises:
        TypeError: `predict` gave labels, not numbers.
        ValueError: `x` is not one row or has other columns than `background`, or `predict` gave
            the wrong shape or a value that is not finite.

    Examples:
        >>> from algorithms.setfunctions import explain
        >>> def area(rows):
        ...     return rows[:, 0] * rows[:, 1]
        >>> result = explain(area, [4, 3, 9], background=[2, 1, 9])
        >>> result.base, result.values, result.queries
        (2.0, array([4., 6., 0.]), 4)
    """
    if not callable(predict):
        raise TypeError(
            f"predict must be a function, such as model.predict, not {arguments.show(predict)}"
        )
    rows = rows_of(x, background)
    if (n := int(rows.varying.sum())) > MAX_ELEMENTS:
        raise ValueError(
            f"at most {MAX_ELEMENTS:,} features may differ from the background, not {n:,}"
        )

    def ask(subsets: Bools) -> tuple[F64, float]:
        taken = np.tile(~rows.varying, (len(subsets), 1))
        taken[:, rows.varying] = subsets
        each = np.repeat(taken, rows.count, axis=0)
        predictions = predict(rows.mixed(taken))
        try:
            values, precision = as_outputs("the predictions", predictions, each)
        except TypeError as error:
            raise TypeError(f"{error}: for a classifier, pass its predict_proba") from None
        return values.reshape(len(subsets), rows.count, *values.shape[1:]).mean(axis=1), precision

    batch_size = max(1, _CELLS_A_PREDICTION // (rows.count * len(rows.names)))
    result = _attribute(ask, rows.names, rows.varying, max_queries, batch_size, seed)
    result._row = rows.x
    return result


def _attribute(
    ask: _Ask,
    names: list[str],
    varying: Bools,
    max_queries: int | None,
    batch_size: int,
    seed: int | None,
) -> Attribution:
    """`ask` takes subsets of the `varying` elements. The others get 0."""
    n = int(varying.sum())
    allowed = 2 * n + 2048 if max_queries is None else max_queries
    queries = min(2**n, arguments.integer("max_queries", allowed, min(2, 2**n)) // 2 * 2) or 1
    draws = Draws(secrets.randbits(64) if seed is None else arguments.seed(seed))
    _require_room(queries, n, "elements")
    pairs = draw_pairs(n, max(0, queries // 2 - 1), draws)
    ends = np.array([[False], [True]]).repeat(n, axis=1)
    subsets = np.vstack([ends, pairs.subsets, ~pairs.subsets])[:queries]
    answers, precision = _ask_all(ask, subsets, batch_size)
    table = answers.reshape(queries, -1)
    values, errors = (np.zeros((len(names), table.shape[1])) for _ in range(2))
    if n:
        inside, outside = np.split(table[2:], 2)
        sample = Sample(*pairs, odd=(inside - outside) / 2, even=(inside + outside) / 2)
        tolerances = np.array([tolerance(c.min(), c.max(), precision) for c in table.T])
        with one_thread():
            differences, errors[varying] = estimate(sample, tolerances)
        values[varying] = differences + (table[1] - table[0]) / n
    if answers.ndim == 1:
        values, errors = values[:, 0], errors[:, 0]
    base = answers[0].copy() if answers.ndim > 1 else float(answers[0])
    return Attribution(values=values, errors=errors, base=base, names=names, queries=queries)


def _ask_all(ask: _Ask, subsets: Bools, batch_size: int) -> tuple[F64, float]:
    batches: list[F64] = []
    coarsest = 0.0
    for start in range(0, len(subsets), batch_size):
        values, precision = ask(subsets[start : start + batch_size])
        if batches and values.shape[1:] != batches[0].shape[1:]:
            raise ValueError(
                f"every call must give the same outputs, but one gave shape {batches[0].shape} "
                f"and another {values.shape}"
            )
        _require_room(len(subsets), values[0].size, "outputs")
        batches.append(values)
        coarsest = max(coarsest, precision)
    return np.concatenate(batches), coarsest


def _require_room(queries: int, width: int, what: str) -> None:
    if queries * width > MAX_CELLS:
        raise ValueError(
            f"with {width:,} {what}, max_queries can be at most {MAX_CELLS // width:,}, "
            f"not {arguments.show(queries)}"
        )
