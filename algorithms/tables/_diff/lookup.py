"""Step 5: finds in the tables the rows of which the sketch kept only a part."""

from contextlib import closing

import numpy as np

from algorithms.tables._diff.plan import Plan
from algorithms.tables._readout import key_fields
from algorithms.tables._result import Row, reading_order
from algorithms.tables._scan import Scan
from algorithms.tables._sources.part import Rows
from sketches import Entries, HashedKey, Sketch
from sketches._shared.keys import IdSet, row_fields
from sketches._shared.sketching import ids_of

_Fields = tuple[str | None, ...]


def look_up(sketch: Sketch, entries: Entries, plan: Plan) -> tuple[list[Row], list[Row]]:
    """The removed and the added rows, sorted. Those of a side that is a table are whole."""
    found = _whole_rows(sketch, entries, plan)
    removed: list[Row] = []
    added: list[Row] = []
    for key, count in entries.items():
        cut = isinstance(key, HashedKey) and key.truncated
        if cut and key.digest not in found:
            row = Row(key.fields, abs(count), truncated=True, digest=key.digest)
        else:
            row = Row(found[key.digest] if cut else key_fields(key), abs(count))
        (added if count > 0 else removed).append(row)
    for rows in (removed, added):
        rows.sort(key=lambda row: reading_order(row.fields))
    return removed, added


def _whole_rows(sketch: Sketch, entries: Entries, plan: Plan) -> dict[int, _Fields]:
    """From digest to row, for the truncated entries that belong to a side that is a table."""
    found: dict[int, _Fields] = {}
    for sign, scan in plan.scans.items():
        wanted = [
            key
            for key, count in entries.items()
            if isinstance(key, HashedKey) and key.truncated and count * sign > 0
        ]
        if wanted:
            rows = _search(sketch, wanted, scan)
            if len(rows) < len(wanted) and not plan.saved:
                raise ValueError(f"{scan.reader.name} changed while it was being read")
            found |= rows
    return found


def _search(sketch: Sketch, wanted: list[HashedKey], scan: Scan) -> dict[int, _Fields]:
    digests = IdSet(ids_of(sketch, wanted))

    def search(rows: Rows) -> dict[int, _Fields]:
        if not len(rows.batch):
            return {}
        ids = ids_of(sketch, rows.batch)
        places = np.flatnonzero(digests.contains(ids))
        words = ids[places].tolist()
        distinct = {high << 64 | low: int(i) for (low, high), i in zip(words, places, strict=True)}
        if not distinct:
            return {}
        return dict(
            zip(distinct, row_fields(rows.batch.take(list(distinct.values()))), strict=True)
        )

    found: dict[int, _Fields] = {}
    with closing(scan.map(search)) as results:
        for rows in results:
            found |= rows
            if len(found) == len(wanted):
                break
    return found
