"""Imports the package of an extra, and keeps passwords out of its errors."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from algorithms.tables._addresses import Address
from algorithms.tables.wording import Message


def driver(module: str, extra: str, what: str) -> Any:
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            f"reading {what} needs {error.name}: pip install 'turnstile-sketches[{extra}]'",
            name=error.name,
        ) from None


@contextmanager
def reporting(
    what: str, address: Address | None = None, kind: type[Exception] = ValueError
) -> Iterator[None]:
    """Raises a driver's error as `kind`, in one line after `what`, and without its traceback."""
    try:
        yield
    except (ImportError, MemoryError):
        raise
    except Exception as error:
        if error.args and isinstance(error.args[0], Message):
            raise
        text = str(error).partition("\nQuery was:")[0].partition("\nLINE ")[0]
        text = " ".join((address.hide(text) if address else text).split())
        raise kind(f"{what}: {text or type(error).__name__}") from None
