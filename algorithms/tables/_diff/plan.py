"""Step 2: settles which columns are compared, in which order, and as what types."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from algorithms.tables._columns import Choice, choose, choose_kinds, key_order
from algorithms.tables._diff.sides import Side, readers
from algorithms.tables._scan import Scan
from algorithms.tables._sources.part import is_text
from algorithms.tables._sources.reader import TableReader
from algorithms.tables._types.kinds import Kind, kind_of
from algorithms.tables.wording import Message, Option, listed, refusal
from sketches import IncompatibleSketchError, Sketch

_SIGNS = (-1, 1)


class Plan(NamedTuple):
    """What is left to do: new minus old is the signed sum of these scans and sketches."""

    columns: list[str]
    """In the order in which they are hashed. Empty if no side tells them."""
    ids: list[str]
    scans: dict[int, Scan]
    """The sides that are tables and not empty files: old under -1, and new under 1."""
    saved: dict[int, tuple[str, Sketch]]
    """The sides that are sketches, with their names, under the same signs."""


def make_plan(sides: Sequence[Side], ids: Choice, key: Choice, types: Mapping[str, str]) -> Plan:
    signed = dict(zip(_SIGNS, sides, strict=True))
    saved = {sign: (name, s) for sign, (name, s) in signed.items() if isinstance(s, Sketch)}
    known = [side for side in sides if side.columns]
    if not known:
        return Plan([], [], {}, saved)
    # Positions count in a table if there is one: a sketch has its own order.
    first = min(known, key=lambda side: isinstance(side.content, Sketch))
    id_columns = choose(ids, first.columns, first.name)
    chosen = first.columns if key is None else choose(key, first.columns, first.name)
    columns = key_order(id_columns, chosen)
    for side in known:
        exact = key is None or isinstance(side.content, Sketch)
        if not set(columns) <= set(side.columns) or (exact and len(columns) < len(side.columns)):
            raise _different_columns(first, columns, side)
    for side in sides:
        if isinstance(side.content, Sketch):
            columns = _sketch_order(side, columns, chosen)
    if types and not readers(sides):
        raise refusal("text cannot be retyped once it is hashed: pass ", Option("sketch_types"))
    asked = choose_kinds(types, first.columns, first.name)
    filled = readers(known)
    mixed = len({table.delimited for table in filled}) > 1
    scans = {
        sign: Scan(
            table,
            columns,
            _implied_kinds(table, filled, columns) | asked,
            whole=key is None,
            skip_null_rows=key is None and mixed,
        )
        for sign, (_, table) in signed.items()
        if isinstance(table, TableReader) and table.columns
    }
    return Plan(columns, id_columns, scans, saved)


def _sketch_order(side: Side, columns: list[str], in_file_order: list[str]) -> list[str]:
    """The order of a sketch's columns. One that has no names takes them by position."""
    assert isinstance(side.content, Sketch)
    if side.content.params["key_type"] != "hashed" and len(columns) > 1:
        raise refusal(
            f"{side.name} has keys of one column, not {listed(columns)}. Choose it with ",
            Option("columns"),
        )
    return side.columns or list(dict.fromkeys([*in_file_order, *columns]))


def _implied_kinds(
    table: TableReader, both: Sequence[TableReader], columns: Sequence[str]
) -> dict[str, Kind]:
    """Text that is compared with a typed column is read as that type."""
    return {
        name: kind
        for name in columns
        for other in both
        if is_text(table.types[name]) and (kind := kind_of(other.types[name]))
    }


def _different_columns(first: Side, columns: Sequence[str], other: Side) -> Exception:
    theirs = other.columns
    shared = [name for name in columns if name in theirs]
    message = (
        f"the columns differ: {first.name} has {listed(sorted(columns))}, "
        f"and {other.name} has {listed(sorted(theirs))}. "
    )
    if not isinstance(other.content, Sketch):
        if shared:
            return refusal(message, "To compare those in common, pass ", Option("columns", shared))
        header = Option("header", False), ", ", Option("skip_lines"), " or ", Option("names")
        return refusal(message, "Settle the header with ", *header)
    if isinstance(first.content, TableReader) and set(theirs) <= set(first.columns):
        return refusal(message, "To compare the sketch's, pass ", Option("columns", theirs))
    options = Option("sketch_columns"), " or ", Option("sketch_names")
    advice = Message("Make the sketch again with ", *options, ", so that both sides have the same")
    if isinstance(first.content, Sketch):
        return IncompatibleSketchError(Message(message, advice))
    return refusal(message, advice, ", or name the table's columns with ", Option("names"))
