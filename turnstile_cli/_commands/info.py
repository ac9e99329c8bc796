"""`turnstile info`"""

from typing import Annotated, Any

from typer import Argument

from turnstile_cli._options import OutputFormat
from turnstile_cli._output import Format, print_json, print_rows


def info(
    file: Annotated[str, Argument(metavar="SKETCH", help="- is standard input.")],
    form: OutputFormat = None,
) -> None:
    """Check a sketch file, and show its class, options and size.

    \b
    Examples:
      turnstile info orders.sketch
    """
    from sketches import Grouped
    from turnstile_cli._files import load

    sketch = load(file)
    options = sketch.params
    if isinstance(sketch, Grouped):
        like = options["like"]
        options = {"like": type(like).__name__, **like.params, "groups": len(sketch)}
    facts: dict[str, Any] = {
        "class": type(sketch).__name__,
        **options,
        "empty": sketch.is_empty(),
        "file_bytes": len(sketch.to_bytes()),
        "memory_bytes": sketch.nbytes,
    }
    if form == Format.json:
        return print_json(facts)
    facts["empty"] = str(facts["empty"]).lower()
    if facts.get("columns"):
        facts["columns"] = ",".join(facts["columns"])
    print_rows(form, ["property", "value"], facts.items())
