"""Finds in a table the rows that have given digests."""

from contextlib import closing
from typing import TypeAlias

import numpy as np

from algorithms.tables._scan import Scan
from algorithms.tables._sources.part import Rows
from sketches import Sketch
from sketches._shared.arrays import U64
from sketches._shared.keys import IdSet, row_fields
from sketches._shared.sketching import ids_of

Fields: TypeAlias = tuple[str | None, ...]


def digests_of(ids: U64) -> list[int]:
    return [high << 64 | low for low, high in ids.tolist()]


def find_rows(like: Sketch, wanted: U64, scan: Scan) -> dict[int, Fields]:
    """From digest to row, for those of the `wanted` ids of `like` that the table has."""
    members = IdSet(wanted)

    def search(rows: Rows) -> dict[int, Fields]:
        if not len(rows.batch):
            return {}
        ids = ids_of(like, rows.batch)
        places = np.flatnonzero(members.contains(ids))
        distinct = dict(zip(digests_of(ids[places]), places.tolist(), strict=True))
        if not distinct:
            return {}
        return dict(
            zip(distinct, row_fields(rows.batch.take(list(distinct.values()))), strict=True)
        )

    found: dict[int, Fields] = {}
    with closing(scan.map(search)) as results:
        for rows in results:
            found |= rows
            if len(found) == len(wanted):
                break
    return found
