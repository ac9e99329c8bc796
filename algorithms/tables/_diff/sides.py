"""Step 1: opens the two sides of a diff, and lets each tell the other's header."""

import os
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any, NamedTuple

import pyarrow as pa

from algorithms.tables._columns import mentioned
from algorithms.tables._sources.memory import memory_source
from algorithms.tables._sources.part import Location, positions
from algorithms.tables._sources.reader import TableReader, Watcher
from algorithms.tables._sources.registry import locate
from algorithms.tables._table_file import TableFile
from sketches import L0Sampler, Sketch, SparseRecovery, SupportFinder

_NO_OPTIONS = TableFile("-")


class Side(NamedTuple):
    name: str
    content: TableReader | Sketch

    @property
    def columns(self) -> list[str]:
        """None if the side does not tell them."""
        if isinstance(self.content, TableReader):
            return self.content.columns
        return list(self.content.params.get("columns") or ())


def open_sides(
    old: Any, new: Any, expected: set[str], resources: ExitStack, watcher: Watcher
) -> list[Side]:
    """`expected` holds names that are known to be columns."""
    given = [TableFile(s) if isinstance(s, str | os.PathLike) else s for s in (old, new)]
    if all(isinstance(side, TableFile) and side.path == "-" for side in given):
        raise ValueError("only one side can be standard input")
    if old is new and isinstance(old, pa.RecordBatchReader):
        raise ValueError("old and new are the same stream, which can be read only once")
    locations = [_locate(*each, resources) for each in zip(("old", "new"), given, strict=True)]
    for name, found in locations:
        if not isinstance(found, list | L0Sampler | SparseRecovery | SupportFinder):
            raise TypeError(f"{name} is of the class {type(found).__name__}, which keeps no rows")

    def open_side(index: int, known: set[str]) -> Side:
        name, content = locations[index]
        if isinstance(content, Sketch):
            return Side(name, content)
        options = given[index] if isinstance(given[index], TableFile) else _NO_OPTIONS
        return Side(name, TableReader(name, content, options, known, resources, watcher))

    sides = [open_side(0, expected), open_side(1, expected)]
    for index, (_, content) in enumerate(sides):
        names = sides[1 - index].columns
        if (
            isinstance(content, TableReader)
            and not content.named
            and set(names) - set(content.columns)
        ):
            sides[index] = open_side(index, expected | mentioned(names))
    for reader in readers(sides):
        reader.announce()
    _lend_names(sides, watcher)
    return sides


def readers(sides: Sequence[Side]) -> list[TableReader]:
    return [side.content for side in sides if isinstance(side.content, TableReader)]


def _locate(role: str, side: Any, resources: ExitStack) -> Location:
    if isinstance(side, Sketch):
        return Location(role, side)
    if isinstance(side, TableFile):
        return locate(side, resources, repeat=True)
    return Location(role, [memory_source(role, side, resources)])


def _lend_names(sides: Sequence[Side], watcher: Watcher) -> None:
    """A sketch does not keep the file's order of columns, so it can lend only a single name."""
    for (name, table), other in zip(sides, reversed(sides), strict=True):
        names = other.columns
        if not isinstance(table, TableReader) or not names or len(names) != len(table.columns):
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
