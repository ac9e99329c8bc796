"""One table of every usual type, and how each store is given it, by that store's own means."""

import json
import sqlite3
from contextlib import closing
from datetime import UTC, date, datetime, time, timedelta, timezone
from decimal import Decimal
from typing import Any, NamedTuple
from uuid import UUID

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from algorithms.tables import TableFile


class Column(NamedTuple):
    postgres: str
    mariadb: str
    sqlite: str
    duckdb: str
    arrow: pa.DataType
    values: list[Any]
    """The second is the least edit of the first."""


TINY = timedelta(microseconds=1)
NOON = datetime(2024, 2, 29, 12, 30, 15, 250000)
ZONED = NOON.replace(tzinfo=timezone(timedelta(hours=-7)))
SINGLES = np.array([0.1, 0.10000001, -3.4028234e38, 1.1754944e-38, 16777216, 0], np.float32)
COLUMNS = {
    "flag": Column("bool", "BOOL", "BOOLEAN", "BOOL", pa.bool_(), [True, False]),
    "small": Column("int2", "SMALLINT", "INT", "INT2", pa.int16(), [7, 8, -(2**15), 2**15 - 1, 0]),
    "big": Column(
        *("int8", "BIGINT", "INTEGER", "INT8", pa.int64()), [2**63 - 1, 2**63 - 2, -(2**63), 0]
    ),
    "huge": Column(
        *("numeric", "BIGINT UNSIGNED", "TEXT", "UHUGEINT", pa.decimal128(20)),
        [Decimal(2**64 - 1), Decimal(2**64 - 2), Decimal(0), Decimal(1000)],
    ),
    "amount": Column(
        *("numeric(38,10)", "DECIMAL(38,10)", "TEXT", "DECIMAL(38,10)", pa.decimal128(38, 10)),
        [
            Decimal(text)
            for text in ["9" * 28 + ".9999999999", "9" * 28 + ".9999999998", "12.50", "-1e-10", "0"]
        ],
    ),
    "single": Column("float4", "FLOAT", "REAL", "FLOAT", pa.float32(), SINGLES.tolist()),
    "wide": Column(
        *("float8", "DOUBLE", "REAL", "DOUBLE", pa.float64()),
        [0.3, 0.1 + 0.2, 1.7976931348623157e308, -5e-324, 2.0**63, 1e-7],
    ),
    "words": Column(
        *("text", "TEXT", "TEXT", "TEXT", pa.string()),
        ["a", "a ", "", "NULL", "\\N", "tab\tline\nquote\"'\\,%s", "naïve 東京 🙂", "x" * 5000],
    ),
    "raw": Column(
        *("bytea", "BLOB", "BLOB", "BLOB", pa.binary()), [b"\0", b"\0\0", b"", bytes(range(256))]
    ),
    "day": Column(
        *("date", "DATE", "DATE", "DATE", pa.date32()),
        [date(2024, 2, 29), date(2024, 3, 1), date.min, date.max, date(1969, 12, 31)],
    ),
    "moment": Column(
        *("timestamp", "DATETIME(6)", "DATETIME", "TIMESTAMP", pa.timestamp("us")),
        [NOON, NOON + TINY, datetime.min, datetime.max, datetime(1970, 1, 1) - TINY],
    ),
    "zoned": Column(
        *("timestamptz", "TIMESTAMP(6) NULL", "TIMESTAMP", "TIMESTAMPTZ"),
        pa.timestamp("us", "UTC"),
        [ZONED, ZONED + TINY, datetime(2038, 1, 19, tzinfo=UTC)],
    ),
    "clock": Column(
        *("time", "TIME(6)", "TIME", "TIME", pa.time64("us")),
        [time(9, 5), time(9, 5, 0, 1), time.min, time.max, time(10, 0, 10, 500000)],
    ),
    "span": Column(
        *("interval", "TEXT", "INTERVAL", "INTERVAL", pa.duration("us")),
        [timedelta(1, 2), timedelta(1, 2, 1), timedelta(0), timedelta(-3), timedelta(365_000)],
    ),
    "uid": Column(
        *("uuid", "CHAR(36)", "UUID", "UUID", pa.uuid()),
        [UUID(int=n) for n in (2**128 - 1, 2**128 - 2, 0, 3**80)],
    ),
    "doc": Column(
        *("jsonb", "JSON", "JSON", "JSON", pa.json_()),
        [{"b": [1, None], "a": 0.5}, {"b": [1], "a": 0.5}, {}, [], {"é": {"n": 2**70, "s": '"'}}],
    ),
    "numbers": Column(
        *("int8[]", "JSON", "JSON", "INT8[]", pa.list_(pa.int64())),
        [[1, 2], [2, 1], [], [None, -(2**63)]],
    ),
    "tags": Column(
        *("text[]", "JSON", "JSON", "TEXT[]", pa.list_(pa.string())),
        [["NULL"], [None], ["", "a,b", '{"\\}', " "], []],
    ),
}
_EXTREMES = max(len(column.values) for column in COLUMNS.values()) + 1
EDITED = {_EXTREMES + index: name for index, name in enumerate(COLUMNS)}
"""From a row's id to the column in which the edited table differs there."""


def rows(*, edited):
    """Every value, nulls after them, and then one row for each edit."""
    columns = COLUMNS.items()
    table = [
        {"id": i} | {name: c.values[i] if i < len(c.values) else None for name, c in columns}
        for i in range(_EXTREMES)
    ]
    for i, changed in EDITED.items():
        table.append({"id": i} | {n: c.values[edited and n == changed] for n, c in columns})
    return table


def _text(value):
    if isinstance(value, list | dict):
        return json.dumps(value)
    if isinstance(value, timedelta):
        return f"P{value.days}DT{value.seconds}.{value.microseconds:06}S"
    return None if value is None else str(value)


def _plain(value):
    return value if isinstance(value, int | float | bytes) else _text(value)


def _definition(store):
    return ", ".join(["id INTEGER", *(f"{n} {getattr(c, store)}" for n, c in COLUMNS.items())])


def to_postgres(server, name, table):
    def literal(value):
        if isinstance(value, list) and value:
            return f"ARRAY[{', '.join(map(literal, value))}]"
        text = "\\x" + value.hex() if isinstance(value, bytes) else _text(value)
        return "NULL" if text is None else "'{}'".format(text.replace("'", "''"))

    def field(column, value):
        if column not in ("numbers", "tags"):
            return literal(_text(value) if column == "doc" else value)
        return f"{'ARRAY[]' if value == [] else literal(value)}::{COLUMNS[column].postgres}"

    values = ", ".join(f"({', '.join(field(*item) for item in row.items())})" for row in table)
    server.run(
        f"CREATE TABLE {name} ({_definition('postgres')}); INSERT INTO {name} VALUES {values}"
    )
    return TableFile(server.url, table=name)


def to_mariadb(server, name, table):
    def field(value):
        is_zoned = isinstance(value, datetime) and value.tzinfo
        return _plain(value.astimezone(UTC).replace(tzinfo=None) if is_zoned else value)

    server.run(f"SET GLOBAL time_zone = '+00:00'; CREATE TABLE {name} ({_definition('mariadb')})")
    marks = ", ".join(["%s"] * len(table[0]))
    server.run(f"INSERT INTO {name} VALUES ({marks})", [[*map(field, r.values())] for r in table])
    server.run("SET GLOBAL time_zone = '+05:45'")  # which must not matter to a reader
    return TableFile(server.url, table=name)


def to_sqlite(folder, name, table):
    with closing(sqlite3.connect(folder / "copies.sqlite")) as database, database:
        database.execute(f"CREATE TABLE {name} ({_definition('sqlite')})")
        insert = f"INSERT INTO {name} VALUES ({', '.join('?' * len(table[0]))})"
        database.executemany(insert, [[*map(_plain, row.values())] for row in table])
    return TableFile(folder / "copies.sqlite", table=name)


def to_duckdb(folder, name, table):
    import duckdb

    def field(column, value):
        return _text(value) if column in ("doc", "huge", "amount", "zoned") else value

    with duckdb.connect(folder / "copies.duckdb") as database:
        database.execute(f"CREATE TABLE {name} ({_definition('duckdb')})")
        insert = f"INSERT INTO {name} VALUES ({', '.join('?' * len(table[0]))})"
        database.executemany(insert, [[field(*item) for item in row.items()] for row in table])
    return TableFile(folder / "copies.duckdb", table=name)


def _arrow(table, as_text=()):
    def array(name):
        values = [row[name] for row in table]
        if name in as_text:
            return pa.array(map(_text, values), pa.string())
        if name in ("doc", "uid"):
            stored = [v if v is None else _text(v) if name == "doc" else v.bytes for v in values]
            return COLUMNS[name].arrow.wrap_array(
                pa.array(stored, COLUMNS[name].arrow.storage_type)
            )
        return pa.array(values, COLUMNS[name].arrow if name in COLUMNS else None)

    return pa.table({name: array(name) for name in table[0]})


def to_parquet(folder, name, table):
    parquet.write_table(_arrow(table), folder / f"{name}.parquet")
    return TableFile(folder / f"{name}.parquet")


def to_delta(folder, name, table):
    """It has no types for these four."""
    from deltalake import write_deltalake

    # Before 1.7, the writer cannot parse its own statistics of the widest decimals.
    write_deltalake(
        folder / name,
        _arrow(table, as_text=("clock", "span", "uid", "doc")),
        configuration={"delta.dataSkippingNumIndexedCols": "0"},
    )
    return TableFile(folder / name)
