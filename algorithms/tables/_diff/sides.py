"""Step 1: opens the two sides of a diff, and lets each tell the other's header."""

import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import Any, NamedTuple

import pyarrow as pa

from algorithms.tables._columns import choose, mentioned
from algorithms.tables._diff.request import Request
from algorithms.tables._readout import KEEPS_ROWS
from algorithms.tables._remote.address import is_remote
from algorithms.tables._remote.client import RemoteFile
from algorithms.tables._sources.members import parents
from algorithms.tables._sources.memory import memory_source
from algorithms.tables._sources.part import Dropped, Location, positions
from algorithms.tables._sources.pipes import Waiting
from algorithms.tables._sources.reader import TableReader, Watcher
from algorithms.tables._sources.registry import locate
from algorithms.tables._sources.text.header import is_usual_name
from algorithms.tables._table_file import TableFile
from algorithms.tables.wording import Option, listed, refusal
from sketches import Sketch
from sketches._shared.arguments import show
from sketches._shared.keys import fold_name

_NO_OPTIONS = TableFile("-")


class Side(NamedTuple):
    name: str
    content: TableReader | Sketch
    renamed: Sequence[str] = ()
    """What a sketch's columns are called in this diff, if not by their own names."""

    @property
    def columns(self) -> list[str]:
        """None if the side does not tell them."""
        if isinstance(self.content, TableReader):
            return self.content.columns
        return list(self.renamed or self.content.params.get("columns") or ())


def open_sides(
    old: Any, new: Any, request: Request, resources: ExitStack, watcher: Watcher
) -> list[Side]:
    expected = request.names
    waiting = Waiting(() if request.rename else (request.ids, request.columns), alone=False)
    given = [TableFile(s) if isinstance(s, str | os.PathLike) else s for s in (old, new)]
    if all(isinstance(side, TableFile) and side.path == "-" for side in given):
        raise ValueError("only one side can be standard input")
    if old is new and isinstance(old, pa.RecordBatchReader):
        raise ValueError("old and new are the same stream, which can be read only once")
    remote = {
        index: RemoteFile(side, request.rsh, expected, resources, watcher)
        for index, side in enumerate(given)
        if isinstance(side, TableFile) and is_remote(os.fspath(side.path))
    }
    locations = [
        remote[index].location if index in remote else _locate(role, side, resources, waiting)
        for index, (role, side) in enumerate(zip(("old", "new"), given, strict=True))
    ]
    for name, found in locations:
        if not isinstance(found, (list, *KEEPS_ROWS)):
            raise TypeError(f"{name} is of the class {type(found).__name__}, which keeps no rows")
        if isinstance(found, Sketch) and "min_support" in found.params:
            raise ValueError(
                f"{name} was made with min_support, so it cannot list a difference of few rows. "
                "Make it again without"
            )

    def open_side(index: int, known: set[str]) -> Side:
        name, content = locations[index]
        if isinstance(content, Sketch):
            return Side(name, content)
        if index in remote:
            return Side(name, remote[index].open(known))
        options = given[index] if isinstance(given[index], TableFile) else _NO_OPTIONS
        return Side(name, TableReader(name, content, options, known, resources, watcher))

    sides = [open_side(0, expected), open_side(1, expected)]
    for index, side in enumerate(sides):
        lacking = set(sides[1 - index].columns) - set(side.columns)
        if isinstance(side.content, TableReader) and lacking:  # noqa: SIM102
            if not side.content.named or parents(lacking) & set(side.columns):
                sides[index] = open_side(index, expected | mentioned(sides[1 - index].columns))
    for reader in readers(sides):
        reader.announce()
    _require_no_row_dropped(sides[0], sides[1], "old")
    _require_no_row_dropped(sides[1], sides[0], "new")
    for side, other in zip(sides, reversed(sides), strict=True):
        for line in _unsettled(side.content, other.content):
            watcher.doubt(line.doubt(side.name))
    if request.rename and sides[0].columns:
        _require_old_then_new(sides[0], request)
        sides[0] = _renamed(sides[0], request.rename)
    _lend_names(sides, watcher)
    return sides


def readers(sides: Sequence[Side]) -> list[TableReader]:
    return [side.content for side in sides if isinstance(side.content, TableReader)]


def _locate(role: str, side: Any, resources: ExitStack, waiting: Waiting) -> Location:
    if isinstance(side, Sketch):
        return Location(role, side)
    if isinstance(side, TableFile):
        return locate(side, resources, repeat=True, waiting=waiting)
    return Location(role, [memory_source(role, side, resources)])


def _require_no_row_dropped(side: Side, other: Side, role: str) -> None:
    """Refuses to leave out, of `side` alone, a line that could be one of its rows."""
    if not isinstance(side.content, TableReader):
        return
    table, theirs = side.content, other.content
    has_header = any(line.is_header for line in table.dropped)
    if isinstance(theirs, Sketch):
        # It does not tell which lines its file lost, only whether that had names.
        nameless = bool(other.columns) and set(other.columns) == set(positions(len(other.columns)))
        doubts = [line for line in table.dropped if line.is_header and nameless]
    elif not theirs.columns:  # an empty file, from which any row shows a difference
        doubts = [
            line for line in table.dropped if not (line.has_rows_below or _has_usual_name(line))
        ]
    elif has_header and not theirs.delimited and table.options.names is None:
        doubts = []  # the other side's names will bear the header out, or not
    else:
        matched = any(line.is_header for line in theirs.dropped)
        shared = [sorted(line.cells) for line in theirs.dropped]
        doubts = [
            line
            for line in table.dropped
            if sorted(line.cells) not in shared
            and not (
                line.is_header
                and (matched or set(map(fold_name, line.cells)) == set(other.columns))
            )
        ]
    for line in doubts:
        if line.could_be_data:
            raise refusal(
                f"{side.name}, line {line.line}: this could be a row, and {other.name} has no such "
                f"{'header' if line.is_header else 'line above its rows'}. ",
                line.remedy,
                Option("one_side", role),
            )


def _unsettled(table: TableReader | Sketch, other: TableReader | Sketch) -> list[Dropped]:
    """The lines that are left out on good grounds, though the other side cannot bear that out."""
    if isinstance(table, Sketch):
        return []
    if isinstance(other, Sketch):
        return [line for line in table.dropped if line.could_be_data and not line.is_header]
    if other.named or not other.columns or table.options.header:
        return []
    # The word above a column of numbers may as well stand for a missing one.
    return [line for line in table.dropped if line.is_header and not _has_usual_name(line)]


def _has_usual_name(line: Dropped) -> bool:
    return any(map(is_usual_name, map(fold_name, line.cells)))


def _require_old_then_new(old: Side, request: Request) -> None:
    """Names the two usual slips: a pair the wrong way round, and an old name in another option."""
    used = mentioned(request.ids, request.columns, *request.types, *request.tolerance)
    used -= set(map(fold_name, request.rename.values()))
    for choice, name in request.rename.items():
        was = fold_name(str(choice))
        if was in used and was in old.columns and not was.isdecimal():
            raise refusal(
                f"{show(was)} is called {show(name)} after ",
                Option("rename"),
                ": use that name in the other options",
            )
        if was not in old.columns and not was.isdecimal() and fold_name(name) in old.columns:
            raise refusal(
                f"{old.name} has no column {show(was)}. The old side's name comes first, as in ",
                Option("rename", {name: choice}),
            )


def _renamed(side: Side, rename: Mapping[str, str]) -> Side:
    new = {}
    for choice, name in rename.items():
        chosen = choose(choice, side.columns, side.name)
        if len(chosen) > 1:
            raise ValueError(
                f"only one column can be given the name {show(name)}, not {listed(chosen)}"
            )
        new[chosen[0]] = fold_name(name)
    names = [new.get(name, name) for name in side.columns]
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise refusal(
            "with ", Option("rename"), f", {side.name} has two columns named {show(twice)}"
        )
    if isinstance(side.content, Sketch):
        return side._replace(renamed=names)
    side.content.rename(names)
    return side


def _lend_names(sides: Sequence[Side], watcher: Watcher) -> None:
    """A sketch does not keep the file's order of columns, so it can lend only a single name."""
    for (name, table, _), other in zip(sides, reversed(sides), strict=True):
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
