"""CSV, TSV and plain lists. Every value is text, and an empty one is null."""

from collections.abc import Collection, Iterator, Sequence
from functools import partial, reduce
from itertools import chain, islice

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from algorithms.tables._sources.part import EMPTY, Part, Piece, Rows, column_names, positions
from algorithms.tables._sources.text.dropped import dropped_lines
from algorithms.tables._sources.text.layout import Layout, detect
from algorithms.tables._sources.text.lines import Block, Text, decode
from algorithms.tables._table_file import SEPARATOR_NAMES, TableFile
from algorithms.tables.wording import Option, plural, refusal
from sketches._shared.arguments import show


def open_delimited(
    file: str, text: Text, options: TableFile, fallback: str | None, expected: Collection[str]
) -> Part:
    layout = detect(file, text.head, options, fallback, expected)
    if layout is None:
        text.require_blank(file)
        return EMPTY
    if layout.header:
        decode(file, Block(layout.header.record.text, layout.header.record.line))
    parser = _Parser(file, layout, options)

    def pieces(_: Sequence[str]) -> Iterator[Piece]:
        blocks = layout.dialect.whole_records(file, chain([layout.body], text.rest))
        return (partial(parser.parse, block) for block in blocks)

    schema = pa.schema([(name, pa.string()) for name in parser.names if name not in parser.unused])
    named = layout.header is not None or options.names is not None
    return Part(
        schema,
        pieces,
        _describe(layout, text.encoding, options),
        named,
        delimited=True,
        dropped=dropped_lines(layout, options, expected),
        empty_rows=parser.empty_rows,
    )


def _describe(layout: Layout, encoding: str, options: TableFile) -> list[str]:
    separator = layout.dialect.separator
    name = next((name for name, c in SEPARATOR_NAMES.items() if c == separator), repr(separator))
    words = ["one column" if layout.width == 1 else f"{name}-separated", encoding]
    if layout.skipped:
        words.append(f"{plural(layout.skipped, 'line')} skipped")
    words.append(f"header on line {layout.header.record.line}" if layout.header else "no header")
    if layout.dialect.padded and not options.trim:
        words.append("spaces after separators ignored")
    return words


class _Parser:
    """Arrow parses a block that has nothing odd in it. Python parses or refuses the others."""

    def __init__(self, file: str, layout: Layout, options: TableFile) -> None:
        self._file, self._dialect, self._options = file, layout.dialect, options
        header = layout.header.cells if layout.header else positions(layout.width)
        self.names = column_names(file, header, options.names)
        self.unused = [  # as a separator at the end of each line leaves
            name
            for index, name in enumerate(self.names)
            if options.names is None
            and not header[index].strip()
            and not any(row[index].strip() for row in layout.sample)
        ]
        self.empty_rows = [layout.empty_rows]
        self._header = None
        if layout.header and layout.header.filled and options.header is None:
            self._header = self._dialect.values(layout.header.record.text)

    def parse(self, block: Block) -> Rows:
        batch = self._parse_plain(block.data)
        if batch is None:
            decode(self._file, block)
            found = self._rows(block, self.empty_rows)
            columns = list(zip(*(fields for _, fields in found), strict=True))
            arrays = [pa.array(column, pa.string()) for column in columns]
            batch = pa.record_batch(
                arrays or [pa.nulls(0, pa.string())] * len(self.names), self.names
            )
        rows = Rows(batch.drop_columns(self.unused), partial(self._locate, block))
        for name in self.unused:
            if batch[name].null_count < len(batch):
                raise refusal(
                    f"{rows.locate(pc.indices_nonzero(batch[name].is_valid())[0].as_py())}, "
                    f"column {name}: a value in a column with no name. Name it with ",
                    Option("names"),
                )
        return rows

    def _parse_plain(self, data: bytes) -> pa.RecordBatch | None:
        dialect = self._dialect
        delimiter = dialect.separator or "\x1f"
        quoted = dialect.quotes and b'"' in data
        if (quoted and dialect.padded) or self._may_hold_comment(data):
            return None
        try:
            table = csv.read_csv(
                pa.py_buffer(data),
                csv.ReadOptions(
                    use_threads=False, block_size=len(data) + 1, column_names=self.names
                ),
                csv.ParseOptions(
                    delimiter=delimiter,
                    quote_char='"' if quoted else False,
                    newlines_in_values=quoted,
                    ignore_empty_lines=len(self.names) > 1,
                ),
                csv.ConvertOptions(
                    column_types=dict.fromkeys(self.names, pa.string()),
                    null_values=[""],
                    strings_can_be_null=True,
                    quoted_strings_can_be_null=not dialect.quoted_empty_is_text,
                ),
            )
        except pa.ArrowInvalid:
            return None
        if not len(table):
            return None
        batch = table.combine_chunks().to_batches()[0]
        if self._may_hold_header(batch, data) or self._holds_blank_line(batch, data):
            return None
        if dialect.padded:
            batch = pa.record_batch([_unpad(column) for column in batch.columns], self.names)
        if all(column.null_count for column in batch.columns):
            filled = reduce(pc.or_, (column.is_valid() for column in batch.columns))
            self.empty_rows.append(filled.false_count)
            batch = batch.filter(filled)
        return batch

    def _may_hold_comment(self, data: bytes) -> bool:
        if self._options.comments is False or b"#" not in data:
            return False
        start = b"#" if self._options.comments else b"# "
        return data.startswith(start) or b"\n" + start in data or b"\r" + start in data

    def _may_hold_header(self, batch: pa.RecordBatch, data: bytes) -> bool:
        if not self._header:
            return False
        index, name = next((index, name) for index, name in enumerate(self._header) if name)
        if self._dialect.padded:
            return name in data
        return bool(pc.equal(batch[index], pa.scalar(name, pa.string())).true_count)

    def _holds_blank_line(self, batch: pa.RecordBatch, data: bytes) -> bool:
        """With several columns a line of spaces is ragged, so Arrow has refused it already."""
        return (
            len(self.names) == 1
            and any(space in data for space in b" \t\v\f")
            and bool(pc.ascii_is_space(batch[0]).true_count)
        )

    def _rows(self, block: Block, empty: list[int]) -> Iterator[tuple[int, list[bytes | None]]]:
        """Each row of data with the number of its line. `empty` gets the count of empty ones."""
        comments, width, count = self._options.comments, len(self.names), 0
        for _, line, text, _ in self._dialect.records(block):
            if comments and text.startswith(b"#"):
                continue
            fields = self._dialect.values(text)
            if fields.count(None) == len(fields) or (len(fields) == 1 and text.isspace()):
                count += fields.count(None) == width
                continue
            if comments is None and text.startswith(b"#"):
                if len(fields) != width and (len(fields) == 1 or text.startswith(b"# ")):
                    continue
                if text.startswith(b"# "):
                    raise refusal(
                        f"{self._file}, line {line}: this could be a comment or a row. Pass ",
                        Option("comments", True),
                        " to skip lines that start with #, or ",
                        Option("comments", False),
                        " to keep them",
                    )
            if len(fields) != width:
                raise self._ragged(line, text, len(fields))
            if fields == self._header:
                raise refusal(
                    f"{self._file}, line {line}: the header comes again, as when files are joined. "
                    "Give the parts as a folder, or pass ",
                    Option("header", True),
                    " if this line is data",
                )
            yield line, fields
        empty.append(count)

    def _ragged(self, line: int, text: bytes, count: int) -> ValueError:
        width = len(self.names)
        column = f"{count + 1} ({self.names[count]})" if count < width else width + 1
        return refusal(
            f"{self._file}, line {line}, column {column}: the row has {plural(count, 'field')}, "
            f"but the table has {width}: {show(text[:200].decode(errors='replace'))}. Mend the "
            "row, or correct the layout with ",
            Option("separator"),
            ", ",
            Option("skip_lines"),
            " or ",
            Option("input_format", "list"),
        )

    def _locate(self, block: Block, row: int) -> str:
        line, _ = next(islice(self._rows(block, []), row, None))
        return f"{self._file}, line {line}"


def _unpad(column: pa.Array) -> pa.Array:
    column = pc.ascii_ltrim(column, " ")
    return pc.if_else(pc.equal(column, ""), None, column)
