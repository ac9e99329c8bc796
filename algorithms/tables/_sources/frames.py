"""Dataframes as Arrow tables whose values have the text that `update` gives them."""

from collections.abc import Mapping, Set
from contextlib import suppress
from datetime import time
from types import NoneType
from typing import Any

import numpy as np
import pyarrow as pa

from algorithms.tables.wording import Message, Option
from sketches._shared.arguments import show
from sketches._shared.keys import (
    Refusal,
    convert_each,
    field_text,
    from_pandas,
    is_instance,
    plain,
    to_list,
)


def from_frame(name: str, frame: Any) -> tuple[pa.Table, dict[str, str]]:
    """The table, and for each column that cannot be compared, and so is left null, the reason."""
    if is_instance(frame, "pandas", "DataFrame"):
        columns = [(str(label), _pandas_column(c.array)) for label, c in _with_index(frame).items()]
    else:
        columns = [(column.name, _polars_column(column)) for column in frame.get_columns()]
    arrays = []
    refusals: dict[str, str] = {}
    for label, values in columns:
        try:
            arrays.append(_from_objects(values) if isinstance(values, list) else values)
        except Refusal as refusal:
            arrays.append(pa.nulls(len(values)))
            refusals[label] = Message(
                f"{name}, row {refusal.index + 1}, column {label}: {show(refusal.value)} cannot "
                f"be compared: {refusal.cause}. Choose the other columns with ",
                Option("columns"),
            )
    return pa.table(arrays, [label for label, _ in columns]), refusals


def _with_index(frame: Any) -> Any:
    """An index with a name is a column; one without is not."""
    named = [level for level in frame.index.names if level not in (None, *frame.columns)]
    return frame.reset_index(named) if named else frame


def _pandas_column(column: Any) -> Any:
    """An Arrow array, or a list of Python objects."""
    array = None if column.dtype.name == "object" else from_pandas(column)
    return to_list(plain(column)) if array is None else array


def _polars_column(column: Any) -> Any:
    """The same. Arrow would take the addresses of Python objects for their values."""
    if not is_instance(column.dtype, "polars", "Object"):
        with suppress(pa.ArrowException):
            return pa.chunked_array(column)
    return column.to_list()


def _from_objects(values: list[Any]) -> pa.Array:
    """Typed if that loses nothing, so that text on the other side is read as the type."""
    present = [value for value in values if value is not None]
    if present and all(isinstance(value, list | dict | np.ndarray) for value in present):
        # Arrow would give every dict the keys of all, and make floats of integers.
        texts = pa.array(convert_each(_encoded_text, values), pa.large_string())
        return pa.ExtensionArray.from_storage(pa.json_(texts.type), texts)
    if _keeps_values(values):
        with suppress(pa.ArrowException, TypeError, ValueError, OverflowError):
            return pa.array(values)
    return pa.array(convert_each(_encoded_text, values), pa.large_string())


def _keeps_values(values: list[Any]) -> bool:
    """Arrow forces mixed types into one, and drops nanoseconds and the zone of a time of day."""
    types = set(map(type, values)) - {NoneType}
    if len(types) != 1:
        return types <= {int, float}
    [only] = types
    if issubclass(only, tuple | Set | Mapping) or only.__name__ == "DateOffset":
        return False
    if issubclass(only, time):
        return all(value is None or value.tzinfo is None for value in values)
    if hasattr(only, "asm8"):  # pandas' instants and durations
        return all(v is None or v.unit != "ns" or v.asm8.view("i8") % 1000 == 0 for v in values)
    return True


def _encoded_text(value: object) -> bytes | None:
    return None if (text := field_text(value)) is None else str.encode(text)
