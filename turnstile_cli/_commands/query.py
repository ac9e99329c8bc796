"""`turnstile query`"""

from typing import Annotated

from typer import Argument

from turnstile_cli._commands.duplicates import report_audit
from turnstile_cli._options import OutputFormat
from turnstile_cli._output import Format, print_json, print_keys, print_rows, say


def query(
    file: Annotated[str, Argument(metavar="SKETCH", help="- is standard input.")],
    form: OutputFormat = None,
) -> None:
    """Ask a sketch its question: keys left, a sample, how many, the heaviest, or components.

    \b
    Examples:
      turnstile query change.sketch --format json
    """
    from sketches import DuplicateFinder
    from turnstile_cli._answers import answer_of
    from turnstile_cli._files import load

    sketch = load(file)
    if isinstance(sketch, DuplicateFinder):
        return report_audit(sketch, form)
    answer = answer_of(sketch)
    if form == Format.json:
        print_json(answer.json)
    elif answer.has_counts:
        print_keys(form, answer.columns, answer.rows)
    else:
        print_rows(form, answer.columns, (fields for fields, _, _ in answer.rows))
    for remark in answer.remarks():
        say(remark)
