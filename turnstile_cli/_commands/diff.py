"""`turnstile diff`"""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from turnstile_cli._options import (
    OutputFormat,
    Reader,
    Types,
    parse_reader,
    parse_types,
    reads_tables,
)
from turnstile_cli._output import (
    CUT,
    Format,
    cut_json,
    estimate_json,
    estimate_text,
    hex_digest,
    print_json,
    print_keys,
    say,
)

if TYPE_CHECKING:
    from algorithms.tables import Change, Row, TableDiff

_SIDE = "A file, a folder of parts or a sketch; - is standard input."


@reads_tables
def diff(
    reader: Reader,
    old: Annotated[str, Argument(metavar="OLD", help=_SIDE)],
    new: Annotated[str, Argument(metavar="NEW", help=_SIDE)],
    ids: Annotated[
        str | None, Option("--id", metavar="COLS", help="Pair rows by these columns as changed.")
    ] = None,
    key: Annotated[
        str | None, Option(metavar="COLS", help="The columns to compare. Default: all.")
    ] = None,
    k: Annotated[
        int | None,
        Option("-k", metavar="N", help="List at most N rows. Default: a sketch's k, or a million."),
    ] = None,
    types: Types = None,
    form: OutputFormat = None,
    read_old: Annotated[
        str | None, Option(metavar="OPTIONS", help="Any of the options below, for OLD alone.")
    ] = None,
    read_new: Annotated[
        str | None, Option(metavar="OPTIONS", help="Any of the options below, for NEW alone.")
    ] = None,
) -> None:
    """List the rows in which two tables, or their sketches, differ.

    Row order does not matter, and columns are matched by name. If too many rows differ, it gives a
    uniform sample and an estimate. The exit status is 1 if any do.

    \b
    Examples:
      turnstile diff yesterday.csv today.parquet --id order_id
      turnstile diff primary.sketch replica.csv --read-new '--encoding cp1252'
    """
    from algorithms.tables import TableFile
    from algorithms.tables.comparing import compare
    from turnstile_cli._progress import Display

    old_file = TableFile(old, **reader | parse_reader("--read-old", read_old))
    new_file = TableFile(new, **reader | parse_reader("--read-new", read_new))
    with Display() as display:
        result = compare(
            old_file, new_file, display, id=ids, columns=key, k=k, types=parse_types(types)
        )
    labelled = [("removed", row) for row in result.removed]
    labelled += [("added", row) for row in result.added]
    for change in result.changed:
        labelled += [("old", change.old), ("new", change.new)]
    if form == Format.json:
        print_json(_as_json(result))
    else:
        rows = [(row.fields, row.count, row.digest) for _, row in labelled]
        print_keys(form, result.columns, rows, [label for label, _ in labelled])
    say(_summary(result, len(labelled), paired=ids is not None))
    if any(row.truncated for _, row in labelled):
        say(f"Rows marked {CUT} are cut short: only a sketch held them. See --key-bytes.")
    raise Exit(1 if labelled else 0)


def _summary(result: "TableDiff", listed: int, *, paired: bool) -> str:
    counts = f"{len(result.removed):,} removed, {len(result.added):,} added"
    if not result.complete:
        total = estimate_text(result.differences)
        return f"A uniform sample of {listed:,} differing rows ({counts}), out of {total}."
    if not listed:
        return "No differences."
    return f"{counts}, {len(result.changed):,} changed." if paired else f"{counts}."


def _as_json(result: "TableDiff") -> dict[str, Any]:
    return {
        "complete": result.complete,
        "differences": estimate_json(result.differences),
        "columns": result.columns,
        "removed": [_row_json(row) for row in result.removed],
        "added": [_row_json(row) for row in result.added],
        "changed": [_change_json(change) for change in result.changed],
    }


def _row_json(row: "Row") -> dict[str, Any]:
    return {"row": row.fields, "count": row.count, **cut_json(row.digest)}


def _change_json(change: "Change") -> dict[str, Any]:
    rows = change._asdict()
    digests = {side: hex_digest(row.digest) for side, row in rows.items() if row.truncated}
    cut = {"truncated": True, "digest": digests} if digests else {}
    return {"old": change.old.fields, "new": change.new.fields, **cut}
