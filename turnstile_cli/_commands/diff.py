"""`turnstile diff`"""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from turnstile_cli._options import (
    OutputFormat,
    Reader,
    Types,
    parse_pairs,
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

_SIDE = "A file, a folder of parts or a sketch, here or at ssh://HOST/PATH; - is standard input."


@reads_tables
def diff(
    reader: Reader,
    old: Annotated[str, Argument(metavar="OLD", help=_SIDE)],
    new: Annotated[str, Argument(metavar="NEW", help=_SIDE)],
    ids: Annotated[
        list[str] | None,
        Option("--id", metavar="COLS", help="Pair rows by these columns as changed."),
    ] = None,
    key: Annotated[
        list[str] | None, Option(metavar="COLS", help="The columns to compare. Default: all.")
    ] = None,
    ignore: Annotated[
        list[str] | None, Option(metavar="COLS", help="Columns to leave out, of either side.")
    ] = None,
    rename: Annotated[
        list[str] | None, Option(metavar="OLD=NEW", help="A column's two names. Can be repeated.")
    ] = None,
    tolerance: Annotated[
        list[str] | None,
        Option(
            metavar="COL=X",
            help="With --id, overlook changes within X, or a share like 0.1%. Can be repeated.",
        ),
    ] = None,
    k: Annotated[
        int | None,
        Option("-k", metavar="N", help="List at most N rows. Default: a sketch's k, or a million."),
    ] = None,
    types: Types = None,
    form: OutputFormat = None,
    rsh: Annotated[
        str | None, Option(metavar="COMMAND", help="What reaches an ssh:// side. Default: ssh.")
    ] = None,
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
      turnstile diff old.csv new.csv --id id --ignore updated --tolerance price=0.005
      turnstile diff orders.csv ssh://db1/data/orders.parquet --id order_id
      turnstile diff primary.sketch replica.csv --read-new '--encoding cp1252'
    """
    from algorithms.tables import TableFile
    from algorithms.tables.comparing import compare, make_request
    from algorithms.tables.wording import listed
    from turnstile_cli._progress import Display

    old_file = TableFile(old, **reader | parse_reader("--read-old", read_old))
    new_file = TableFile(new, **reader | parse_reader("--read-new", read_new))
    request = make_request(
        id=ids,
        columns=key,
        k=k,
        types=parse_types(types),
        ignore=ignore,
        rename=parse_pairs("--rename", rename, "OLD=NEW, such as zip=postcode", commas=True),
        tolerance=parse_pairs("--tolerance", tolerance, "COL=X, such as price=0.01", commas=True),
        rsh=rsh,
    )
    with Display() as display:
        result = compare(old_file, new_file, request, display)
    labelled = [("removed", row) for row in result.removed]
    labelled += [("added", row) for row in result.added]
    for change in result.changed:
        labelled += [("old", change.old), ("new", change.new)]
    if form == Format.json:
        print_json(_as_json(result))
    else:
        rows = [(row.fields, row.count, row.digest) for _, row in labelled]
        marked: list[tuple[str, ...]] = [()] * (len(result.removed) + len(result.added))
        marked += [change.columns for change in result.changed for _ in change]
        print_keys(form, result.columns, rows, [label for label, _ in labelled], marked)
    if counts := result.changed_columns:
        by_count = sorted(counts, key=lambda name: -counts[name])
        say(f"Changed columns: {listed([f'{name} ({counts[name]:,})' for name in by_count])}.")
    say(_summary(result, len(labelled), paired=ids is not None, sure=not display.has_doubts))
    cut = [row for _, row in labelled if row.truncated]
    if any(row.fields != ("",) for row in cut):
        say(f"Rows marked {CUT} are cut short: only a sketch held them. See --key-bytes.")
    elif cut:
        say(f"Rows marked {CUT} cannot be shown: only a sketch held them, and it keeps no text.")
    raise Exit(1 if labelled else 0)


def _summary(result: "TableDiff", listed: int, *, paired: bool, sure: bool) -> str:
    counts = f"{len(result.removed):,} removed, {len(result.added):,} added"
    if not result.complete:
        total = estimate_text(result.differences)
        return f"A uniform sample of {listed:,} differing rows ({counts}), out of {total}."
    if not listed:
        return (
            "No differences." if sure else "The rows agree, unless the lines noted above are rows."
        )
    return f"{counts}, {len(result.changed):,} changed." if paired else f"{counts}."


def _as_json(result: "TableDiff") -> dict[str, Any]:
    return {
        "complete": result.complete,
        "differences": estimate_json(result.differences),
        "columns": result.columns,
        "removed": [_row_json(row) for row in result.removed],
        "added": [_row_json(row) for row in result.added],
        "changed": [_change_json(change) for change in result.changed],
        "changed_columns": result.changed_columns,
    }


def _row_json(row: "Row") -> dict[str, Any]:
    return {"row": row.fields, "count": row.count, **cut_json(row.digest)}


def _change_json(change: "Change") -> dict[str, Any]:
    rows = change._asdict()
    digests = {side: hex_digest(row.digest) for side, row in rows.items() if row.truncated}
    cut = {"truncated": True, "digest": digests} if digests else {}
    return {"old": change.old.fields, "new": change.new.fields, "columns": change.columns, **cut}
