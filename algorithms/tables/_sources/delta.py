"""Delta Lake tables, at the version that is the latest when they are first opened."""

from collections.abc import Iterator, Mapping
from functools import partial

import pyarrow as pa

from algorithms.tables._addresses import Address
from algorithms.tables._sources.arrow import arrow_part
from algorithms.tables._sources.drivers import driver, reporting
from algorithms.tables._sources.part import Source
from algorithms.tables._table_file import TableFile

LOG = "_delta_log"


def delta_source(
    name: str,
    file: TableFile,
    storage: Mapping[str, str] | None = None,
    address: Address | None = None,
) -> Source:
    """`name` is a folder, or a URL with no password. Its engine streams; its dataset does not."""
    deltalake = driver("deltalake", "delta", "a Delta table")
    with reporting(f"cannot read the Delta table {name}", address):
        table = deltalake.DeltaTable(name, storage_options=storage)
        engine = deltalake.QueryBuilder().register("t", table)
        schema = pa.table(engine.execute("SELECT * FROM t LIMIT 0")).schema

    def batches(columns: list[str]) -> Iterator[pa.RecordBatch]:
        quoted = ", ".join('"{}"'.format(column.replace('"', '""')) for column in columns)
        with reporting(f"cannot read {name} to its end", address):
            yield from pa.RecordBatchReader.from_stream(engine.execute(f"SELECT {quoted} FROM t"))

    what = f"Delta table at version {table.version()}"
    part = partial(arrow_part, name, what, schema, batches, None, file.names)
    return Source(name, lambda stack, expected: part())
