"""The grammar of delimited text. Arrow's parser lets a stray quote swallow rows; this does not."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from algorithms.tables._sources.part import MAX_COLUMNS
from algorithms.tables._sources.text.lines import LINE, MAX_ROW_BYTES, Block, too_long
from algorithms.tables.wording import Option, refusal


class Record(NamedTuple):
    start: int
    """Its offset in the data."""
    line: int
    text: bytes
    """Without the line end."""
    sound: bool
    """False if its quotes are amiss; `text` is then one line."""


@dataclass(frozen=True)
class Dialect:
    separator: str | None
    """`None` for a list, which has one value a line."""
    quotes: bool = True
    padded: bool = False
    """Whether spaces at the start of a field, or after its closing quote, are left out."""
    comments: bool = False
    """Whether a line that starts with `#` may hold any quotes."""
    quoted_empty_is_text: bool = False

    def records(self, block: Block) -> Iterator[Record]:
        data, start, line = block.data, 0, block.line
        while start < len(data):
            sound = self._record.match(data, start)
            match = sound or LINE.match(data, start)
            assert match is not None
            yield Record(start, line, match[0].rstrip(b"\r\n"), sound is not None)
            start, line = match.end(), line + len(match[0].splitlines())

    def fields(self, text: bytes) -> list[bytes]:
        """The values of a sound record, or the first of them if they are far too many."""
        if self.quotes and b'"' in text:
            fields = self.raw_fields(text)
            return [self._unquote(field) for field in fields]
        fields = text.split(self.separator.encode(), MAX_COLUMNS) if self.separator else [text]
        return [field.lstrip(b" ") for field in fields] if self.padded else fields

    def values(self, text: bytes) -> list[bytes | None]:
        """The same, with `None` for a null."""
        if self.quoted_empty_is_text and self.quotes and b'""' in text:
            raw = self.raw_fields(text)
            return [self._unquote(field) or (b"" if b'"' in field else None) for field in raw]
        return [field or None for field in self.fields(text)]

    def raw_fields(self, text: bytes) -> list[bytes]:
        """The fields of a sound record, with their quotes and padding."""
        matches = self._field.finditer((self.separator or "").encode() + text)
        return [match[1] for match in islice(matches, MAX_COLUMNS + 1 if self.separator else 1)]

    def whole_records(self, file: str, blocks: Iterator[Block]) -> Iterator[Block]:
        """Cut blocks of lines again, so that each holds whole and sound records."""
        pending = None
        for block in blocks:
            if pending:
                block = Block(pending.data + block.data, pending.line)
                first = self._record.match(block.data)
                if (first.end() if first else len(block.data)) > MAX_ROW_BYTES:
                    raise too_long(file, block.line)
            end = self._sound_length(block.data)
            pending = block.after(end) if end < len(block.data) else None
            if pending and not self._unfinished.fullmatch(pending.data):
                raise _bad_quote(file, pending.line, "a quoted field has text after its end")
            if end:
                yield Block(block.data[:end], block.line)
        if pending:
            raise _bad_quote(file, pending.line, "a quote is opened and never closed")

    def _sound_length(self, data: bytes) -> int:
        if not self.quotes or b'"' not in data or self._is_sound(data):
            return len(data)
        match = self._records.match(data)
        return match.end() if match else 0

    def _is_sound(self, data: bytes) -> bool:
        """Arrow's regular expressions are several times faster than Python's, and free the GIL."""
        import pyarrow.compute as pc

        offsets = pa.py_buffer(np.array([0, len(data)], np.int32))
        array = pa.Array.from_buffers(pa.binary(), 1, [None, offsets, pa.py_buffer(data)])
        field = self._field_pattern(possessive="")
        row = rf"{field}(?:{self._separator}{field})*" if self.separator else field
        return not (self.comments and b"#" in data) and bool(
            pc.match_substring_regex(array, rf"\A(?:{row}[\r\n])*{row}\z").true_count
        )

    def _unquote(self, field: bytes) -> bytes:
        if self.padded:
            field = field.lstrip(b" ")
        return field.rstrip(b" ")[1:-1].replace(b'""', b'"') if field.startswith(b'"') else field

    @property
    def _separator(self) -> str:
        return rf"\x{ord(self.separator):02x}" if self.separator else ""

    def _field_pattern(self, possessive: str = "+") -> str:
        many, ends = f"*{possessive}", rf"{self._separator}\r\n"
        if not self.quotes:
            return f"[^{ends}]{many}"
        space, pad = (" ", f" {many}") if self.padded else ("", "")
        quoted = f'"[^"]{many}(?:""[^"]{many}){many}"{pad}'
        return f'{pad}(?:{quoted}|[^"{space}{ends}][^{ends}]{many}|)'

    @cached_property
    def _field(self) -> re.Pattern[bytes]:
        return re.compile(f"{self._separator}({self._field_pattern()})".encode())

    @cached_property
    def _record(self) -> re.Pattern[bytes]:
        field = self._field_pattern()
        row = f"{field}(?:{self._separator}{field})*+" if self.separator else field
        comment = r"#[^\r\n]*+|" if self.comments else ""
        return re.compile(rf"(?:{comment}{row})(?:\r\n?|\n|\Z)".encode())

    @cached_property
    def _records(self) -> re.Pattern[bytes]:
        return re.compile(b"(?>" + self._record.pattern + b")*+")

    @cached_property
    def _unfinished(self) -> re.Pattern[bytes]:
        """A record that ends inside quotes."""
        before = f"(?:{self._field_pattern()}{self._separator})*" if self.separator else ""
        return re.compile(f'{before} *+"[^"]*+(?:""[^"]*+)*+'.encode())


def _bad_quote(file: str, line: int, problem: str) -> ValueError:
    return refusal(
        f'{file}, line {line}: {problem}. Inside quotes, write a quote as "". '
        "If quotes are ordinary characters in this file, pass ",
        Option("quotes", False),
    )
