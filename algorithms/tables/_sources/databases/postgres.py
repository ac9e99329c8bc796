"""PostgreSQL, through ADBC, which streams the binary form of `COPY`.

The driver is trusted only with the types that it gives whole. It flattens arrays of several
dimensions, for one, so the server writes those as text.
"""

import os
import struct
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from algorithms.tables._addresses import Address
from algorithms.tables._sources.databases.database import (
    BATCH_BYTES,
    NUMBER,
    Column,
    Database,
    Table,
)
from algorithms.tables._sources.databases.finishing import each, numbers, read_as, with_infinities
from algorithms.tables._sources.drivers import driver
from algorithms.tables._types import literals
from algorithms.tables._types.kinds import item_reader
from sketches._shared.keys import field_text, interval_text

_EPOCH_DAYS = 10_957  # the server counts from 2000-01-01
_SURELY_SHORT = 100  # far fewer digits than a number may have
_CONNECT_SECONDS = 30
_SETTINGS = ("DateStyle = ISO", "IntervalStyle = postgres", "bytea_output = hex")
_TABLES = """
    SELECT n.nspname::text, c.relname::text, pg_table_is_visible(c.oid)
    FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
    WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f') AND n.nspname !~ '^(pg_|information_schema$)'"""
_TYPE = """
    SELECT typname::text, typbasetype::int8, typrelid::int8, typdelim::text,
        CASE WHEN typcategory = 'A' AND typstorage <> 'p' THEN typelem::int8 ELSE 0 END,
        typtype = 'b'
    FROM pg_catalog.pg_type WHERE oid = {}"""
_MEMBERS = """
    SELECT attname::text, atttypid::int8 FROM pg_catalog.pg_attribute
    WHERE attrelid = {} AND attnum > 0 AND NOT attisdropped ORDER BY attnum"""


def _uuids(array: pa.Array) -> pa.Array:
    return pa.ExtensionArray.from_storage(pa.uuid(), array.cast(pa.binary(16)))


def _numerals(texts: pa.Array) -> pa.Array:
    """But for NaN and infinity, only the zeros after its decimals set the server's text apart."""
    has_letters = np.frombuffer(texts.buffers()[2] or b"", np.uint8).max(initial=0) > ord("9")
    if has_letters or (pc.max(pc.binary_length(texts)).as_py() or 0) > _SURELY_SHORT:
        return numbers(texts)
    trimmed = pc.ascii_rtrim(pc.ascii_rtrim(texts, "0"), ".")
    return pc.if_else(pc.match_substring(texts, "."), trimmed, texts)


def _interval(sent: bytes) -> str:
    microseconds, days, months = struct.unpack(">qii", sent)
    return interval_text(months, days, 1000 * microseconds)


_instants = partial(with_infinities, epoch=_EPOCH_DAYS * 86_400 * 10**6)
_AS_WRITTEN = Column("", pa.string(), "CASE WHEN {0} IS NOT NULL THEN concat({0}) END")
_COLUMNS = {
    column.name: column
    for column in [
        Column("bool", pa.bool_()),
        Column("int2", pa.int16()),
        Column("int4", pa.int32()),
        Column("int8", pa.int64()),
        Column("oid", pa.int64(), "{}::int8"),
        Column("float4", pa.float32()),
        Column("float8", pa.float64()),
        Column("numeric", NUMBER, "{}::text", _numerals),
        Column("money", NUMBER, "{}::numeric::text", _numerals),
        Column("text", pa.string()),
        Column("varchar", pa.string()),
        Column("bpchar", pa.string(), "{}::text"),  # without its padding
        Column("bytea", pa.binary()),
        Column("uuid", pa.uuid(), "uuid_send({})", _uuids),
        Column("date", pa.date32(), finish=partial(with_infinities, epoch=_EPOCH_DAYS)),
        Column("time", pa.time64("us")),
        Column("timestamp", pa.timestamp("us"), finish=_instants),
        Column("timestamptz", pa.timestamp("us", "UTC"), finish=_instants),
        Column("interval", pa.month_day_nano_interval(), "interval_send({})", each(_interval)),
        Column("json", pa.json_(), "{}::text", read_as("json")),
        Column("jsonb", pa.json_(), "{}::text", read_as("json")),
        Column("hstore", pa.json_(), "to_json({})::text", read_as("json")),
    ]
}


class Postgres(Database):
    product = "PostgreSQL"

    def __init__(self, address: Address, resources: ExitStack) -> None:
        adbc = driver("adbc_driver_postgresql", "postgres", self.product)
        self._manager = driver("adbc_driver_manager", "postgres", self.product)
        self._resources = resources
        database = resources.enter_context(adbc.connect(_url(address)))
        self._connection = resources.enter_context(self._manager.AdbcConnection(database))
        self._types: dict[int, tuple[Column, Callable[[str], Any]]] = {}
        self._run("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")
        for setting in (*_SETTINGS, "extra_float_digits = 3", "client_encoding = UTF8"):
            self._run(f"SET LOCAL {setting}")

    def tables(self) -> list[Table]:
        return [Table(*row) for row in self._rows(_TABLES)]

    def columns(self, relation: str, table: Table | None) -> list[Column]:
        if table is not None:  # for the text of ranges. A query's meaning may depend on the zone
            self._run("SET LOCAL TimeZone = UTC")
        nothing = f"SELECT * FROM {relation} LIMIT 0"
        one_row = f"FROM (SELECT 1) AS one LEFT JOIN ({nothing}) AS t ON true"
        named = f"SELECT json_object_keys(row_to_json(r)) FROM (SELECT t.* {one_row}) AS r"
        names = [name for (name,) in self._rows(named)]
        if len(set(names)) < len(names) or not names:
            return [Column(name, pa.null()) for name in names]  # which the caller refuses
        types = ", ".join(f"pg_typeof(t.{self.quoted(name)})::oid::int8" for name in names)
        [oids] = self._rows(f"SELECT {types} {one_row}")
        return [self._type(o)[0]._replace(name=name) for name, o in zip(names, oids, strict=True)]

    def batches(self, sql: str) -> Iterator[Sequence[pa.Array]]:
        stack = self._resources.enter_context(ExitStack())
        statement = stack.enter_context(self._manager.AdbcStatement(self._connection))
        statement.set_options(**{"adbc.postgresql.batch_size_hint_bytes": str(BATCH_BYTES)})
        statement.set_sql_query(sql)
        handle, _ = statement.execute_query()
        for batch in stack.enter_context(pa.RecordBatchReader.from_stream(handle)):
            yield batch.columns
        stack.close()

    def _run(self, sql: str) -> None:
        with self._manager.AdbcStatement(self._connection) as statement:
            statement.set_sql_query(sql)
            statement.execute_update()

    def _rows(self, sql: str) -> list[tuple[Any, ...]]:
        lists = ([array.to_pylist() for array in arrays] for arrays in self.batches(sql))
        return [row for columns in lists for row in zip(*columns, strict=True)]

    def _type(self, oid: int) -> tuple[Column, Callable[[str], Any]]:
        """How to fetch a column of this type, and how to read it inside an array or a record."""
        if oid not in self._types:
            self._types[oid] = self._look_up(oid)
        return self._types[oid]

    def _look_up(self, oid: int) -> tuple[Column, Callable[[str], Any]]:
        [(name, base, record, separator, element, is_basic)] = self._rows(_TYPE.format(oid))
        read: Callable[[str], Any]
        if base:
            return self._type(base)
        if element:
            inner, item = self._type(element)
            kind, read = pa.list_(inner.type), partial(literals.array, read=item, between=separator)
        elif record:
            members = {n: self._type(o)[1] for n, o in self._rows(_MEMBERS.format(record))}
            kind, read = pa.json_(), partial(literals.record, members=members)
        else:
            column = _COLUMNS.get(name, _AS_WRITTEN) if is_basic else _AS_WRITTEN
            if name == "bpchar":
                return column, lambda text: text.rstrip(" ")
            return column, str if name in ("money", "hstore") else item_reader(column.type)
        return Column("", kind, "{}::text", each(lambda text: field_text(read(text)))), read


def _url(address: Address) -> str:
    """Left alone, libpq would wait for ever for a server that does not answer."""
    query = address.query.replace("@", "%40")
    if "connect_timeout" not in address.settings and "PGCONNECT_TIMEOUT" not in os.environ:
        query = f"connect_timeout={_CONNECT_SECONDS}&{query}".removesuffix("&")
    return address._replace(query=query).url()
