"""`turnstile duplicates`"""

from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from turnstile_cli._options import OutputFormat, Reader, failure_rate, reads_tables
from turnstile_cli._output import Format, print_json, print_rows, say

if TYPE_CHECKING:
    from sketches import DuplicateFinder


@reads_tables
def duplicates(
    reader: Reader,
    files: Annotated[
        list[str], Argument(metavar="FILE...", help="Files, folders or URLs; - is standard input.")
    ],
    first: Annotated[int, Option(metavar="LO", help="The least id that should be there.")],
    last: Annotated[int, Option(metavar="HI", help="The greatest id that should be there.")],
    key: Annotated[
        str | None, Option(metavar="COL", help="The column of ids, if there are several.")
    ] = None,
    k: Annotated[
        int, Option("-k", metavar="N", help="How many repeated or missing ids to list.")
    ] = 32,
    seed: Annotated[int, Option(metavar="N", help="Another seed draws another sample.")] = 0,
    rate: Annotated[float | None, failure_rate("1e-6")] = None,
    form: OutputFormat = None,
) -> None:
    """Check that each id of a range comes exactly once.

    Lists ids with the number of times that they came: 0 for one that is missing. The exit status
    is 1 if there are any.

    \b
    Examples:
      turnstile duplicates delivered/ --key sequence --first 1 --last 50000000
    """
    from algorithms.tables import TableFile
    from sketches import DuplicateFinder
    from turnstile_cli._progress import Display
    from turnstile_cli._sketching import add_ids

    if last < first:
        raise ValueError(f"--last {last} is less than --first {first}")
    rate = 1e-6 if rate is None else rate
    try:
        finder = DuplicateFinder(last - first + 1, start=first, k=k, seed=seed, failure_rate=rate)
    except ValueError as error:
        raise ValueError(f"cannot check the ids from {first} to {last}: {error}") from None
    with Display() as display:
        tables = [TableFile(file, **reader) for file in files]
        add_ids(finder, tables, key, display)
    report_audit(finder, form)


def report_audit(finder: "DuplicateFinder", form: Format | None) -> None:
    from sketches import DecodeError
    from turnstile_cli._progress import Display

    with Display() as display:

        def progress(done: int, total: int) -> None:
            display.progress("Checking ids", done / total)

        audit = finder.audit(progress=progress)
        repeated: dict[int, int | None] = dict(sorted(audit.duplicated.items()))
        undecided = not audit.complete
        with suppress(DecodeError):
            if undecided and (found := finder.find(progress=progress)) is not None:
                repeated.setdefault(found, None)
            undecided = False
    missing = sorted(audit.missing)
    if form == Format.json:
        listed = [{"id": id_, "count": count} for id_, count in repeated.items()]
        print_json({"complete": audit.complete, "duplicated": listed, "missing": missing})
    else:
        print_rows(form, ["id", "count"], [*repeated.items(), *((id_, 0) for id_ in missing)])

    counts = f"{len(audit.duplicated):,} duplicated, {len(missing):,} missing"
    if not audit.complete:
        say(f"A uniform sample of the ids that did not come exactly once: {counts}. See -k.")
    else:
        say(f"{counts}." if repeated or missing else "Every id came exactly once.")
    if None in repeated.values():
        say("The id with no count is a duplicate that a separate search found.")
    elif undecided and not repeated:
        say("Ids outside the sample may be duplicated.")
    raise Exit(1 if repeated or missing else 0)
