"""`turnstile merge`"""

from typing import Annotated

from typer import Argument, Option

from turnstile_cli._options import Output
from turnstile_cli._output import say


def merge(
    files: Annotated[list[str], Argument(metavar="SKETCH...", help="The sketches to add up.")],
    output: Output,
    minus: Annotated[
        list[str] | None, Option(metavar="SKETCH", help="A sketch to subtract. Can be repeated.")
    ] = None,
) -> None:
    """Add and subtract sketches that have the same options.

    \b
    Examples:
      turnstile merge shard-*.sketch -o all.sketch
      turnstile merge new.sketch --minus old.sketch -o change.sketch
    """
    from algorithms.tables.comparing import combine
    from turnstile_cli._files import check_output, load, save

    check_output(output)
    first, *others = files
    total = load(first)
    for paths, sign in ((others, 1), (minus or [], -1)):
        for path in paths:
            combine(total, first, load(path), path, sign)
    subtracted = f", {len(minus):,} subtracted" if minus else ""
    say(f"Wrote {save(total, output)}: {len(files):,} added{subtracted}.")
