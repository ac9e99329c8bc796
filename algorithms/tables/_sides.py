"""Opens the two sides of a diff, and settles which of their columns are compared, and as what."""

import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import Any, NamedTuple

import pyarrow as pa

from algorithms.tables._columns import Choice, choose, choose_kinds, key_order, mentioned
from algorithms.tables._reader.convert import kind_of
from algorithms.tables._reader.options import TableFile
from algorithms.tables._reader.part import is_text, listed, positions
from algorithms.tables._reader.sources import Source, memory_source, repeatable_sources
from algorithms.tables._reader.table import Table, Watcher
from sketches import IncompatibleSketchError, L0Sampler, Sketch, SparseRecovery, SupportFinder

_NO_OPTIONS = TableFile("-")


class Side(NamedTuple):
    name: str
    content: Table | Sketch


class Plan(NamedTuple):
    columns: list[str]
    """In the order in which they are hashed. Empty if no side tells them."""
    ids: list[str]
    whole: bool
    """Whether they have to be all the columns of a table."""


def open_sides(
    old: Any, new: Any, expected: set[str], resources: ExitStack, watcher: Watcher
) -> list[Side]:
    """Names on one side help to tell the header on the other."""
    given = [TableFile(s) if isinstance(s, str | os.PathLike) else s for s in (old, new)]
    if all(isinstance(side, TableFile) and side.path == "-" for side in given):
        raise ValueError("only one side can be standard input")
    if old is new and isinstance(old, pa.RecordBatchReader):
        raise ValueError("old and new are the same stream, which can be read only once")
    inputs = [_input(*each, resources) for each in zip(("old", "new"), given, strict=True)]
    for name, found, _ in inputs:
        if not isinstance(found, list | L0Sampler | SparseRecovery | SupportFinder):
            raise TypeError(f"{name} is of the class {type(found).__name__}, which keeps no rows")

    def open_side(index: int, known: set[str]) -> Side:
        name, content, options = inputs[index]
        if isinstance(content, Sketch):
            return Side(name, content)
        return Side(name, Table(name, content, options, known, resources, watcher))

    sides = [open_side(0, expected), open_side(1, expected)]
    for index, (_, content) in enumerate(sides):
        names = _columns(sides[1 - index])
        if isinstance(content, Table) and not content.named and set(names) - set(content.columns):
            sides[index] = open_side(index, expected | mentioned(names))
    for table in tables(sides):
        table.announce()
    return sides


def tables(sides: Sequence[Side]) -> list[Table]:
    return [side.content for side in sides if isinstance(side.content, Table)]


def make_plan(
    sides: Sequence[Side], ids: Choice, key: Choice, types: Mapping[str, str], watcher: Watcher
) -> Plan:
    """Also names the columns of a table that has no header, and sets the types to read."""
    _lend_names(sides, watcher)
    filled = [table for table in tables(sides) if table.columns]
    known = [side for side in sides if _columns(side)]
    if not known:
        return Plan([], [], whole=False)
    # Positions count in a table if there is one: a sketch has its own order.
    first = min(known, key=lambda side: isinstance(side.content, Sketch))
    id_columns = choose(ids, _columns(first), first.name)
    chosen = _columns(first) if key is None else choose(key, _columns(first), first.name)
    columns = key_order(id_columns, chosen)
    for side in known:
        exact = key is None or isinstance(side.content, Sketch)
        if not set(columns) <= set(_columns(side)) or (
            exact and len(columns) < len(_columns(side))
        ):
            raise _different_columns(first, columns, side)
    for side in sides:
        if isinstance(side.content, Sketch):
            columns = _sketch_order(side, columns, chosen)
    if types and not tables(sides):
        raise ValueError(
            "text cannot be retyped once it is hashed: pass --type to turnstile sketch"
        )
    asked = choose_kinds(types, _columns(first), first.name)
    for table in filled:
        table.kinds = _implied_kinds(table, filled, columns) | asked
        table.skip_null_rows = key is None and len({table.delimited for table in filled}) > 1
    return Plan(columns, id_columns, whole=key is None)


def _input(
    role: str, side: Any, resources: ExitStack
) -> tuple[str, list[Source] | Sketch, TableFile]:
    if isinstance(side, Sketch):
        return role, side, _NO_OPTIONS
    if isinstance(side, TableFile):
        name = "standard input" if side.path == "-" else os.fspath(side.path)
        return name, repeatable_sources(side, resources), side
    return role, [memory_source(role, side, resources)], _NO_OPTIONS


def _columns(side: Side) -> list[str]:
    if isinstance(side.content, Table):
        return side.content.columns
    return list(side.content.params.get("columns") or ())


def _lend_names(sides: Sequence[Side], watcher: Watcher) -> None:
    """A sketch does not keep the file's order of columns, so it can lend only a single name."""
    for (name, table), other in zip(sides, reversed(sides), strict=True):
        names = _columns(other)
        if not isinstance(table, Table) or not names or len(names) != len(table.columns):
            continue
        if isinstance(other.content, Sketch):
            if set(names) == set(positions(len(names))) != set(table.columns):
                table.rename(positions(len(names)))
                watcher.note(f"{other.name} has no column names: they are matched by position")
            elif len(names) == 1 and not table.named:
                table.rename(names)
        elif other.content.named and not table.named:
            table.rename(names)
            watcher.note(f"{name} has no column names: they are matched by position")


def _sketch_order(side: Side, columns: list[str], in_file_order: list[str]) -> list[str]:
    """The order of a sketch's columns. One that has no names takes them by position."""
    assert isinstance(side.content, Sketch)
    if side.content.params["key_type"] != "hashed" and len(columns) > 1:
        raise ValueError(
            f"{side.name} has keys of one column, not {listed(columns)}. Choose it with --key"
        )
    return _columns(side) or list(dict.fromkeys([*in_file_order, *columns]))


def _implied_kinds(table: Table, both: Sequence[Table], columns: Sequence[str]) -> dict[str, Any]:
    """Text that is compared with a typed column is read as that type."""
    return {
        name: kind
        for name in columns
        for other in both
        if is_text(table.types[name]) and (kind := kind_of(other.types[name]))
    }


def _different_columns(first: Side, columns: Sequence[str], other: Side) -> Exception:
    theirs = _columns(other)
    shared = [name for name in columns if name in theirs]
    message = (
        f"the columns differ: {first.name} has {listed(sorted(columns))}, "
        f"and {other.name} has {listed(sorted(theirs))}. "
    )
    if not isinstance(other.content, Sketch):
        if shared:
            return ValueError(f"{message}To compare those in common, pass --key {','.join(shared)}")
        return ValueError(f"{message}Settle the header with --no-header, --skip-lines or --names")
    if isinstance(first.content, Table) and set(theirs) <= set(_columns(first)):
        return ValueError(f"{message}To compare the sketch's, pass --key {','.join(theirs)}")
    advice = "Make the sketch again with --key or --names, so that both sides have the same"
    if isinstance(first.content, Sketch):
        return IncompatibleSketchError(message + advice)
    return ValueError(f"{message}{advice}, or name the table's columns with --names")
