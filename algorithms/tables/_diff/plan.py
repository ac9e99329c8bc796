"""Step 2: settles which columns are compared, in which order, and as what types."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from algorithms.tables._columns import choose, choose_kinds, key_order
from algorithms.tables._diff.implied import implied_kinds
from algorithms.tables._diff.request import Request
from algorithms.tables._diff.sides import Side, readers
from algorithms.tables._diff.tolerance import Tolerance
from algorithms.tables._scan import Scan
from algorithms.tables._sources.reader import TableReader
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
    tolerance: Mapping[str, Tolerance] = {}
    left_out: str = ""
    """For the summary: the columns that are not compared, though none was told to be ignored."""
    whole_rows: bool = False
    """Whether every column is compared."""


def make_plan(sides: Sequence[Side], request: Request) -> Plan:
    signed = dict(zip(_SIGNS, sides, strict=True))
    saved = {
        sign: (s.name, s.content) for sign, s in signed.items() if isinstance(s.content, Sketch)
    }
    known = [side for side in sides if side.columns]
    if not known:
        return Plan([], [], {}, saved)
    # Positions count in a table if there is one: a sketch has its own order.
    known.sort(key=lambda side: isinstance(side.content, Sketch))
    first = known[0]
    ids = choose(request.ids, first.columns, first.name)
    ignored = _ignored(known, request, ids)
    chosen = choose(request.columns, first.columns, first.name) or first.columns
    chosen = [name for name in chosen if name not in ignored]
    if not (columns := key_order(ids, chosen)):
        raise refusal(Option("ignore"), " leaves no column to compare")
    for side in known:
        exact = request.columns is None or isinstance(side.content, Sketch)
        theirs = set(side.columns) - ignored
        if not set(columns) <= theirs or (exact and len(columns) < len(theirs)):
            raise _different_columns(first, columns, side, ignored)
    for side in sides:
        if isinstance(side.content, Sketch):
            columns = _sketch_order(side, columns, chosen)
    if request.types and not readers(sides):
        raise refusal("text cannot be retyped once it is hashed: pass ", Option("sketch_types"))
    if request.rename and not readers(sides):
        raise refusal("the names in two sketches cannot be changed with ", Option("rename"))
    asked = choose_kinds(request.types, first.columns, first.name)
    filled = readers(known)
    whole = request.columns is None
    scans = {
        sign: Scan(
            table,
            columns,
            implied_kinds(table, filled, columns) | asked,
            whole,
            exact=not saved,
            labels=next((s.params.get("columns") or () for _, s in saved.values()), ()),
        )
        for sign, (_, table, _) in signed.items()
        if isinstance(table, TableReader) and table.columns
    }
    tolerance = _tolerance(request, first, set(columns) - set(ids))
    left_out = _left_out(known, {*columns, *ignored}, ids, chosen)
    return Plan(columns, ids, scans, saved, tolerance, left_out, whole and not ignored)


def _ignored(known: Sequence[Side], request: Request, ids: Sequence[str]) -> set[str]:
    names = list(dict.fromkeys(name for side in known for name in side.columns))
    ignored = set(choose(request.ignore, names, " or ".join(side.name for side in known)))
    if both := [name for name in ids if name in ignored]:
        raise refusal(f"{listed(both)} cannot be in both ", Option("id"), " and ", Option("ignore"))
    for side in known:
        if isinstance(side.content, Sketch) and (hashed := sorted(ignored & set(side.columns))):
            raise refusal(
                f"{side.name} cannot leave out {listed(hashed)}, as its rows are hashed whole. "
                "Make it again with other ",
                Option("sketch_columns"),
            )
    return ignored


def _tolerance(request: Request, first: Side, compared: set[str]) -> dict[str, Tolerance]:
    limits = {
        name: limit
        for choice, limit in request.tolerance.items()
        for name in choose(choice, first.columns, first.name)
    }
    if others := [name for name in limits if name not in compared]:
        raise refusal(
            Option("tolerance"),
            f" is for columns that are compared and are no ids, not {listed(others)}",
        )
    return limits


def _left_out(known: Sequence[Side], used: set[str], ids: Sequence[str], chosen: list[str]) -> str:
    """Other tools call the primary key just that, so choosing it alone is a likely slip."""
    rest = list(dict.fromkeys(name for side in known for name in side.columns if name not in used))
    if not rest:
        return ""
    advice = Message(
        " To compare whole rows and pair them by their ids, pass ",
        Option("id", chosen),
        " in place of ",
        Option("columns"),
        ".",
    )
    return Message(f"Not compared: {listed(rest)}.", "" if ids else advice)


def _sketch_order(side: Side, columns: list[str], in_file_order: list[str]) -> list[str]:
    """The order of a sketch's columns. One that has no names takes them by position."""
    assert isinstance(side.content, Sketch)
    if side.content.params["key_type"] != "hashed" and len(columns) > 1:
        raise refusal(
            f"{side.name} has keys of one column, not {listed(columns)}. Choose it with ",
            Option("columns"),
        )
    return side.columns or list(dict.fromkeys([*in_file_order, *columns]))


def _different_columns(
    first: Side, columns: Sequence[str], other: Side, ignored: set[str]
) -> Exception:
    theirs = [name for name in other.columns if name not in ignored]
    shared = [name for name in columns if name in theirs]
    message = (
        f"the columns differ: {first.name} has {listed(sorted(columns))}, "
        f"and {other.name} has {listed(sorted(theirs))}. "
    )
    if not isinstance(other.content, Sketch):
        ours, others = (sorted(set(names) - set(shared)) for names in (columns, theirs))
        if shared and len(ours) == len(others) == 1:
            message = Message(
                message, "If one was renamed, pass ", Option("rename", {ours[0]: others[0]}), ". "
            )
        if shared and not (ours and others):
            message = Message(
                message, "If that was meant, pass ", Option("ignore", ours + others), ". "
            )
        if shared:
            return refusal(message, "To compare those in common, pass ", Option("columns", shared))
        if not any(table.delimited for table in readers([first, other])):
            return refusal(message, "Give the old side's their new names with ", Option("rename"))
        header = Option("header", False), ", ", Option("skip_lines"), " or ", Option("names")
        return refusal(message, "Settle the header with ", *header)
    if isinstance(first.content, TableReader) and set(theirs) <= set(first.columns):
        return refusal(message, "To compare the sketch's, pass ", Option("columns", theirs))
    options = Option("sketch_columns"), " or ", Option("sketch_names")
    advice = Message("Make the sketch again with ", *options, ", so that both sides have the same")
    if isinstance(first.content, Sketch):
        return IncompatibleSketchError(Message(message, advice))
    return refusal(message, advice, ", or name the table's columns with ", Option("names"))
