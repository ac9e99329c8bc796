"""The kinds of place in which a table can live."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import TypeAlias

from algorithms.tables._sources import files
from algorithms.tables._sources.part import Location
from algorithms.tables._sources.pipes import Waiting
from algorithms.tables._table_file import TableFile

Locator: TypeAlias = Callable[[TableFile, ExitStack, bool], Location | None]
"""Takes the first three arguments of `locate`. Gives `None` for a path of another kind."""

_LOCATORS: list[Locator] = []
"""Asked in this order. What none of them takes is a local file or folder."""


def locate(
    file: TableFile, resources: ExitStack, *, repeat: bool, waiting: Waiting | None = None
) -> Location:
    """What stands at `file.path`. Closing `resources` closes whatever had to be opened.

    With `repeat`, each source gives the same rows however often it is opened, and a stored sketch
    is given as such. Without it a source is opened once, and the content is never a sketch.
    """
    for locator in _LOCATORS:
        if (location := locator(file, resources, repeat)) is not None:
            return location
    return files.locate(file, resources, repeat, waiting or Waiting())
