"""Reads the factors of `turnstile convolve`: tables of index columns, and then a value."""

from contextlib import ExitStack
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from algorithms.tables import TableFile
from algorithms.tables.reading import (
    KINDS,
    Rows,
    Scan,
    Watcher,
    as_text,
    convert,
    integers,
    open_files,
    positions,
)
from algorithms.tables.wording import listed

Vector: TypeAlias = tuple[NDArray[Any], NDArray[Any]]
"""Indices, with a column a dimension, and values: integers if all are whole, else floats."""


def read_vectors(a: TableFile, b: TableFile, watcher: Watcher) -> tuple[list[str], Vector, Vector]:
    """Columns are matched by name if both have the same names, and otherwise by position."""
    if a.path == b.path == "-":
        raise ValueError("only one factor can be standard input")
    (names, left), (other_names, (indices, values)) = _read(a, watcher), _read(b, watcher)
    same_names = set(names) == set(other_names)
    if len(names) != len(other_names) or (same_names and names[-1] != other_names[-1]):
        raise ValueError(
            f"{a.path} has the columns {listed(names)}, but {b.path} has {listed(other_names)}. "
            "Both need as many index columns, and then the value"
        )
    if same_names:
        indices = indices[:, [other_names.index(name) for name in names[:-1]]]
    if names == positions(len(names)):
        names = other_names
    return names, left, (indices, values)


def _read(file: TableFile, watcher: Watcher) -> tuple[list[str], Vector]:
    with ExitStack() as resources:
        table = open_files([file], set(), resources, watcher)
        names = table.columns
        if len(names) == 1:
            raise ValueError(f"{table.name} has one column, but needs an index and then a value")
        if not names:
            raise ValueError(f"{table.name} is empty, with not even a header")
        *dimensions, value = names
        scan = Scan(table, names, {value: KINDS["decimal"]}, whole=True)

        def read(rows: Rows) -> tuple[NDArray[Any], NDArray[Any]]:
            indices = [integers(rows, name, -(2**63), 2**63 - 1) for name in dimensions]
            return np.column_stack(indices), _numbers(rows, value)

        nothing = np.empty((0, len(dimensions)), np.int64), np.empty(0, np.int64)
        indices, values = zip(nothing, *scan.map(read), strict=True)
    if any(part.dtype == np.float64 for part in values):
        values = tuple(part.astype(np.float64) for part in values)
    return names, (np.concatenate(indices), np.concatenate(values))


def _numbers(rows: Rows, column: str) -> NDArray[Any]:
    array = rows.batch[column]
    if str(array.type) == "int64" and not array.null_count:
        return np.asarray(array)
    texts = as_text(array).to_pylist()
    for row, text in enumerate(texts):
        if text is None or text[-1].isalpha():
            found = text or "an empty value"
            raise ValueError(f"{rows.locate(row)}, column {column}: {found} is not a finite number")
    if any("." in text for text in texts):
        return np.asarray(convert(array, KINDS["float"], column, rows.locate), np.float64)
    return np.array([int(text) for text in texts], object)
