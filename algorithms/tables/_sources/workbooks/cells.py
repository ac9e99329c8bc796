"""Finds in a sheet's XML what calamine would read as an empty cell or as midnight, in silence."""

import posixpath
import re
from collections.abc import Iterator
from xml.etree import ElementTree
from zipfile import ZipFile

MOST_CELLS = 50_000_000
"""In the rectangle around a sheet's values, all of which calamine holds in memory."""

_CELL = rb'<(?:\w+:)?c (?=[^>]*?\br="([A-Z]{1,3})(\d+)")'
_FILLED = re.compile(rb' r="([A-Z]{1,3})(\d+)"[^>/]*>\s*<(?!/)')
_ERROR = re.compile(_CELL + rb'[^>]*?\bt="e"[^>/]*>[^#]*?v>(#[^<]*)')
_NEGATIVE = re.compile(_CELL + rb"[^>/]*>\s*(?:<(?:\w+:)?f\b[^<]*(?:</(?:\w+:)?f>)?)?<[\w:]+>-")
_NO_RESULT = re.compile(
    _CELL + rb'(?![^>]*\bt="str")[^>/]*>\s*<(?:\w+:)?f\b[^<]*+(?:</(?:\w+:)?f>)?\s*'
    rb"(?:<(?:\w+:)?v\s*/>|<(?:\w+:)?v></|</(?:\w+:)?c>)"
)


class SheetXml:
    """Places are a row and a column, counted from 0."""

    def __init__(self, archive: ZipFile, sheet: str) -> None:
        self._archive = archive
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        entry = next(e for e in book.iterfind("{*}sheets/{*}sheet") if e.get("name") == sheet)
        link = next(value for name, value in entry.items() if name.endswith("}id"))
        target = next(e.attrib["Target"] for e in links if e.get("Id") == link)
        self._path = posixpath.normpath(posixpath.join("/xl", target))[1:]

    def errors(self) -> dict[tuple[int, int], str]:
        """Such as `#N/A`. Refuses a sheet that is too large, or has a formula with no result."""
        errors: dict[tuple[int, int], str] = {}
        rows = columns = 0
        for chunk in self._chunks():
            if cells := _FILLED.findall(chunk):
                rows = max(rows, int(cells[-1][1]))
                columns = max(columns, *(_column(c) + 1 for c in {c for c, _ in cells}))
            if rows * columns > MOST_CELLS:
                raise ValueError(
                    f"its values span {rows:,} rows and {columns:,} columns, and the limit is "
                    f"{MOST_CELLS:,} cells. Clear any stray cell, or save the sheet as CSV"
                )
            if re.search(rb"[<:]f[ >/]", chunk) and (found := _NO_RESULT.search(chunk)):
                raise ValueError(
                    f"the formula in {(found[1] + found[2]).decode()} has no saved result. "
                    "Open the workbook in a spreadsheet program, and save it"
                )
            for column, row, text in _ERROR.findall(chunk) if b't="e"' in chunk else ():
                errors[int(row) - 1, _column(column)] = text.decode()
        return errors

    def negative_numbers(self) -> dict[tuple[int, int], str]:
        """The names of their cells."""
        return {
            (int(row) - 1, _column(column)): (column + row).decode()
            for chunk in self._chunks()
            for column, row in _NEGATIVE.findall(chunk)
        }

    def _chunks(self) -> Iterator[bytes]:
        """Each ends with a row."""
        pending = b""
        with self._archive.open(self._path) as file:
            while chunk := file.read(2**20):
                whole, end, rest = chunk.rpartition(b"row>")
                if end:
                    yield pending + whole + end
                    pending = b""
                pending += rest
        yield pending


def _column(letters: bytes) -> int:
    return sum((code - 64) * 26**place for place, code in enumerate(reversed(letters))) - 1
