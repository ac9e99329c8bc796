"""Finds, in the start of a delimited file, its separator and where and how its table begins."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from algorithms.tables._sources.text.dialect import Dialect, Record
from algorithms.tables._sources.text.header import Verdict, is_value, judge
from algorithms.tables._sources.text.lines import LINE, Block
from algorithms.tables._table_file import TableFile
from algorithms.tables.wording import Option, refusal
from sketches._shared.keys import fold_name

_SAMPLE_ROWS = 200
_SAMPLE_BYTES = 2**17
_MOST_TITLE_ROWS = 30
_DECLARED_SEPARATOR = re.compile(rb'"?sep=([ -~\t])"?[,;\t]*(?:\r\n?|\n)', re.IGNORECASE)
_LEADING_COMMENTS = re.compile(rb"(?:(?:#[^\r\n]*+|[ \t]*+)(?:\r\n?|\n|\Z))*+")
_PROSE_COMMENTS = re.compile(rb"(?:(?:#++(?:[ \t][^\r\n]*+)?|[ \t]*+)(?:\r\n?|\n|\Z))*+")


class Row(NamedTuple):
    record: Record
    cells: list[str]
    after_gap: bool
    """Whether an empty row stands right above it."""

    @property
    def filled(self) -> int:
        return sum(bool(cell.strip()) for cell in self.cells)


class Layout(NamedTuple):
    dialect: Dialect
    header: Row | None
    sample: list[list[str]]
    """The first rows of data that have the right width."""
    width: int
    body: Block
    """What is left of the head below the header."""
    skipped: int
    """Lines above the table."""
    titles: list[Row]
    comments: list[Row]
    """Those above the table that no option made comments."""
    empty_rows: int
    """How many lines above a table with no header could be its rows of nulls."""


def detect(
    file: str, head: Block, options: TableFile, fallback: str | None, expected: Collection[str]
) -> Layout | None:
    """`None` if there is no row. `fallback` is the separator that the file's name suggests."""
    separator = options.separator
    if declared := _DECLARED_SEPARATOR.match(head.data):
        separator, head = separator or declared[1].decode(), head.after(declared.end())
    table = head.after(_comments_end(head.data, options.comments))
    dialect = Dialect(
        separator,
        options.quotes,
        separator != " ",
        bool(options.comments),
        options.quoted_empty_is_text,
    )
    if options.input_format == "list":
        dialect = replace(dialect, separator=None)
    elif separator is None:
        dialect = _choose_separator(table, dialect, fallback)
    if not (rows := _sample(table, dialect)):
        return None
    comments = head.data[: len(head.data) - len(table.data)].rstrip()
    if options.comments is None and comments:
        last = head.after(max(comments.rfind(b"\n"), comments.rfind(b"\r")) + 1)
        with_last = _sample(last, dialect)
        if _is_header_not_comment(file, with_last, options.header, expected):
            table, rows = last, with_last
    above = Block(head.data[: len(head.data) - len(table.data)], head.line)
    remarks = _sample(above, dialect) if options.comments is None else []
    titles = rows[: _title_count(file, rows, expected)] if options.skip_lines is None else []
    rows = rows[len(titles) :]
    first, width = rows[0], len(rows[0].cells)
    dialect = replace(
        dialect, padded=dialect.padded and (options.trim or _is_padded(rows, dialect))
    )
    named = options.header
    if named is None:
        least = Verdict.UNSURE if options.names is None else Verdict.LIKELY
        named = first.record.sound and _judge(rows, expected) >= least
    body = table.after(first.record.start)
    above = Block(head.data[: len(head.data) - len(body.data)], head.line)
    if named and first.record.sound:
        line_end = LINE.match(body.data, len(first.record.text))
        body = body.after(line_end.end() if line_end else 0)
    sample = [row.cells for row in rows[named:] if len(row.cells) == width]
    return Layout(
        dialect,
        first if named else None,
        sample,
        width,
        body,
        first.record.line - 1,
        titles,
        remarks,
        0 if named else _count_empty(above, dialect, width),
    )


def _count_empty(block: Block, dialect: Dialect, width: int) -> int:
    sound = (record for record in dialect.records(block) if record.sound)
    return sum(dialect.values(record.text) == [None] * width for record in sound)


def _comments_end(data: bytes, comments: bool | None) -> int:
    """Where the leading comments end. A file of nothing but lines like `#ff0000` is data."""
    match = None if comments is False else _LEADING_COMMENTS.match(data)
    if match and match.end() == len(data) and comments is None:
        match = _PROSE_COMMENTS.match(data)
    return match.end() if match else 0


def _is_header_not_comment(
    file: str, rows: list[Row], header: bool | None, expected: Collection[str]
) -> bool:
    """Whether the first of `rows`, which starts with `#`, is a header like `#,name` or `#id,x`."""
    first, *below = rows
    if re.match(rb"#+( |$)", first.record.text) or not below:
        return False
    if len(first.cells) != len(below[0].cells):
        return False
    if any(row.record.text.startswith(b"#") for row in below):
        raise refusal(
            f"{file}, line {first.record.line}: lines that start with # could be comments or "
            "data. Pass ",
            Option("comments", True),
            " to skip them all, or ",
            Option("comments", False),
            " to keep them",
        )
    if len(first.cells) == 1 or header is False or _judge(below, expected) > Verdict.UNSURE:
        return False
    return first.cells[0] == "#" or _judge(rows, expected) > Verdict.UNSURE


def _sample(block: Block, dialect: Dialect) -> list[Row]:
    rows: list[Row] = []
    after_gap = False
    for record in islice(dialect.records(block), 100 * _SAMPLE_ROWS):
        if len(rows) == _SAMPLE_ROWS or (record.start > _SAMPLE_BYTES and len(rows) > 2):
            break
        if dialect.comments and record.text.startswith(b"#"):
            continue
        fields = (dialect if record.sound else Dialect(dialect.separator, False)).fields(
            record.text
        )
        row = Row(record, [field.decode(errors="replace") for field in fields], after_gap)
        quoted = dialect.quoted_empty_is_text and b'"' in record.text
        if not (after_gap := not (row.filled or quoted)):
            rows.append(row)
    return rows


def _choose_separator(block: Block, dialect: Dialect, fallback: str | None) -> Dialect:
    """The separator that splits the most rows alike, if it splits half of them."""
    best, best_score = replace(dialect, separator=fallback), (0.0, False, False, 0)
    for separator in "\t,;| ":
        if separator.encode() not in block.data:
            continue
        candidate = replace(dialect, separator=separator, padded=separator != " ")
        rows = _sample(block, candidate)
        if not (widths := Counter(len(row.cells) for row in rows if len(row.cells) > 1)):
            continue
        width, count = widths.most_common(1)[0]
        first = next(index for index, row in enumerate(rows) if len(row.cells) > 1)
        titles = first if rows[first].after_gap and first <= _MOST_TITLE_ROWS else 0
        if 2 * widths.total() < len(rows) - titles or not _is_plausible(rows, separator, fallback):
            continue
        sound = sum(row.record.sound for row in rows) / len(rows)
        if sound < 0.5 and separator != fallback:
            continue
        score = (sound * count / len(rows), separator == "\t", _is_natural(rows, separator), width)
        if score > best_score:
            best, best_score = candidate, score
    return best


def _is_plausible(rows: list[Row], separator: str, fallback: str | None) -> bool:
    """Spaces separate only numbers, and no separator is first seen below a one-word header."""
    if separator == " ":
        cells = [cell for row in rows[len(rows) > 1 :] for cell in row.cells]
        return fallback is None and all(
            re.fullmatch(r"[-+]?\d*\.?\d+(e[-+]?\d+)?", c) for c in cells
        )
    if len(rows[0].cells) > 1 or separator == fallback:
        return True
    return _count_titles(rows, ()) > 0 or any(row.after_gap for row in rows[1:_MOST_TITLE_ROWS])


def _is_natural(rows: list[Row], separator: str) -> bool:
    """False for commas that may all be decimal commas. It settles ties such as `1,5;2,5`."""
    return separator != "," or any(re.search(rb"(?<!\d),|,(?!\d)", row.record.text) for row in rows)


def _title_count(file: str, rows: list[Row], expected: Collection[str]) -> int:
    """Refuses to skip what could as well be the header and the first rows of the table."""
    count = _count_titles(rows, expected)
    first, start = rows[0], rows[count]
    if (
        count
        and first.filled == len(first.cells) == len(start.cells) > 1
        and _judge(rows, expected) >= Verdict.LIKELY
        and not any(fold_name(cell) in expected for cell in start.cells)
    ):
        raise refusal(
            f"{file}: the header could be on line {first.record.line} or on line "
            f"{start.record.line}. Pass ",
            Option("skip_lines", first.record.line - 1),
            " or ",
            Option("skip_lines", start.record.line - 1),
        )
    return count


def _count_titles(rows: list[Row], expected: Collection[str]) -> int:
    """How many rows are titles. Without a header below them, only a gap marks them as such."""
    gap = max((i for i, row in enumerate(rows[:_MOST_TITLE_ROWS]) if row.after_gap), default=0)
    widths = Counter(len(row.cells) for row in rows[gap:])
    width = max(widths, key=lambda width: (widths[width], width))
    for index, row in enumerate(rows[:_MOST_TITLE_ROWS]):
        if len(row.cells) != width:
            continue
        verdict, titles = _judge(rows[index:], expected), rows[:index]
        if not titles:
            if verdict == Verdict.SURE and row.filled >= width - 1 + (width == 2):
                return 0
            continue
        if any(is_value(fold_name(title.cells[0])) for title in titles):
            return 0
        words = all(title.filled == 1 < row.filled for title in titles)
        sparse = all(title.filled < row.filled for title in titles)
        if (
            (verdict == Verdict.SURE and row.after_gap)
            or (verdict >= Verdict.LIKELY and sparse)
            or (verdict == Verdict.UNSURE and sparse and row.after_gap)
            or (verdict == Verdict.UNSURE and words and (index == 1 or 4 * index < len(rows)))
            or (row.after_gap and words and all(len(title.cells) == 1 for title in titles))
        ):
            return index
    return 0


def _judge(rows: Sequence[Row], expected: Collection[str]) -> Verdict:
    first = rows[0].cells
    return judge(first, [row.cells for row in rows[1:] if len(row.cells) == len(first)], expected)


def _is_padded(rows: list[Row], dialect: Dialect) -> bool:
    """Whether a space follows every separator, but for those before a quote in the later rows."""
    first, *later = (dialect.raw_fields(row.record.text)[1:] for row in rows)
    fields = first + [field for row in later for field in row if not field.startswith(b'"')]
    return any(first) and all(field.startswith(b" ") for field in fields if field)
