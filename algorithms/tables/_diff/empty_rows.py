"""Delimited text writes a row of nulls just as a spreadsheet writes an empty row, which is none.

So the reader skips such lines, and counts them. Here they stand for as many rows of nulls as the
other side has to spare. A row of nulls that is still left over is a difference like any other.
"""

from collections.abc import Mapping, Sequence

from algorithms.tables._diff.plan import Plan
from algorithms.tables._row_counts import RowCounts
from algorithms.tables._sources.reader import Watcher
from algorithms.tables.wording import plural
from sketches import Sketch


def settle_empty_rows(
    sketches: Sequence[Sketch], counts: Mapping[int, RowCounts], plan: Plan, watcher: Watcher
) -> None:
    """Adds the empty rows that match rows of nulls, and tells of those that match nothing."""
    if not plan.whole_rows or len(counts) < 2:
        return
    for sign in sorted(counts):
        ours, theirs = counts[sign], counts[-sign]
        matched = min(ours.empty_rows, theirs.null_rows - ours.null_rows)
        for sketch in sketches if matched > 0 else ():
            sketch.update([(None,) * len(plan.columns)], sign * matched)
        surplus = ours.empty_rows + ours.null_rows - theirs.empty_rows - theirs.null_rows
        if (unmatched := min(surplus, ours.empty_rows)) > 0:
            name, other = (plan.scans[side].reader.name for side in (sign, -sign))
            watcher.doubt(
                f"Not compared: {plural(unmatched, 'empty row')} that {name} has and {other} "
                "lacks. In delimited text, a row of nothing but nulls looks the same."
            )
