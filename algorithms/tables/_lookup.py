"""Finds in the tables the rows of which a sketch kept only a part."""

from collections.abc import Sequence
from contextlib import closing

import numpy as np

from algorithms.tables._reader.part import Rows
from algorithms.tables._reader.table import Table
from algorithms.tables._scan import scan
from algorithms.tables._sides import Plan, Side, tables
from sketches import Entries, HashedKey, Sketch
from sketches._shared.keys import IdSet, row_fields

Fields = tuple[str | None, ...]


def whole_rows(
    sketch: Sketch, entries: Entries, sides: Sequence[Side], plan: Plan
) -> dict[int, Fields]:
    """From digest to row, for the truncated entries that belong to a side that is a table."""
    found: dict[int, Fields] = {}
    for (name, table), sign in zip(sides, (-1, 1), strict=True):
        wanted = [
            key
            for key, count in entries.items()
            if isinstance(key, HashedKey) and key.truncated and count * sign > 0
        ]
        if wanted and isinstance(table, Table) and table.columns:
            rows = _search(sketch, wanted, table, plan)
            if len(rows) < len(wanted) and len(tables(sides)) == 2:
                raise ValueError(f"{name} changed while it was being read")
            found |= rows
    return found


def _search(sketch: Sketch, wanted: list[HashedKey], table: Table, plan: Plan) -> dict[int, Fields]:
    codec = sketch._codec
    digests = IdSet(codec.ids_of(wanted))

    def search(rows: Rows) -> dict[int, Fields]:
        if not len(rows.batch):
            return {}
        ids = np.concatenate([chunk().ids for chunk in codec.chunks(rows.batch, None)])
        places = np.flatnonzero(digests.contains(ids))
        words = ids[places].tolist()
        distinct = {high << 64 | low: int(i) for (low, high), i in zip(words, places, strict=True)}
        if not distinct:
            return {}
        return dict(
            zip(distinct, row_fields(rows.batch.take(list(distinct.values()))), strict=True)
        )

    found: dict[int, Fields] = {}
    with closing(scan(table.pieces(plan.columns, whole=plan.whole), search)) as results:
        for rows in results:
            found |= rows
            if len(found) == len(wanted):
                break
    return found
