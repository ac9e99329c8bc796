"""Arrow input as pieces and plain columns. Imported only when such input arrives."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from sketches._keys.pieces import Frame, Piece
from sketches._keys.refusals import Unreadable
from sketches._shared.arguments import show


def as_piece(source: Any) -> Piece:
    """An array, record batch or table. An array of structs is a table too."""
    if isinstance(source, pa.RecordBatch | pa.Table):
        return Frame(source.schema.names, source.columns, source.num_rows)
    if not isinstance(source, pa.Array | pa.ChunkedArray):
        source = pa.array(source)
    if pa.types.is_struct(source.type):
        return Frame([field.name for field in source.type], source.flatten(), len(source))
    return source


def stream(source: Any) -> Iterator[Piece]:
    if not isinstance(source, pa.RecordBatchReader):
        try:
            source = pa.RecordBatchReader.from_stream(source)
        except pa.ArrowInvalid as error:
            if "non-struct" not in str(error):
                raise
            return iter([pa.chunked_array(source)])  # pyarrow reads a lone column only whole
    return _batches(source)


def _batches(reader: Any) -> Iterator[Piece]:
    """A reader that is made from Python batches does not check them against its schema."""
    names, rows = reader.schema.names, 0
    for batch in reader:
        if batch.schema.names != names:
            raise ValueError(
                f"the batch at position {rows} has the columns {show(batch.schema.names)}, "
                f"but its stream has {show(names)}"
            )
        yield as_piece(batch)
        rows += len(batch)


def row_bytes(column: Any) -> float:
    """About how many bytes a row takes once the column is flat."""
    if isinstance(column, pa.ChunkedArray):
        return sum(row_bytes(chunk) * len(chunk) for chunk in column.chunks) / max(1, len(column))
    if pa.types.is_dictionary(column.type):
        return row_bytes(column.dictionary)
    if pa.types.is_run_end_encoded(column.type):
        return row_bytes(column.values)
    if _is_view(column.type) and len(column):
        lengths = np.frombuffer(column.buffers()[1], np.int32, 4 * len(column), 16 * column.offset)
        return 16 + float(lengths[::4].mean())
    return float(column.nbytes / max(1, len(column)))


def from_pandas(array: Any) -> Any:
    """A pandas extension array as an Arrow array, or `None` if its values fit no one type."""
    if hasattr(array, "categories") and array.categories.dtype == object:
        return None  # Arrow would coerce categories of mixed types
    try:
        return pa.array(array, from_pandas=True)
    except (pa.ArrowException, TypeError, ValueError, OverflowError):
        return None


def flat(column: Any) -> Any:
    """One array that holds its values directly: no chunks, dictionary, runs or views."""
    if isinstance(column, pa.ChunkedArray):
        chunks = [flat(chunk) for chunk in column.chunks]
        return chunks[0] if len(chunks) == 1 else pa.concat_arrays(chunks)
    kind = column.type
    if pa.types.is_dictionary(kind):
        return flat(column.dictionary).take(column.indices)
    if pa.types.is_run_end_encoded(kind):
        rows = np.arange(column.offset, column.offset + len(column))
        runs = np.searchsorted(column.run_ends.to_numpy(), rows, side="right")
        return flat(column.values).take(runs)
    if _is_view(kind):
        return column.cast(pa.large_string() if kind == pa.string_view() else pa.large_binary())
    name = getattr(kind, "extension_name", None)
    if name == "arrow.json":
        return flat(column.storage)
    if name == "arrow.bool8":
        return column.storage.cast(pa.bool_())
    return column


def is_numeric_text(kind: Any) -> bool:
    """Whether this is PostgreSQL's `numeric`, which ADBC gives as text."""
    is_opaque = getattr(kind, "extension_name", None) == "arrow.opaque"
    return is_opaque and kind.type_name == "numeric" and pa.types.is_string(kind.storage_type)


def is_written_out(kind: Any) -> bool:
    """Whether `arrow_texts` gives the text of a flat array of this type."""
    is_nested = pa.types.is_nested(kind) and not pa.types.is_union(kind)
    return is_nested or pa.types.is_interval(kind) or is_numeric_text(kind)


def to_list(column: Any) -> list[Any]:
    kind = column.type
    if pa.types.is_float16(kind):
        values = column.to_numpy(zero_copy_only=False)
        return [value if s.is_valid else None for value, s in zip(values, column, strict=True)]
    foreign = isinstance(kind, pa.BaseExtensionType) and kind != pa.uuid()
    if foreign or pa.types.is_nested(kind) or pa.types.is_interval(kind):
        return [Unreadable(f"type {kind}") if scalar.is_valid else None for scalar in column]
    try:
        listed: list[Any] = column.to_pylist()
    except (ValueError, OverflowError):
        return [_python_value(scalar) for scalar in column]
    return listed


def _python_value(scalar: Any) -> Any:
    try:
        return scalar.as_py()
    except UnicodeDecodeError:
        return Unreadable("invalid UTF-8")
    except (ValueError, OverflowError):
        return Unreadable(f"type {scalar.type}")


def _is_view(kind: Any) -> bool:
    return bool(pa.types.is_string_view(kind) or pa.types.is_binary_view(kind))
