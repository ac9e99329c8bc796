"""SQLite files. A column's declared type is only a convention: any cell can hold anything."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.compute as pc

from algorithms.tables._sources.databases.database import (
    NUMBER,
    Column,
    Database,
    Table,
    cursor_batches,
)
from algorithms.tables._sources.databases.finishing import read_as
from algorithms.tables._types.convert import as_text

if TYPE_CHECKING:
    import sqlite3


def _written_as(kind: str) -> Callable[[pa.Array], pa.Array]:
    """Reads what is written like a date or a time. A number's unit is unknown, so it stays."""
    read = read_as(kind)

    def finish(array: pa.Array) -> pa.Array:
        texts = as_text(array)
        is_written = pc.match_substring_regex(texts, r"\d[-:]\d")
        if not is_written.false_count:
            return read(texts)
        written = as_text(read(pc.if_else(is_written, texts, None)))
        return pc.coalesce(written.cast(texts.type), texts)

    return finish


_QUERY = Table("temp", "turnstile_query")
_TABLES = r"""
    SELECT name FROM sqlite_master
    WHERE type IN ('table', 'view') AND name NOT LIKE 'sqlite\_%' ESCAPE '\'"""
_DECLARED = {  # the first pattern that is found counts
    "^BOOL": Column("", pa.bool_(), finish=read_as("bool")),
    "^(DATETIME|TIMESTAMP)": Column("", pa.timestamp("us"), finish=_written_as("timestamp")),
    "^DATE": Column("", pa.date32(), finish=_written_as("date")),
    "^TIME": Column("", pa.time64("us"), finish=_written_as("time")),
    "^INTERVAL": Column("", pa.month_day_nano_interval(), finish=read_as("interval")),
    "^JSON": Column("", pa.json_(), finish=read_as("json")),
    "^UUID": Column("", pa.uuid(), finish=read_as("uuid")),
    r"INT(EGER|\d*)\b": Column("", pa.int64()),
    "REAL|FLOA|DOUB": Column("", pa.float64()),
    "NUM|DEC": Column("", NUMBER),
    "BLOB": Column("", pa.binary()),
    "": Column("", pa.string()),
}


def is_database(path: str) -> bool:
    """SQLite itself is asked: closing a handle of ours would free the locks of its connections."""
    import sqlite3

    try:
        with closing(_connect(path, timeout=0)) as connection:
            connection.execute("PRAGMA schema_version")
    except sqlite3.Error as error:
        return not error.sqlite_errorname.startswith(("SQLITE_NOTADB", "SQLITE_CANTOPEN"))
    return True


class Sqlite(Database):
    product = "SQLite"

    def __init__(self, path: str, resources: ExitStack) -> None:
        self._connection = resources.enter_context(closing(_connect(path, timeout=5)))
        self._connection.execute("BEGIN")

    def tables(self) -> list[Table]:
        return [Table("main", name) for (name,) in self._connection.execute(_TABLES)]

    def subquery(self, query: str) -> str:
        """Only of a view does the driver tell the declared types. It is not kept in the file."""
        self._connection.execute(f"CREATE TEMP VIEW {_QUERY.name} AS {query}")
        return self.relation(_QUERY)

    def columns(self, relation: str, table: Table | None) -> list[Column]:
        schema, name, _ = table or _QUERY
        execute = self._connection.execute
        declared = dict(execute("SELECT name, type FROM pragma_table_xinfo(?, ?)", (name, schema)))
        columns = []
        for name, *_ in execute(f"SELECT * FROM {relation} LIMIT 0").description:
            words = declared[name] or self._first_types(relation, name)
            column = next(c for pattern, c in _DECLARED.items() if re.search(pattern, words, re.I))
            columns.append(column._replace(name=name))
        return columns

    def batches(self, sql: str) -> Iterator[Sequence[pa.Array]]:
        return cursor_batches(self._connection.execute(sql))

    def _first_types(self, relation: str, name: str) -> str:
        sql = f"SELECT typeof(t.{self.quoted(name)}) FROM {relation} LIMIT 100"
        found = {kind for (kind,) in self._connection.execute(sql)} - {"null"}
        return "real" if found == {"integer", "real"} else found.pop() if len(found) == 1 else ""


def _connect(path: str, timeout: float) -> "sqlite3.Connection":
    import sqlite3

    uri = f"{Path(path).absolute().as_uri()}?mode=ro"
    return sqlite3.connect(
        uri, timeout=timeout, uri=True, isolation_level=None, check_same_thread=False
    )
