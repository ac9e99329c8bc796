"""Tells which of the lines that were left out above a table's rows could as well be rows."""

from collections.abc import Collection

from algorithms.tables._sources.part import Dropped
from algorithms.tables._sources.text.header import Verdict, is_missing, is_usual_name, judge
from algorithms.tables._sources.text.layout import Layout, Row
from algorithms.tables._table_file import TableFile
from algorithms.tables.wording import Message, Option
from sketches._shared.keys import fold_name


def dropped_lines(layout: Layout, options: TableFile, expected: Collection[str]) -> list[Dropped]:
    """The comments, the titles and the header, in the file's order."""
    header, sample = layout.header, layout.sample
    sure = firm = False  # of the header: that it is no row, and that no row is above it
    if header:
        names = [fold_name(cell) for cell in header.cells]
        asked = options.header or any(name in expected and not name.isdecimal() for name in names)
        verdict = judge(header.cells, sample, ())
        has_gaps = any(
            is_missing(name) and any(row[index].strip() for row in sample)
            for index, name in enumerate(names)
            if index  # pandas leaves its index unnamed
        )
        sure = asked or (verdict == Verdict.SURE and not has_gaps and names[0][:1] != "#")
        usual = verdict >= Verdict.LIKELY and any(map(is_usual_name, names))
        firm = asked or usual or (sure and header.after_gap)

    def fits(row: Row) -> bool:
        if firm or len(row.cells) != layout.width:
            return False
        is_tag = row.record.text.startswith(b"#") and row.record.text.lstrip(b"#")[:1].strip()
        return bool(is_tag) or judge(row.cells, sample, ()) != Verdict.SURE

    def dropped(row: Row, keep: Option, drop: Option) -> Dropped:
        remedy = Message("Pass ", keep, " if it is one, or ", drop, " if not")
        could_be_data = not sure if row is header else fits(row)
        cells = tuple(cell.strip() for cell in row.cells)
        return Dropped(row.record.line, cells, remedy, row is header, could_be_data, bool(sample))

    lines = [
        dropped(row, Option("comments", False), Option("comments", True)) for row in layout.comments
    ]
    skips = Option("skip_lines", 0), Option("skip_lines", layout.skipped)
    lines += [dropped(row, *skips) for row in layout.titles]
    if header:
        lines.append(dropped(header, Option("header", False), Option("header", True)))
    return lines
