"""Tables that a program hands over: dataframes, and Arrow's tables and streams."""

import tempfile
from collections.abc import Mapping
from contextlib import ExitStack
from functools import partial
from typing import IO, Any

import pyarrow as pa

from algorithms.tables._sources.arrow import arrow_part, open_ipc
from algorithms.tables._sources.frames import from_frame
from algorithms.tables._sources.part import Source
from algorithms.tables._sources.streams import rewound
from algorithms.tables.wording import listed
from sketches._shared.arguments import show
from sketches._shared.keys import is_instance


def memory_source(name: str, data: Any, resources: ExitStack) -> Source:
    """A dataframe or an Arrow table. A stream is first copied to a temporary file."""
    try:
        if is_instance(data, "pandas", "DataFrame") or is_instance(data, "polars", "DataFrame"):
            return _table_source(name, *from_frame(name, data))
        if isinstance(data, pa.Table | pa.RecordBatch):
            return _table_source(name, pa.table(data), {})
        if not hasattr(data, "__arrow_c_stream__"):
            raise TypeError(
                f"{name} must be a path, a dataframe, an Arrow table or stream, or a sketch, "
                f"not {show(data)}"
            )
        spool = resources.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        _copy_stream(name, data, spool)
    except pa.ArrowException as error:
        raise ValueError(f"{name} cannot be read as an Arrow table: {error}") from error
    return Source(
        name, lambda stack, expected: open_ipc(name, rewound(spool), None)._replace(assumed=())
    )


def _table_source(name: str, table: pa.Table, refusals: Mapping[str, str]) -> Source:
    def batches(columns: list[str]) -> list[pa.RecordBatch]:
        for column in columns:
            if column in refusals:
                raise ValueError(refusals[column])
        return list(table.to_batches())

    part = partial(arrow_part, name, "", table.schema, batches, len(table))
    return Source(name, lambda stack, expected: part()._replace(assumed=()))


def _copy_stream(name: str, stream: Any, file: IO[bytes]) -> None:
    """A reader is not exported: that would read a batch of another schema as its declared one."""
    if not isinstance(stream, pa.RecordBatchReader):
        stream = pa.RecordBatchReader.from_stream(stream)
    schema, rows = stream.schema, 0
    with pa.ipc.new_stream(file, schema) as writer:
        for batch in stream:
            if (found := _typed_names(batch.schema)) != (declared := _typed_names(schema)):
                raise ValueError(
                    f"{name}, row {rows + 1}: a batch has the columns {listed(found)}, "
                    f"but its stream has {listed(declared)}. Cast each batch to the stream's schema"
                )
            writer.write_batch(pa.record_batch(batch.columns, schema=schema))
            rows += len(batch)


def _typed_names(schema: pa.Schema) -> list[str]:
    return [f"{field.name} ({field.type})" for field in schema]
