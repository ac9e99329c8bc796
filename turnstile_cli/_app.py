"""Joins the commands, and turns whatever they raise into a message and an exit status.

A command imports what it needs when it runs, so that `--help` loads neither NumPy nor Arrow.
"""

import functools
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import typer

from turnstile_cli._commands import (
    convolve,
    diff,
    duplicates,
    info,
    lowerbound,
    merge,
    query,
    serve,
    sketch,
)
from turnstile_cli._flags import with_flags
from turnstile_cli._options import Command
from turnstile_cli._output import say
from turnstile_cli._passwords import without_passwords

_ERROR = 2
_BROKEN_PIPE = 141  # as the shell reports a program that SIGPIPE ended
_COMMANDS: list[Callable[..., None]] = [
    sketch.sketch,
    merge.merge,
    query.query,
    info.info,
    diff.diff,
    serve.serve,
    duplicates.duplicates,
    convolve.convolve,
    lowerbound.lowerbound,
]


def run(arguments: Sequence[str]) -> int:
    try:
        with without_passwords(arguments):
            typer.main.get_command(application()).main(list(arguments), "turnstile")
    except SystemExit as stop:
        return int(stop.code or 0)
    return 0


def application() -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_turnstile)
    for command in _COMMANDS:
        app.command(cls=Command)(_guarded(command))
    return app


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def guarded(*arguments: Any, **options: Any) -> None:
        try:
            with warnings.catch_warnings():
                warnings.showwarning = lambda message, *_: say(f"Warning: {message}")
                try:
                    command(*arguments, **options)
                finally:
                    sys.stdout.flush()
        except (typer.Exit, typer.BadParameter):
            raise
        except BrokenPipeError:
            _drop_output()
            raise typer.Exit(_BROKEN_PIPE) from None
        except Exception as error:
            say(f"Error: {_explain(error)}")
            _drop_output()
            raise typer.Exit(_ERROR) from None

    return guarded


@_guarded
def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        import sketches

        print(f"turnstile-sketches {version('turnstile-sketches')}, backend {sketches.backend()}")
        raise typer.Exit


def _turnstile(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Small, mergeable sketches of streams with deletions, and the jobs that they do.

    Results go to standard output, and all else to standard error. The exit status is 0 for success
    or no difference, 1 if differences or duplicates are found, and 2 for an error.

    \b
    Examples:
      turnstile diff yesterday.csv today.parquet --id order_id
    """


def _drop_output() -> None:
    """If standard output cannot be written, Python would complain of it again at exit."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _explain(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, MemoryError):
        return "there is not enough memory. A smaller -k needs less"
    if isinstance(error, LookupError | AttributeError | AssertionError):
        return f"{error!r}. This is a bug in turnstile-sketches"
    if len(error.args) == 1 and isinstance(error.args[0], str) and error.args[0]:
        return with_flags(error.args[0])
    return str(error) or repr(error)
