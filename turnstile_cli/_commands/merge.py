"""`turnstile merge`"""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from turnstile_cli._options import Output
from turnstile_cli._output import say

if TYPE_CHECKING:
    from sketches import Sketch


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
    forms = _forms_of_groups(total)
    for paths, sign in ((others, 1), (minus or [], -1)):
        for path in paths:
            other = load(path)
            theirs = _forms_of_groups(other)
            if (forms is None) != (theirs is None):
                grouped, plain = (path, first) if forms is None else (first, path)
                raise ValueError(
                    f"{grouped} has a sketch for each group, and {plain} has not: make both with "
                    "the same --by"
                )
            combine(total, first, other, path, sign)
            if forms and theirs and forms.isdisjoint(theirs):
                say(
                    f"Warning: the groups of {path} are of the form {min(theirs)}, and those "
                    f"before it {min(forms)}, so none can meet. Were they made with the same --by "
                    "and --type?"
                )
            forms = forms or theirs
    subtracted = f", {len(minus):,} subtracted" if minus else ""
    say(f"Wrote {save(total, output)}: {len(files):,} added{subtracted}.")


def _forms_of_groups(sketch: "Sketch") -> set[str] | None:
    """The types of its groups that have no null. A file does not say what they were made from."""
    from sketches import Grouped

    if not isinstance(sketch, Grouped):
        return None
    groups = (group if isinstance(group, tuple) else (group,) for group in sketch)
    forms = {tuple(map(type, group)) for group in groups if None not in group}
    return {f"({', '.join(kind.__name__ for kind in form)})" for form in forms}
