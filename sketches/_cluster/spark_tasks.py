"""What runs on Spark's executors. Each task gives rows of a group, its own number, and a file."""

from collections.abc import Iterable, Iterator
from itertools import chain, groupby, islice
from operator import itemgetter
from typing import Any, NamedTuple

import pyarrow as pa

from sketches._cluster.partitions import Sketcher, Updates

_BATCH_BYTES = 2**23

Files = Iterable[tuple[tuple[Any, ...], bytes]]


class Layout(NamedTuple):
    """A batch has the key's columns, then the deltas unless all share one, then the groups."""

    key_names: list[str]
    is_row: bool
    shared_delta: int | None
    group_columns: int

    def updates(self, batch: Any) -> Updates:
        columns, width = batch.columns, len(self.key_names)
        keys = pa.record_batch(columns[:width], self.key_names) if self.is_row else columns[0]
        deltas = columns[width] if self.shared_delta is None else self.shared_delta
        groups = range(len(columns) - self.group_columns, len(columns))
        by = batch.select(groups) if len(groups) > 1 else columns[-1] if groups else None
        return Updates(keys, deltas, by)


def sketch_batches(sketcher: Sketcher, layout: Layout, batches: Iterator[Any]) -> Iterator[Any]:
    for first in islice(batches, 1):
        part = sketcher.sketch(map(layout.updates, chain([first], batches)))
        files: Files
        if layout.group_columns > 1:
            files = ((group, one.to_bytes()) for group, one in part.items())
        elif layout.group_columns:
            files = (((group,), one.to_bytes()) for group, one in part.items())
        else:
            files = [((), part.to_bytes())]
        yield from _batches(files, first.schema.types[first.num_columns - layout.group_columns :])


def merge_batches(sketcher: Sketcher, batches: Iterator[Any]) -> Iterator[Any]:
    """The rows of a group must come one after another."""
    for first in islice(batches, 1):
        files = chain.from_iterable(map(_files, chain([first], batches)))
        yield from _batches(_merged(sketcher, files), first.schema.types[:-2])


def _merged(sketcher: Sketcher, files: Files) -> Files:
    for group, rows in groupby(files, itemgetter(0)):
        same = (file for _, file in rows)
        ahead = list(islice(same, 2))
        if len(ahead) == 1:
            yield group, ahead[0]
        elif not (total := sketcher.merge(chain(ahead, same))).is_empty():
            yield group, total.to_bytes()


def _files(batch: Any) -> Files:
    *groups, _, files = (column.to_pylist() for column in batch.columns)
    return ((tuple(group), file) for *group, file in zip(*groups, files, strict=True))


def _batches(files: Files, group_types: list[Any]) -> Iterator[Any]:
    from pyspark import TaskContext

    task = TaskContext.get().partitionId()
    types = [*group_types, pa.int64(), pa.binary()]
    names = [*(f"group{place}" for place in range(len(group_types))), "task", "sketch"]
    for rows in _in_lots(files):
        columns = zip(*[(*group, task, file) for group, file in rows], strict=True)
        yield pa.record_batch(list(map(pa.array, columns, types)), names)


def _in_lots(files: Files) -> Iterator[Files]:
    lot, size = [], 0
    for group, file in files:
        lot.append((group, file))
        size += len(file)
        if size >= _BATCH_BYTES:
            yield lot
            lot, size = [], 0
    if lot:
        yield lot
