"""Mixes the row to explain with rows of a background, in the container that the model expects."""

import sys
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from sketches._shared.arguments import show
from sketches._shared.arrays import I64, Bools


class Rows(ABC):
    """The `count` rows of the background, and then `x`."""

    names: list[str]
    count: int
    x: list[Any]
    varying: Bools
    """Whether each feature of `x` differs from some row of the background."""

    def mixed(self, subsets: Bools) -> Any:
        """For each subset, the whole background with those features taken from `x`."""
        sources = np.where(subsets[:, None], self.count, np.arange(self.count)[:, None])
        return self._take(sources.reshape(-1, subsets.shape[1]))

    @abstractmethod
    def _take(self, sources: I64) -> Any:
        """A table in which each cell comes from the row that `sources` names."""


def rows_of(x: Any, background: Any) -> Rows:
    libraries = {_library(x), _library(background)} - {None}
    if len(libraries) > 1:
        raise TypeError("x and background must not be one from pandas and one from Polars")
    if libraries == {"polars"}:
        return _PolarsRows(x, background)
    return _PandasRows(x, background) if libraries else _ArrayRows(x, background)


def _library(value: object) -> str | None:
    for name in ("pandas", "polars"):
        if (module := sys.modules.get(name)) and isinstance(
            value, module.DataFrame | module.Series
        ):
            return name
    return None


class _ArrayRows(Rows):
    def __init__(self, x: Any, background: Any) -> None:
        row, rows = _as_table("x", x), _as_table("background", background)
        _require_shapes(row.shape, rows.shape)
        kinds = {row.dtype.kind, rows.dtype.kind}
        alike = len(kinds) == 1 or kinds <= set("biuf")  # NumPy would turn numbers into text.
        self._table = np.concatenate([rows, row], dtype=None if alike else object)
        self.count, self.x = len(rows), row[0].tolist()
        self.names = [str(index) for index in range(len(self.x))]
        self.varying = np.array([_varies(column.tolist()) for column in self._table.T])

    def _take(self, sources: I64) -> Any:
        return np.take_along_axis(self._table, sources, axis=0)


class _PandasRows(Rows):
    def __init__(self, x: Any, background: Any) -> None:
        self._pandas = pandas = sys.modules["pandas"]
        (row, row_named), (rows, rows_named) = (
            self._frame("x", x),
            self._frame("background", background),
        )
        row_typed, rows_typed = (isinstance(given, pandas.DataFrame) for given in (x, background))
        if row_named and rows_named and not row.columns.equals(rows.columns):
            # A dataframe is likelier than a series or a dict to have the order that the model saw.
            if rows_typed and not row_typed:
                row = row.iloc[:, _places(list(rows.columns), list(row.columns))]
            else:
                rows = rows.iloc[:, _places(list(row.columns), list(rows.columns))]
        _require_shapes(row.shape, rows.shape)
        self._labels = row.columns if row_named else rows.columns
        typed = [row] * row_typed + [rows] * rows_typed
        self._columns = [
            self._joined(
                rows.iloc[:, i], row.iloc[:, i], [frame.iloc[:, i].dtype for frame in typed]
            )
            for i in range(row.shape[1])
        ]
        self.count, self.names = len(rows), [str(label) for label in self._labels]
        self.x = [column.iloc[-1] for column in self._columns]
        self.varying = np.array([_varies(self._plain(column)) for column in self._columns])

    def _frame(self, name: str, given: Any) -> tuple[Any, bool]:
        """As a frame, and whether its columns have names."""
        pandas = self._pandas
        if isinstance(given, Mapping):
            given = pandas.Series(given, dtype=object)
        if isinstance(given, pandas.Series):
            return given.to_frame().T, True
        if isinstance(given, pandas.DataFrame):
            return given, True
        return pandas.DataFrame(_as_table(name, given)), False

    def _joined(self, rows: Any, row: Any, dtypes: list[Any]) -> Any:
        """One column, in the first of the frames' `dtypes` that changes no value."""
        pandas = self._pandas
        column = pandas.concat([rows.astype(object), row.astype(object)], ignore_index=True)
        for dtype in dtypes:
            if isinstance(dtype, pandas.CategoricalDtype):
                new = [v for v in column.dropna().unique() if v not in dtype.categories]
                categories = [*dtype.categories, *new]
                return column.astype(
                    pandas.CategoricalDtype(categories, dtype.ordered) if new else dtype
                )
            try:
                cast = column.astype(dtype)
            except (TypeError, ValueError, OverflowError):
                continue
            if self._plain(cast) == self._plain(column):
                return cast
        return column.infer_objects()

    @staticmethod
    def _plain(column: Any) -> list[Any]:
        pairs = zip(column.tolist(), column.isna().tolist(), strict=True)
        return [None if missing else value for value, missing in pairs]

    def _take(self, sources: I64) -> Any:
        index = self._pandas.RangeIndex(len(sources))
        columns = [c.take(s).set_axis(index) for c, s in zip(self._columns, sources.T, strict=True)]
        return self._pandas.concat(columns, axis=1).set_axis(self._labels, axis=1)


class _PolarsRows(Rows):
    def __init__(self, x: Any, background: Any) -> None:
        self._polars = polars = sys.modules["polars"]
        frames = [given for given in (x, background) if isinstance(given, polars.DataFrame)]
        if not frames:
            raise TypeError("with Polars, x or background must be a DataFrame")
        self.names = frames[0].columns
        row, rows = self._lists("x", x), self._lists("background", background)
        _require_shapes((len(row[0]), len(row)), (len(rows[0]), len(rows)))
        self._columns = [
            self._joined(name, others + own, [frame.schema[name] for frame in frames])
            for name, own, others in zip(self.names, row, rows, strict=True)
        ]
        self.count, self.x = len(rows[0]), [own[0] for own in row]
        self.varying = np.array([_varies(column.to_list()) for column in self._columns])

    def _lists(self, name: str, given: Any) -> list[list[Any]]:
        """The values of each column."""
        if isinstance(given, self._polars.DataFrame):
            given = given.to_dict(as_series=False)
        elif isinstance(given, Mapping):
            given = {label: [value] for label, value in given.items()}
        else:
            return list(_as_table(name, given).T.tolist())
        columns = list(given.values())
        return [columns[place] for place in _places(self.names, list(given))]

    def _joined(self, name: str, values: list[Any], dtypes: list[Any]) -> Any:
        """One column, in the first of the frames' `dtypes` that changes no value."""
        polars = self._polars
        column = polars.Series(name, values, strict=False)
        for dtype in dtypes:
            cast = column.cast(dtype, strict=False)
            if all(map(_same, cast.to_list(), values)):
                return cast
        return column

    def _take(self, sources: I64) -> Any:
        pairs = zip(self._columns, np.ascontiguousarray(sources.T), strict=True)
        return self._polars.DataFrame([column.gather(places) for column, places in pairs])


def _as_table(name: str, given: Any) -> Any:
    """An array of one row, or of several, as an array of rows."""
    try:
        table = np.asarray(given)
    except ValueError as error:
        raise ValueError(f"{name} must have rows of one length") from error
    if table.dtype.kind in "US" and not isinstance(given, np.ndarray):
        table = np.asarray(given, object)  # Numbers beside text stay numbers.
    if not table.ndim:
        raise TypeError(f"{name} must be a dense array, a list or a dataframe, not {show(given)}")
    if table.ndim > 2 or table.dtype.names or np.ma.is_masked(given):
        raise ValueError(
            f"{name} must be a plain row or table of features, not {table.dtype} of shape "
            f"{table.shape}: flatten it, and restore its form in predict"
        )
    return np.atleast_2d(table)


def _require_shapes(row: tuple[int, ...], rows: tuple[int, ...]) -> None:
    if row[0] != 1:
        raise ValueError(f"x must be one row, not {row[0]:,}: call explain for each")
    if not rows[0] or not row[1]:
        raise ValueError("x has no features" if rows[0] else "background has no rows")
    if row[1] != rows[1]:
        raise ValueError(f"x has {row[1]:,} features, but background has {rows[1]:,}")


def _places(names: list[Any], others: list[Any]) -> list[int]:
    """Where each of `names` is among `others`."""
    places = {name: place for place, name in enumerate(others)}
    shared = places.keys() & names
    if lone := [name for name in [*names, *others] if name not in shared]:
        raise ValueError(
            f"x and background must have the same columns, but only one has {show(lone)}"
        )
    if not len(places) == len(others) == len(names):
        raise ValueError("columns that share a name must be in the same order in x and background")
    return [places[name] for name in names]


def _varies(column: list[Any]) -> bool:
    return not all(_same(value, column[-1]) for value in column)


def _same(first: Any, second: Any) -> bool:
    """NaN is the same as NaN. Values that cannot be compared count as different."""
    try:
        return first is second or bool(first == second or (first != first and second != second))
    except (TypeError, ValueError):
        return False
