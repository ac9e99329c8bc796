"""The kinds of place in which a table can live."""

import errno
import os
from collections.abc import Collection
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

from algorithms.tables._addresses import Address, parse_address, shown
from algorithms.tables._sources import databases, files, stores, web
from algorithms.tables._sources.part import Location, Part, Source
from algorithms.tables._sources.pipes import Waiting
from algorithms.tables._table_file import TableFile


def locate(
    file: TableFile, resources: ExitStack, *, repeat: bool, waiting: Waiting | None = None
) -> Location:
    """What stands at `file.path`. Closing `resources` closes whatever had to be opened.

    With `repeat`, each source gives the same rows however often it is opened, and a stored sketch
    is given as such. Without it a source is opened once, and the content is never a sketch.
    """
    path = os.fspath(file.path)
    address = None if os.path.exists(path) else parse_address(path)
    if address and address.scheme in ("sqlite", "duckdb"):  # as SQLAlchemy writes a file's path
        local = replace(file, path=address.place.removeprefix("/"))
        return locate(local, resources, repeat=repeat, waiting=waiting)
    if address:
        location = databases.locate_server(address, file, resources)
    elif shown(path) != path and not os.path.exists(path):
        advice = "No such file. Give a database as a URL, like postgresql://user@host/name"
        raise FileNotFoundError(errno.ENOENT, advice, shown(path))
    else:
        location = databases.locate_file(path, file, resources)
    if location:
        return location
    if address:
        name, content = _locate_url(address, file, resources, repeat)
    else:
        name, content = files.locate(file, resources, repeat, waiting or Waiting())
    if file.query is not None and isinstance(content, list):
        content = [source._replace(open=partial(_without_query, source)) for source in content]
    return Location(name, content)


def _locate_url(address: Address, file: TableFile, resources: ExitStack, repeat: bool) -> Location:
    if address.scheme == "ssh":
        raise ValueError(
            f"{address.name} can only be a side of a diff. Run anything else on that machine"
        )
    place = web if address.scheme in ("http", "https") else stores
    location: Location = place.locate(address, file, resources, repeat)
    return location


def _without_query(source: Source, stack: ExitStack, expected: Collection[str]) -> Part:
    """The query may be meant for the other side of a diff, so this is no error."""
    part = source.open(stack, expected)
    return part._replace(assumed=[*part.assumed, "read whole (only a database runs the query)"])
