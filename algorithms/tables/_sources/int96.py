"""The timestamps of Spark and Hive, which hold nanoseconds of any year in 96 bits.

Arrow reads them into 64: as nanoseconds that wrap outside 1677 to 2262, or as microseconds. The two
readings together give the whole value.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa

from sketches._shared.keys import instant_text

_WRAP_MICROS, _WRAP_REST = divmod(2**64, 1000)


def int96_batches(
    file: str, batches: Iterator[pa.RecordBatch], coarse: Any, size: int, group: int
) -> Iterator[pa.RecordBatch]:
    """Mends `batches`, of `size` rows of a row group, from the file opened for microseconds."""
    again, names = None, []
    by_arrow = (coarse.metadata.created_by or "").startswith("parquet-cpp")
    for batch in batches:
        if again is None:
            unchanged = {(field.name, field.type) for field in coarse.schema_arrow}
            names = [f.name for f in batch.schema if (f.name, f.type) not in unchanged]
            again = coarse.iter_batches(size, [group], names)
        micros = next(again) if names else None
        arrays = [
            _whole(file, name, array, micros[name], by_arrow)
            if micros is not None and name in names
            else array
            for name, array in zip(batch.schema.names, batch.columns, strict=True)
        ]
        yield pa.record_batch(arrays, batch.schema.names)


def _whole(file: str, name: str, nanos: pa.Array, micros: pa.Array, by_arrow: bool) -> pa.Array:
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
    fits = abs(rough) < 2**63 // 1000
    if fits.all():
        return nanos
    missing = nanos.is_null().to_numpy(zero_copy_only=False)
    if by_arrow and (rough[rest != 0] <= _WRAP_MICROS).all():
        # Older versions of Arrow wrote a negative time of day before 1970, which reads 2^64 ns too
        # late. No type of Arrow's has both nanoseconds and such years, so that is how it shows.
        if not np.isin(rest, (0, _WRAP_REST)).all():
            return nanos
        return pa.array(rough - _WRAP_MICROS * (rest != 0), micros.type, mask=missing)
    texts = [
        instant_text(1000 * us + ns, 9)
        for us, ns in zip(rough.tolist(), rest.tolist(), strict=True)
    ]
    return pa.array(texts, mask=missing)
