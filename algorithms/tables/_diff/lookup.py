"""Step 5: finds in the tables the rows of which the sketch kept only a part."""

from algorithms.tables._diff.passes import search
from algorithms.tables._diff.plan import Plan
from algorithms.tables._readout import key_fields
from algorithms.tables._result import Row, reading_order
from algorithms.tables._search import Fields
from sketches import Entries, HashedKey, Sketch
from sketches._shared.sketching import ids_of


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


def _whole_rows(sketch: Sketch, entries: Entries, plan: Plan) -> dict[int, Fields]:
    """From digest to row, for the truncated entries that belong to a side that is a table."""
    cut = [(key, n) for key, n in entries.items() if isinstance(key, HashedKey) and key.truncated]
    wanted = {
        sign: ids_of(sketch, keys)
        for sign in plan.scans
        if (keys := [key for key, count in cut if count * sign > 0])
    }
    found: dict[int, Fields] = {}
    for sign, rows in search(sketch, wanted, plan).items():
        if len(rows) < len(wanted[sign]) and not plan.saved:
            raise ValueError(f"{plan.scans[sign].reader.name} changed while it was being read")
        found |= rows
    return found
