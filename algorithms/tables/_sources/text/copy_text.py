"""The text format of PostgreSQL's `COPY`: tabs between fields, `\\N` for null, and escapes."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from algorithms.tables._sources.part import EMPTY, Part, Piece, Rows, column_names, positions
from algorithms.tables._sources.text.lines import Block, Text, decode
from algorithms.tables._table_file import TableFile
from algorithms.tables.wording import plural
from sketches._shared.keys import fold_name

_STATEMENT = re.compile(r"COPY .+? \((.+)\) FROM stdin;")  # as pg_dump writes it
_NAME = re.compile(r'"((?:[^"]|"")+)"|([^", ]+)')
_END = re.compile(rb"^\\\.\r?$", re.M)
_ESCAPE = re.compile(rb"\\(?:([0-7]{1,3})|x([0-9a-fA-F]{1,2})|(.|$))", re.S)
_LETTERS = {b"b": b"\b", b"f": b"\f", b"n": b"\n", b"r": b"\r", b"t": b"\t", b"v": b"\v"}


def starts_dump(head: Block) -> bool:
    """Whether the first line is the statement that stands above the rows in a dump."""
    return re.match(rb"COPY [^\n]+ FROM stdin;\r?\n", head.data) is not None


def open_copy_text(file: str, text: Text, options: TableFile, expected: Collection[str]) -> Part:
    """It has no header, unless it is said to, or its first line holds an `expected` name."""
    head, separator = text.head, options.separator or "\t"
    end = head.data.find(b"\n") + 1 or len(head.data)
    first = decode(file, Block(head.data[:end], head.line)).rstrip("\r\n")
    if not head.data:
        return EMPTY
    cells = _split(pa.array([first]), separator)[0].as_py()
    header = options.header
    if statement := _STATEMENT.fullmatch(first):
        cells = [quoted.replace('""', '"') or bare for quoted, bare in _NAME.findall(statement[1])]
        header = True
    elif header is None:
        names = set(map(fold_name, cells))
        header = not any(map(str.isdecimal, names)) and not names.isdisjoint(expected)
    columns = column_names(file, cells if header else positions(len(cells)), options.names)

    def pieces(_: Sequence[str]) -> Iterator[Piece]:
        blocks = _until_end(file, chain([head.after(end) if header else head], text.rest))
        return (partial(_parse, file, columns, separator, block) for block in blocks if block.data)

    schema = pa.schema([(name, pa.string()) for name in columns])
    words = ["COPY text", text.encoding, f"header on line {head.line}" if header else "no header"]
    return Part(schema, pieces, words, header or options.names is not None)


def _until_end(file: str, blocks: Iterable[Block]) -> Iterator[Block]:
    blocks = iter(blocks)
    for block in blocks:
        if not (end := _END.search(block.data) if b"\\." in block.data else None):
            yield block
            continue
        yield Block(block.data[: end.start()], block.line)
        rest = block.after(end.end())
        if any(later.data.strip() for later in chain([rest], blocks)):
            raise ValueError(f"{file}, line {rest.line}: \\. ends the rows, but more follows")


def _parse(file: str, names: list[str], separator: str, block: Block) -> Rows:
    def locate(row: int) -> str:
        return f"{file}, line {block.line + row}"

    text = decode(file, block).replace("\r\n", "\n").removesuffix("\n")
    rows = _split(pc.split_pattern(pa.array([text]), "\n").flatten(), separator)
    widths = pc.list_value_length(rows).to_numpy()
    for row in np.flatnonzero(widths != len(names))[:1].tolist():
        raise ValueError(
            f"{locate(row)}: the row has {plural(widths[row], 'field')}, "
            f"but the table has {len(names)}"
        )
    fields = rows.flatten()
    if (escaped := pc.match_substring(fields, "\\")).true_count:
        nulls = pc.equal(fields, "\\N")
        escaped = pc.and_not(escaped, nulls)
        places = pc.indices_nonzero(escaped).to_pylist()
        plain = []
        for place, field in zip(places, fields.filter(escaped).to_pylist(), strict=True):
            try:
                plain.append(_ESCAPE.sub(_unescape, field.encode()).decode())
            except ValueError:
                row, column = divmod(place, len(names))
                raise ValueError(
                    f"{locate(row)}, column {names[column]}: an escape is not valid"
                ) from None
        fields = pc.replace_with_mask(fields, escaped, pa.array(plain, pa.string()))
        fields = pc.if_else(nulls, None, fields)
    arrays = [fields[index :: len(names)] for index in range(len(names))]
    return Rows(pa.record_batch(arrays, names), locate)


def _split(lines: pa.Array, separator: str) -> pa.Array:
    if pc.match_substring(lines, "\\" + separator).true_count:
        escaped = rf"((?:^|[^\\])(?:\\\\)*)\\\x{ord(separator):02x}"
        for _ in range(2):  # matches that touch overlap
            lines = pc.replace_substring_regex(lines, escaped, rf"\1\\{ord(separator):03o}")
    return pc.split_pattern(lines, separator)


def _unescape(match: re.Match[bytes]) -> bytes:
    octal, hexadecimal, letter = match.groups()
    if letter is None:
        return bytes([int(octal, 8) if octal else int(hexadecimal, 16)])
    if not letter:
        raise ValueError("a field ends in a backslash")
    return _LETTERS.get(letter, letter)
