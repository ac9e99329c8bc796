"""`turnstile query`"""

from typing import Annotated, Any

from typer import Argument

from turnstile_cli._commands.duplicates import report_audit
from turnstile_cli._options import OutputFormat
from turnstile_cli._output import (
    CUT,
    Format,
    cut_json,
    estimate_json,
    estimate_text,
    print_json,
    print_keys,
    say,
)


def query(
    file: Annotated[str, Argument(metavar="SKETCH", help="- is standard input.")],
    form: OutputFormat = None,
) -> None:
    """List a sketch's keys whose count is not zero, or a sample.

    \b
    Example:
      turnstile query change.sketch --format json
    """
    from algorithms.tables.comparing import key_fields, read_out, reading_order
    from algorithms.tables.reading import positions
    from algorithms.tables.wording import plural
    from sketches import DuplicateFinder, HashedKey, LpSampler
    from turnstile_cli._files import load

    sketch = load(file)
    if isinstance(sketch, DuplicateFinder):
        return report_audit(sketch, form)
    if isinstance(sketch, LpSampler):
        items, support, complete = list(sketch.sample().items()), None, False
    else:
        entries, support = read_out(sketch)
        items, complete = list(entries.items()), entries.complete
    if complete:
        items.sort(key=lambda item: reading_order(key_fields(item[0])))
    rows = [
        (key_fields(key), count, key.digest if getattr(key, "truncated", False) else None)
        for key, count in items
    ]
    width = max((len(fields) for fields, _, _ in rows), default=1)
    columns = list(sketch.params["columns"] or (positions(width) if width > 1 else ["key"]))

    def key_json(key: object) -> Any:
        if isinstance(key, HashedKey):
            return key.fields
        return key if isinstance(key, int) else key_fields(key)[0]

    if form == Format.json:
        listed = [
            {"key": key_json(key), "count": count, **cut_json(digest)}
            for (key, count), (_, _, digest) in zip(items, rows, strict=True)
        ]
        head = {"complete": complete, "support": estimate_json(support), "columns": columns}
        print_json({**head, "entries": listed})
    else:
        print_keys(form, columns, rows)

    keys = plural(len(items), "key")
    if isinstance(sketch, LpSampler):
        say(f"A sample of {keys}, drawn by |count|^{sketch.params['p']:g}. Counts are estimates.")
    elif complete:
        say(f"{keys}: every one whose count is not zero.")
    elif support is None:
        say(f"{keys} of more, and not a uniform sample. Use --kind sampler for one.")
    else:
        say(f"A uniform sample of {keys}, out of {estimate_text(support)}.")
    if any(digest is not None for _, _, digest in rows):
        say(f"Keys marked {CUT} are cut short. A larger --key-bytes keeps more of them.")
