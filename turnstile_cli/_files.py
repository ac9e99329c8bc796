"""Sketch files named on the command line, where - is standard input or output."""

import sys
from collections.abc import Sequence
from pathlib import Path

import sketches
from sketches import FormatError, Sketch


def load(path: str) -> Sketch:
    try:
        return sketches.from_bytes(sys.stdin.buffer.read()) if path == "-" else sketches.load(path)
    except FormatError as error:
        place = "standard input: " if path == "-" else ""
        advice = ". Make one from a table with turnstile sketch" * ("does not begin" in str(error))
        raise FormatError(f"{place}{error}{advice}") from None


def check_output(output: str, tables: Sequence[str] = ()) -> None:
    """Refuse, before the work is done, a place that cannot or must not be written."""
    path = Path(output)
    if output == "-":
        if sys.stdout.isatty():
            raise ValueError("a sketch is binary: give -o a file, or send the output to a pipe")
    elif path.is_dir():
        raise ValueError(f"{output} is a folder: give the name of a file")
    elif not path.parent.is_dir():
        raise ValueError(f"cannot write {output}: there is no folder {path.parent}")
    elif path.exists() and any(Path(table).exists() and path.samefile(table) for table in tables):
        raise ValueError(f"{output} is one of the tables to read: give -o another file")


def save(sketch: Sketch, output: str) -> str:
    """Gives words for what was written."""
    if output == "-":
        return f"{sys.stdout.buffer.write(sketch.to_bytes()):,} bytes to standard output"
    sketch.save(output)
    return output
