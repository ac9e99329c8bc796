"""DuckDB files."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack

import pyarrow as pa

from algorithms.tables._sources.databases.database import NUMBER, Column, Database, Table
from algorithms.tables._sources.databases.finishing import read_as, with_infinities
from algorithms.tables._sources.drivers import driver

_BATCH_ROWS = 2**14
_BASE_MIB = 192
_TABLES = """
    SELECT table_schema, table_name, table_schema = 'main' FROM information_schema.tables
    WHERE table_catalog = current_database()"""
_TEXT = Column("", pa.string(), "{}::VARCHAR")
_NOT_IN_ARROW = {
    "HUGEINT": _TEXT._replace(type=NUMBER),
    "UHUGEINT": _TEXT._replace(type=NUMBER),
    "BIGNUM": _TEXT._replace(type=NUMBER),
    "INTERVAL": _TEXT._replace(type=pa.month_day_nano_interval(), finish=read_as("interval")),
    "JSON": _TEXT._replace(type=pa.json_(), finish=read_as("json")),
    "BOOLEAN": Column("", pa.bool_()),
}


def is_database(path: str) -> bool:
    with open(path, "rb") as file:
        return has_mark(file.read(20))


def has_mark(start: bytes) -> bool:
    return start[8:12] == b"DUCK" and start[16:20] == bytes(4)


class DuckDb(Database):
    product = "DuckDB"

    def __init__(self, path: str, resources: ExitStack) -> None:
        """In an engine of its own, so that these settings reach none of the program's."""
        config = {"autoinstall_known_extensions": False, "arrow_lossless_conversion": True}
        engine = driver("duckdb", "duckdb", "a DuckDB file").connect(config=config)
        self._connection = resources.enter_context(engine)
        literal = path.replace("'", "''")
        engine.execute(f"ATTACH '{literal}' AS source (READ_ONLY); USE source")
        engine.execute("SET enable_progress_bar = false; SET threads = 2")
        engine.execute("BEGIN TRANSACTION READ ONLY")

    def tables(self) -> list[Table]:
        return [Table(*row) for row in self._connection.execute(_TABLES).fetchall()]

    def relation(self, table: Table) -> str:
        return f"source.{super().relation(table)}"

    def columns(self, relation: str, table: Table | None) -> list[Column]:
        nothing = f"SELECT * FROM {relation} LIMIT 0"
        if len(self._connection.extract_statements(nothing)) != 1:
            raise ValueError("the query must be a single statement")
        result = self._connection.sql(nothing)
        types = list(map(str, result.types))
        schema = result.to_arrow_reader().read_all().schema
        if table is not None:  # or it keeps every block that it has read. A query may need more
            self._connection.execute(f"SET memory_limit = '{_BASE_MIB + 4 * len(types)}MiB'")
        return [_column(field, name) for field, name in zip(schema, types, strict=True)]

    def batches(self, sql: str) -> Iterator[Sequence[pa.Array]]:
        for batch in self._connection.sql(sql).to_arrow_reader(_BATCH_ROWS):
            yield batch.columns


def _column(field: pa.Field, type_name: str) -> Column:
    kind = field.type
    if type_name in _NOT_IN_ARROW:
        return _NOT_IN_ARROW[type_name]._replace(name=field.name)
    if pa.types.is_date32(kind) or pa.types.is_timestamp(kind):
        return Column(field.name, kind, finish=with_infinities)
    if pa.types.is_union(kind) or (isinstance(kind, pa.BaseExtensionType) and kind != pa.uuid()):
        return _TEXT._replace(name=field.name)
    return Column(field.name, kind)
