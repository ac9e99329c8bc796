"""Prints results. Users' text stays text: no terminal escape and no formula gets through."""

import json
import os
import re
import sys
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from enum import StrEnum
from itertools import zip_longest
from typing import TYPE_CHECKING, Any, TypeAlias

from turnstile_cli._flags import with_flags

if TYPE_CHECKING:
    from sketches import Estimate

Cell: TypeAlias = str | int | float | None

CUT = "…"
"""Ends a field that a sketch kept only in part, and stands for each field after it."""

_HIDDEN = r"\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff"
_HIDDEN_IN_CSV = re.compile(rf"[{_HIDDEN}]|\r(?!\n)")
_HIDDEN_IN_LINE = re.compile(rf"[{_HIDDEN}\t\r\n]")
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|-inf")
_FORMULA = re.compile(r"\s*[-+=@]|\t")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^#|^\s|\s$|^$')
_WIDEST_PADDING = 60
_MARK = "\x1b[1;7m{}\x1b[0m"  # bold and reversed, which shows on any background


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


def say(text: str) -> None:
    """One line on standard error, after any results that are waiting to be written."""
    with suppress(OSError):  # met again, and reported, when the command ends
        sys.stdout.flush()
    print(_escape(_HIDDEN_IN_LINE, with_flags(text)), file=sys.stderr)


def print_json(result: dict[str, Any]) -> None:
    print(json.dumps(result, allow_nan=False))


def print_rows(
    form: Format | None,
    header: Sequence[str],
    rows: Iterable[Sequence[Cell]],
    marked: Sequence[Collection[str]] = (),
) -> None:
    """As a table or as CSV. With no `form`, a terminal gets the table.

    `marked` names, for each row, the columns whose cells stand out on a terminal.
    """
    if form == Format.table or (form is None and sys.stdout.isatty()):
        _print_table(header, rows, marked if _shows_colour() else ())
        return
    print(",".join(map(_csv_cell, header)))
    sys.stdout.writelines(",".join(map(_csv_cell, row)) + "\n" for row in rows)


def print_keys(
    form: Format | None,
    columns: Sequence[str],
    rows: Sequence[tuple[Sequence[Cell], int, int | None]],
    labels: Sequence[str] | None = None,
    marked: Sequence[Collection[str]] = (),
) -> None:
    """Each of `rows` is its fields, its count, and its digest if the fields are cut short."""
    any_cut = any(digest is not None for _, _, digest in rows)

    def cells(index: int) -> list[Cell]:
        fields, count, digest = rows[index]
        line = [*fields] if digest is None else [*fields[:-1], f"{fields[-1]}{CUT}"]
        line += [None if digest is None else CUT] * (len(columns) - len(fields))
        line += [count, None if digest is None else hex_digest(digest)] if any_cut else [count]
        return line if labels is None else [labels[index], *line]

    def own(name: str) -> str:
        return own(f"_{name}") if name in columns else name

    header = [*columns, own("count"), own("digest")] if any_cut else [*columns, own("count")]
    header = header if labels is None else [own("change"), *header]
    print_rows(form, header, map(cells, range(len(rows))), marked)


def hex_digest(digest: int) -> str:
    return f"{digest:032x}"


def cut_json(digest: int | None) -> dict[str, Any]:
    """What stands beside a row that a sketch kept only in part."""
    return {} if digest is None else {"truncated": True, "digest": hex_digest(digest)}


def estimate_json(estimate: "Estimate | None") -> dict[str, int] | None:
    if estimate is None:
        return None
    return {"value": estimate.value, "lower": estimate.lower, "upper": estimate.upper}


def estimate_text(estimate: "Estimate") -> str:
    if estimate.exact:
        return f"exactly {estimate.value:,}"
    return (
        f"an estimated {estimate.value:,} (95% interval {estimate.lower:,} to {estimate.upper:,})"
    )


def _escape(hidden: re.Pattern[str], text: str) -> str:
    return hidden.sub(lambda match: ascii(match[0])[1:-1], text)


def _csv_cell(cell: Cell) -> str:
    if not isinstance(cell, str):
        return "" if cell is None else str(cell)
    if cell.isalnum() or _NUMBER.fullmatch(cell):
        return cell
    text = _escape(_HIDDEN_IN_CSV, cell)
    if _FORMULA.match(text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _table_cell(cell: Cell) -> str:
    """Quotes show the text that could pass for a null, or whose spaces would not be seen."""
    if not isinstance(cell, str):
        return "NULL" if cell is None else str(cell)
    text = _escape(_HIDDEN_IN_LINE, cell)
    return f'"{text}"' if text in ("", "NULL") or text != text.strip() else text


def _shows_colour() -> bool:
    return sys.stdout.isatty() and not os.getenv("NO_COLOR") and os.getenv("TERM") != "dumb"


def _print_table(
    header: Sequence[str], rows: Iterable[Sequence[Cell]], marked: Sequence[Collection[str]]
) -> None:
    from rich.cells import cell_len

    lines = [[_table_cell(cell) for cell in row] for row in (header, *rows)]
    if len(lines) == 1:
        return
    columns = list(zip(*lines, strict=True))
    widths = [min(max(map(cell_len, column)), _WIDEST_PADDING) for column in columns]
    numeric = [all(c == "NULL" or _NUMBER.fullmatch(c) for c in column[1:]) for column in columns]
    lines.insert(1, ["-" * width for width in widths])
    for line, names in zip_longest(lines, [(), (), *marked], fillvalue=()):
        padded = []
        for text, name, width, to_right in zip(line, header, widths, numeric, strict=True):
            padding = " " * (width - cell_len(text))
            text = _MARK.format(text) if name in names else text
            padded.append(padding + text if to_right else text + padding)
        print("  ".join(padded).rstrip())
