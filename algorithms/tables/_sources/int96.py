"""The timestamps of Spark and Hive, which hold nanoseconds of any year in 96 bits.

Arrow reads them into 64: as nanoseconds that wrap outside 1677 to 2262, or as microseconds. The two
readings together give the whole value.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import pyarrow as pa

from sketches._shared.keys import instant_text


def int96_batches(
    file: str, batches: Iterator[pa.RecordBatch], coarse: Any, size: int, group: int
) -> Iterator[pa.RecordBatch]:
    """Mends `batches`, of `size` rows of a row group, from the file opened for microseconds."""
    again, names = None, []
    for batch in batches:
        if again is None:
            unchanged = {(field.name, field.type) for field in coarse.schema_arrow}
            names = [f.name for f in batch.schema if (f.name, f.type) not in unchanged]
            again = coarse.iter_batches(size, [group], names)
        micros = next(again) if names else None
        arrays = [
            _whole(file, name, array, micros[name])
            if micros is not None and name in names
            else array
            for name, array in zip(batch.schema.names, batch.columns, strict=True)
        ]
        yield pa.record_batch(arrays, batch.schema.names)


def _whole(file: str, name: str, nanos: pa.Array, micros: pa.Array) -> pa.Array:
    if not pa.types.is_timestamp(nanos.type):
        with suppress(pa.ArrowInvalid):
            micros.cast(nanos.type)  # refuses what has wrapped
            return nanos
        if micros.cast(nanos.type, safe=False).equals(nanos):
            return micros
        raise ValueError(
            f"{file}, column {name}: nested INT96 timestamps cannot be read if they have both "
            "nanoseconds and years outside 1677 to 2262. Write the file with 64-bit timestamps"
        )
    fine, rough = (array.cast(pa.int64()).fill_null(0).to_numpy() for array in (nanos, micros))
    rest = fine - rough * 1000  # wraps just as `fine` did
    if not rest.any():
        return micros
    if (abs(rough) < 2**63 // 1000).all():
        return nanos
    texts = [
        instant_text(1000 * us + ns, 9)
        for us, ns in zip(rough.tolist(), rest.tolist(), strict=True)
    ]
    return pa.array(texts, mask=nanos.is_null().to_numpy(zero_copy_only=False))
