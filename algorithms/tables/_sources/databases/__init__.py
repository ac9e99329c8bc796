"""Tables of databases. Each is only read, over one connection that holds one snapshot.

A module for each product says how to list its tables and fetch rows (`database.Database`). `source`
makes a `Source` of that.
"""

import os
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial

from algorithms.tables._addresses import Address
from algorithms.tables._sources.databases import duckdb, mysql, postgres, sqlite
from algorithms.tables._sources.databases.database import Database
from algorithms.tables._sources.databases.source import database_location
from algorithms.tables._sources.part import Location
from algorithms.tables._table_file import TableFile

_SERVERS: dict[str, Callable[[Address, ExitStack], Database]] = {
    "postgresql": postgres.Postgres,
    "postgres": postgres.Postgres,
    "mysql": mysql.MySql,
    "mariadb": mysql.MySql,
}
_PAGE_BYTES = 512


def locate_server(address: Address, file: TableFile, resources: ExitStack) -> Location | None:
    if (product := _SERVERS.get(address.scheme)) is None:
        return None
    return database_location(address.name, partial(product, address), file, resources, address)


def locate_file(path: str, file: TableFile, resources: ExitStack) -> Location | None:
    size = os.path.getsize(path) if path != "-" and os.path.isfile(path) else 0
    if not size or size % _PAGE_BYTES:
        return None
    if sqlite.is_database(path):
        return database_location(path, partial(sqlite.Sqlite, path), file, resources)
    if duckdb.is_database(path):
        return database_location(path, partial(duckdb.DuckDb, path), file, resources)
    return None
