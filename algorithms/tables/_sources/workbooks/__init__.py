"""A sheet of an Excel workbook. It is written out as CSV, whose reader finds titles and header."""

import tempfile
from collections.abc import Collection, Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from functools import cache
from typing import IO, Any
from zipfile import BadZipFile, ZipFile

import pyarrow as pa

from algorithms.tables._sources.drivers import driver, reporting
from algorithms.tables._sources.part import Part
from algorithms.tables._sources.streams import Stream, rewound
from algorithms.tables._sources.text.delimited import open_delimited
from algorithms.tables._sources.text.lines import read_text
from algorithms.tables._sources.workbooks.cells import SheetXml
from algorithms.tables._table_file import TableFile
from algorithms.tables.wording import Option, listed, refusal
from sketches._shared.arguments import show
from sketches._shared.keys import field_text

ZIP_MARK = b"PK\x03\x04"

_TYPES = {
    str: pa.string(),
    bool: pa.bool_(),
    int: pa.float64(),
    float: pa.float64(),
    date: pa.timestamp("ms"),
    datetime: pa.timestamp("ms"),
    time: pa.time64("us"),
    timedelta: pa.duration("ms"),
}


class Sheet:
    """It is converted once, and can be opened until the stream is closed."""

    def __init__(self, stream: Stream, options: TableFile) -> None:
        self._file = stream.name
        self._options = replace(options, separator=",", comments=False, quotes=True)
        self._csv = stream.resources.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        self._last_lines: dict[tuple[int, type], int] = {}
        """For each column and each type of value, the last line that has one."""
        content = stream.seekable()
        with _archive(self._file, content) as archive:
            calamine = driver("python_calamine", "excel", "a workbook")
            with reporting(f"{self._file} is damaged"):
                book = calamine.CalamineWorkbook.from_filelike(rewound(content))
            with closing(book):
                sheets = [
                    sheet.name
                    for sheet in book.sheets_metadata
                    if sheet.typ == calamine.SheetTypeEnum.WorkSheet
                ]
                self._name = _choose_sheet(self._file, sheets, options.table)
                with reporting(f"{self._file}, sheet {self._name}"):
                    self._write(_rows(book, self._name, SheetXml(archive, self._name)))

    def open(self, stack: ExitStack, expected: Collection[str]) -> Part:
        stream = Stream(self._file, rewound(self._csv), stack)
        text = read_text(stream, "utf-8", self._options.skip_lines or 0)
        part = open_delimited(self._file, text, self._options, ",", expected)
        part = part._replace(
            assumed=[f"sheet {self._name}", *(part.assumed[2:] if part.schema else part.assumed)],
            share_read=stream.share_read,
        )
        header = next((line.line for line in part.dropped if line.is_header), None)
        types = self._types(header or self._options.skip_lines or 0, has_header=bool(header))
        if len(types) != len(part.schema):
            return part
        return part._replace(schema=pa.schema(zip(part.schema.names, types, strict=True)))

    def _types(self, last_above: int, *, has_header: bool) -> list[pa.DataType]:
        """Of the columns that are in use: the type of all their values, or else text."""
        found: dict[int, set[pa.DataType]] = {}
        for (column, kind), line in self._last_lines.items():
            if line > last_above:
                found.setdefault(column, set()).add(_TYPES[kind])
            elif line == last_above and has_header:
                found.setdefault(column, set())
        return [found[c].pop() if len(found[c]) == 1 else pa.string() for c in sorted(found)]

    def _write(self, rows: Iterator[list[Any]]) -> None:
        line = 1
        for row in rows:
            fields = [""] * len(row)
            for column, value in enumerate(row):
                if value != "":
                    self._last_lines[column, type(value)] = line
                    fields[column] = _field(value)
            data = ",".join(fields).encode() + b"\n"
            self._csv.write(data)
            line += len(data.splitlines())


def _archive(file: str, content: IO[bytes]) -> ZipFile:
    try:
        archive = ZipFile(content)
    except BadZipFile:
        raise ValueError(f"{file} is damaged, cut short or not an xlsx workbook") from None
    if "xl/workbook.xml" not in archive.namelist():
        raise ValueError(
            f"{file} is a ZIP archive, but no xlsx workbook. Unpack it, or save it as xlsx or CSV"
        )
    return archive


def _choose_sheet(file: str, names: list[str], wanted: str | None) -> str:
    """A lone sheet is taken whatever its name, which may be that of the other side's table."""
    if len(names) == 1:
        return names[0]
    if wanted is None:
        raise refusal(
            f"{file} has several sheets: {listed(names)}. Choose one with ", Option("table")
        )
    for name in names:
        if name.casefold() == wanted.casefold():
            return name
    raise ValueError(f"{file} has no sheet {show(wanted)}, only {listed(names)}")


def _rows(book: Any, name: str, xml: SheetXml) -> Iterator[list[Any]]:
    """From the sheet's first row, and from its first column that is in use."""
    errors, negative_numbers = xml.errors(), cache(xml.negative_numbers)
    sheet = book.get_sheet_by_name(name)
    if sheet.start is None:
        return
    left = sheet.start[1]
    for index, row in enumerate(sheet.iter_rows()):
        if errors:
            row = [errors.get((index, left + column), value) for column, value in enumerate(row)]
        for column, value in enumerate(row) if time in map(type, row) else ():
            if type(value) is time and (cell := negative_numbers().get((index, left + column))):
                raise ValueError(f"{cell} holds a date before 1900. Save it as text")
        yield row


def _field(value: Any) -> str:
    if isinstance(value, str):
        return '"' + value.replace('"', '""') + '"'
    return field_text(value) or ""
