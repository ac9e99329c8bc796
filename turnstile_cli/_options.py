"""The options that several commands share."""

import functools
import inspect
import shlex
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Any, TypeAlias

import typer
from typer import Option
from typer.core import TyperCommand

from turnstile_cli._output import Format, say

Reader: TypeAlias = dict[str, Any]
"""The options of `TableFile` that were given."""

Output = Annotated[
    str, Option("--output", "-o", metavar="OUT", help="The sketch to write; - is standard output.")
]
OutputFormat = Annotated[
    Format | None, Option("--format", help="Default: a table on a terminal, and CSV in a pipe.")
]
Types = Annotated[
    list[str] | None,
    Option(
        "--type",
        metavar="COL=TYPE",
        help="Read a column as text, int, decimal, float, float32, bool, date, timestamp, time, "
        "interval, uuid, bytes or json. Dates may have a form, as in day=date:%d.%m.%Y. "
        "Can be repeated.",
    ),
]


def parse_probability(text: str) -> float:
    """Also takes 2**-64 and 2^-64."""
    base, power, exponent = str(text).replace("**", "^").partition("^")
    try:
        return float(float(base) ** float(exponent)) if power else float(base)
    except (ValueError, TypeError, ArithmeticError):
        raise typer.BadParameter(f"{text!r} is not a number like 1e-6 or 2^-64") from None


def failure_rate(default: str) -> Any:
    return Option(
        "--failure-rate",
        metavar="P",
        parser=parse_probability,
        help=f"The chance that a query fails. Default: {default}.",
    )


def parse_types(pairs: list[str] | None) -> dict[str, str]:
    return parse_pairs("--type", pairs, "COL=TYPE, such as price=decimal")


def parse_pairs(
    option: str, texts: list[str] | None, form: str, *, commas: bool = False
) -> dict[str, str]:
    """From each NAME=VALUE of an option. With `commas`, one text may hold several."""
    pairs: dict[str, str] = {}
    for text in texts or ():
        several = commas and all("=" in pair for pair in text.split(","))
        for pair in text.split(",") if several else [text]:
            name, equals, value = pair.rpartition("=")
            if not equals:
                raise ValueError(f"{option} takes {form}, not {pair!r}")
            if pairs.get(name, value) != value:
                say(
                    f"Warning: {option} is given more than once for {name}. The last counts: {pair}"
                )
            pairs[name] = value
    return pairs


class Command(TyperCommand):
    """Warns of an option that is given again, where only its last value counts."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        with suppress(Exception):  # the real parse reports it
            values, _, given = self.make_parser(ctx).parse_args(list(args))
            for option, count in Counter(given).items():
                if count > 1 and not option.multiple:
                    names = "/".join([*option.opts, *option.secondary_opts])
                    last = (
                        ""
                        if getattr(option, "is_flag", False)
                        else f": {values[option.name or '']}"
                    )
                    say(f"Warning: {names} is given {count} times. The last counts{last}")
        return super().parse_args(ctx, args)


def _reader_options(
    table: Annotated[
        str | None, Option(metavar="NAME", help="The table or sheet, where there are several.")
    ] = None,
    query: Annotated[
        str | None, Option(metavar="SQL", help="A SELECT for a database, in place of --table.")
    ] = None,
    input_format: Annotated[
        str | None,
        Option(metavar="KIND", help="csv, tsv, list, jsonl, json, pgtext, parquet, arrow or xlsx."),
    ] = None,
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="Of a file with no byte-order mark, as cp1252.")
    ] = None,
    separator: Annotated[
        str | None, Option(metavar="CHAR", help="Between fields: a character, tab or space.")
    ] = None,
    header: Annotated[
        bool | None, Option("--header/--no-header", help="Whether the first row names the columns.")
    ] = None,
    names: Annotated[
        list[str] | None,
        Option(metavar="A,B,...", help="Names for the columns, in the file's order."),
    ] = None,
    skip_lines: Annotated[
        int | None, Option(metavar="N", help="How many lines stand above the table.")
    ] = None,
    comments: Annotated[
        bool | None,
        Option("--comments/--no-comments", help="Whether lines that start with # are skipped."),
    ] = None,
    no_quotes: Annotated[
        bool, Option("--no-quotes", help='Take " as an ordinary character.')
    ] = False,
    trim: Annotated[bool, Option("--trim", help="Strip white space around text values.")] = False,
    null: Annotated[
        list[str] | None, Option(metavar="TEXT", help="Read this text as null. Can be repeated.")
    ] = None,
    empty_is_null: Annotated[
        bool, Option("--empty-is-null", help='Read "" as null in Parquet, Arrow and JSON too.')
    ] = False,
    quoted_empty_is_text: Annotated[
        bool, Option("--quoted-empty-is-text", help='Read "" in CSV as empty text, not as null.')
    ] = False,
    decimal_comma: Annotated[
        bool, Option("--decimal-comma", help="Text read as a number is written like 1.234,5.")
    ] = False,
) -> Reader:
    options: Reader = {
        "table": table,
        "query": query,
        "input_format": input_format,
        "encoding": encoding,
        "separator": separator,
        "header": header,
        "names": ",".join(names).split(",") if names else None,
        "skip_lines": skip_lines,
        "comments": comments,
        "quotes": False if no_quotes else None,
        "trim": trim or None,
        "null": null or None,
        "empty_is_null": empty_is_null or None,
        "quoted_empty_is_text": quoted_empty_is_text or None,
        "decimal_comma": decimal_comma or None,
    }
    return {name: value for name, value in options.items() if value is not None}


def reads_tables(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the reader's options, which it receives as its first argument."""
    shared = inspect.signature(_reader_options).parameters
    _, *own = inspect.signature(command).parameters.values()

    @functools.wraps(command)
    def with_options(**options: Any) -> None:
        command(_reader_options(**{name: options.pop(name) for name in shared}), **options)

    vars(with_options)["__signature__"] = inspect.Signature([*own, *shared.values()])
    with_options.__annotations__ = {p.name: p.annotation for p in [*own, *shared.values()]}
    return with_options


def parse_reader(option: str, text: str | None) -> Reader:
    """The reader's options, from the text of one option such as `--read-old`."""
    if not text:
        return {}
    app = typer.Typer(add_completion=False)
    app.command(cls=Command, add_help_option=False)(_reader_options)
    try:
        return dict(typer.main.get_command(app).main(shlex.split(text), standalone_mode=False))
    except Exception as error:
        raise ValueError(f"{option} takes options of the reader: {error}") from error
