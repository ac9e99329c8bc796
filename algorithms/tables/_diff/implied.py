"""The types that one table of a diff implies for the text of the other."""

from collections.abc import Sequence

import pyarrow as pa

from algorithms.tables._sources.part import is_text
from algorithms.tables._sources.reader import TableReader
from algorithms.tables._types.kinds import (
    JSON_NUMBER,
    KINDS,
    WIDENED,
    Kind,
    json_beside,
    kind_beside,
)


def implied_kinds(
    table: TableReader, both: Sequence[TableReader], columns: Sequence[str]
) -> dict[str, Kind]:
    """Text that is compared with a typed column is read as that type. JSON's numbers are text."""
    kinds = {}
    for name in columns if len(both) == 2 else ():
        own, kind = table.types[name], _shared_kind(both, name)
        types = [side.types[name] for side in both]
        if kind and kind.name == "json":
            if is_text(own):
                kind = json_beside(types)
            if table.guesses_types or is_text(own) or kind_beside(own) == kind:
                kinds[name] = kind._replace(lenient=True)  # other text is just a difference
        elif own == pa.float64() and not table.guesses_types and pa.float32() in types:
            kinds[name] = WIDENED
        elif kind and is_text(own):
            kinds[name] = kind
        elif kind and kind.is_number and table.guesses_types and own != pa.bool_():
            kinds[name] = kind._replace(lenient=True)  # a later row may hold any value
    return kinds


def _shared_kind(both: Sequence[TableReader], name: str) -> Kind | None:
    if any(kind_beside(table.types[name]) == KINDS["json"] for table in both):
        return KINDS["json"]
    for table in both:
        if not table.guesses_types and (kind := kind_beside(table.types[name])):
            return kind
    guessed = {table.types[name] for table in both if table.guesses_types}
    if pa.float64() in guessed:
        return JSON_NUMBER
    if pa.int64() in guessed:
        return KINDS["decimal"]
    return KINDS["bool"] if pa.bool_() in guessed else None
