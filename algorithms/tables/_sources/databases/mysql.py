"""MySQL and MariaDB, through PyMySQL. The server sends every value as text or bytes."""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import Any
from urllib.parse import unquote, urlsplit

import pyarrow as pa
import pyarrow.compute as pc

from algorithms.tables._addresses import Address
from algorithms.tables._sources.databases.database import (
    NUMBER,
    Column,
    Database,
    Table,
    cursor_batches,
)
from algorithms.tables._sources.databases.finishing import each, numbers, read_as
from algorithms.tables._sources.drivers import driver
from algorithms.tables.wording import listed, refusal

_OPTIONS = ("user", "password", "unix_socket", "ssl_ca", "ssl_cert", "ssl_key")
_SWITCHES = ("ssl_verify_cert", "ssl_verify_identity", "ssl_disabled")
_A_DAY = 86_400
_BEGIN = (
    # A limit that the server sets for all would cut a table short. One side waits for the other.
    f"SET SESSION time_zone = '+00:00', sql_select_limit = {2**64 - 1}, "
    f"net_write_timeout = {_A_DAY}, wait_timeout = {_A_DAY}",
    "SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ",
    "START TRANSACTION WITH CONSISTENT SNAPSHOT, READ ONLY",
)
_TABLES = """
    SELECT table_schema, table_name, table_schema = DATABASE() FROM information_schema.tables
    WHERE table_schema = DATABASE() OR (DATABASE() IS NULL
        AND table_schema NOT IN ('information_schema', 'performance_schema', 'mysql', 'sys'))"""
_CHECKS = """
    SELECT check_clause FROM information_schema.check_constraints
    WHERE constraint_schema = %s AND table_name = %s"""


def _doubles(array: pa.Array) -> pa.Array:
    return array.cast(pa.float64())


def _times(array: pa.Array) -> pa.Array:
    """They run to 838 hours either way."""
    return pc.replace_substring_regex(array.cast(pa.string()), r"(\.\d*[1-9])0+$|\.0+$", r"\1")


_JSON = Column("", pa.json_(), finish=read_as("json"))
_FLAG = Column("", pa.bool_(), finish=read_as("bool"))
_BY_TYPE = {
    "TINY SHORT INT24 LONG LONGLONG YEAR": Column("", pa.int64(), finish=read_as("int")),
    "DECIMAL NEWDECIMAL": Column("", NUMBER, finish=numbers),
    # The text of a FLOAT has only six digits. That of a sum has all.
    "FLOAT": Column("", pa.float32(), "{} + 0e0", lambda a: _doubles(a).cast(pa.float32())),
    "DOUBLE": Column("", pa.float64(), "{} + 0e0", _doubles),
    "DATE NEWDATE": Column("", pa.date32(), finish=read_as("date")),
    "DATETIME TIMESTAMP": Column("", pa.timestamp("us"), finish=read_as("timestamp")),
    "TIME": Column("", pa.time64("us"), finish=_times),
    "JSON": _JSON,
}


class MySql(Database):
    product = "MySQL"
    quote_mark = "`"

    def __init__(self, address: Address, resources: ExitStack) -> None:
        self._driver = driver("pymysql", "mysql", "MySQL or MariaDB")
        self._connection = self._driver.connect(
            **_options(address), charset="utf8mb4", conv=self._driver.converters.encoders
        )
        resources.callback(self._close)
        if "MariaDB" in self._connection.get_server_info():
            self.product = "MariaDB"
        for sql in _BEGIN:
            self._rows(sql)

    def tables(self) -> list[Table]:
        return [Table(schema, name, own == "1") for schema, name, own in self._rows(_TABLES)]

    def columns(self, relation: str, table: Table | None) -> list[Column]:
        nothing = f"SELECT * FROM {relation} LIMIT 0"
        with self._connection.cursor() as cursor:
            cursor.execute(nothing)
            fields = cursor.description
        asked = ", ".join(f"CHARSET(t.{self.quoted(field[0])})" for field in fields)
        [charsets] = self._rows(f"SELECT {asked} FROM (SELECT 1) o LEFT JOIN ({nothing}) t ON TRUE")
        checks = []  # MariaDB's JSON is text with a check
        if table is not None and self.product == "MariaDB":
            checks = [clause for (clause,) in self._rows(_CHECKS, table[:2])]
        return [
            (
                _JSON
                if f"json_valid({self.quoted(name)})" in checks
                else self._column(code, width, charset)
            )._replace(name=name)
            for (name, code, _, width, *_), charset in zip(fields, charsets, strict=True)
        ]

    def batches(self, sql: str) -> Iterator[Sequence[pa.Array]]:
        cursor = self._connection.cursor(self._driver.cursors.SSCursor)
        self._streaming = cursor
        cursor.execute(sql)
        return cursor_batches(cursor)

    def _column(self, code: int, width: int, charset: str) -> Column:
        codes = self._driver.constants.FIELD_TYPE
        if code == codes.TINY and width == 1:
            return _FLAG
        if code == codes.BIT:  # as PostgreSQL writes bits
            return Column("", pa.string(), "{} + 0", each(lambda n: f"{int(n):0{width}b}"))
        for names, column in _BY_TYPE.items():
            if any(code == getattr(codes, name) for name in names.split()):
                return column
        return Column("", pa.binary() if charset == "binary" else pa.string())

    def _rows(self, sql: str, values: Sequence[str] | None = None) -> list[tuple[Any, ...]]:
        with self._connection.cursor() as cursor:
            cursor.execute(sql, values)
            return list(cursor.fetchall())

    def _close(self) -> None:
        """The driver would fetch all the rows that are left, or complain that it cannot."""
        if (result := self._connection._result) is not None:
            result.unbuffered_active = False
        self._connection._force_close()


def _options(address: Address) -> dict[str, Any]:
    parts, settings = urlsplit(f"//{address.place}"), address.settings
    if set(settings) - {*_OPTIONS, *_SWITCHES, "charset"}:
        raise refusal(f"the URL of {address.name} takes only {listed([*_OPTIONS, *_SWITCHES])}")
    options: dict[str, Any] = {
        "host": parts.hostname,
        "port": parts.port or 3306,
        "user": unquote(address.user) or None,
        "password": unquote(address.password) or os.environ.get("MYSQL_PWD", ""),
        "database": unquote(parts.path[1:]) or None,
    }
    options |= {name: settings[name] for name in _OPTIONS if name in settings}
    options |= {n: settings[n].lower() not in ("0", "false") for n in _SWITCHES if n in settings}
    return options | {"password": options["password"].encode()}  # or it would go as Latin-1
