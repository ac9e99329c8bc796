"""JSON Lines: one object a line, whose keys are the columns. A key that is left out is null."""

import re
from collections.abc import Collection, Iterator, Sequence
from functools import partial
from itertools import chain, islice
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.json

from algorithms.tables._sources.members import parents
from algorithms.tables._sources.part import (
    EMPTY,
    Numbers,
    Part,
    Piece,
    Rows,
    column_names,
    in_document,
)
from algorithms.tables._sources.text.json_values import objects, value_text
from algorithms.tables._sources.text.lines import Block, Text, count_lines, decode
from algorithms.tables._table_file import TableFile
from algorithms.tables.wording import Message, Option, refusal
from sketches._shared.arguments import show
from sketches._shared.keys import fold_name

_SAMPLE_ROWS = 2000
_LONG_NUMBER = r":\s*-?(?:[0-9.]{17}|[0-9.]+[eE][-+]?[0-9]{3})|:\s*-?[0-9]{16}"
"""One that a double may not hold: of more than 15 digits, or near the ends of its range."""
_TYPES: dict[frozenset[type], pa.DataType] = {
    frozenset({dict}): pa.json_(),
    frozenset({list}): pa.json_(),
    frozenset({dict, list}): pa.json_(),
    frozenset({bool}): pa.bool_(),
    frozenset({int}): pa.int64(),
    frozenset({float}): pa.float64(),
    frozenset({int, float}): pa.float64(),
}


def looks_like_json(head: Block) -> bool:
    return re.match(rb'\s*(\[\s*)?\{\s*("([^"\\\r\n]|\\.)*+"\s*:|\})', head.data) is not None


def open_json_lines(file: str, text: Text, options: TableFile, expected: Collection[str]) -> Part:
    if not text.head.data.strip():
        text.require_blank(file)
        return EMPTY
    flattener = _Flattener({*expected, *map(fold_name, options.names or ())})
    keys = _keys(file, text.head, _SAMPLE_ROWS, flattener)
    try:
        _read(text.head.data, list(keys.values()), "error")
    except pa.ArrowInvalid:  # perhaps for a rare key. Arrow's own search crashes on deep nesting
        keys = _keys(file, text.head, None, flattener)
    known = {fold_name(key) for key in keys}
    keys |= {k: pa.field(k, pa.string()) for k in options.names or () if fold_name(k) not in known}
    if not keys:
        raise refusal(
            f"{file} starts with objects that have no keys. List them with ", Option("names")
        )
    fields = dict(zip(column_names(file, list(keys)), keys.values(), strict=True))

    def pieces(needed: Sequence[str], numbers: Numbers | None = None) -> Iterator[Piece]:
        parser = _Parser(file, fields, needed, numbers or {}, flattener)
        return (partial(parser.parse, block) for block in chain([text.head], text.rest))

    schema = pa.schema([(name, field.type) for name, field in fields.items()])
    return Part(schema, pieces, ["JSON Lines", text.encoding], exact_pieces=pieces)


class _Flattener:
    """Replaces an object by its members, under dotted names, where such a name is expected."""

    def __init__(self, expected: Collection[str]) -> None:
        self._expected, self.parents = expected, parents(expected)

    def items(self, row: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
        for key, value in row.items():
            name = fold_name(prefix + key) if self.parents else ""
            is_open = name in self.parents and (value is None or isinstance(value, dict))
            if not is_open or name in self._expected:
                yield prefix + key, value
            if is_open and value:
                yield from self.items(value, f"{prefix}{key}.")


def _keys(file: str, block: Block, rows: int | None, flattener: _Flattener) -> dict[str, pa.Field]:
    """The keys of the first rows. One whose values are of mixed types is taken for text."""
    found: dict[str, set[type]] = {}
    for line, row in islice(objects(file, block), rows):
        for key, value in flattener.items(row):
            if key not in found and key.encode(errors="ignore").decode() != key:
                raise ValueError(f"{file}, line {line}: the key {show(key)} is not valid Unicode")
            found.setdefault(key, set()).add(type(value))
    return {
        key: pa.field(key, _TYPES.get(frozenset(types - {type(None)}), pa.string()))
        for key, types in found.items()
    }


class _Parser:
    """Arrow parses a block whose values keep the types of the first rows; Python the others."""

    def __init__(
        self,
        file: str,
        fields: dict[str, pa.Field],
        needed: Sequence[str],
        numbers: Numbers,
        flattener: _Flattener,
    ) -> None:
        """`fields` are the keys as the file spells them, under their folded names."""
        self._file, self._fields, self._names = file, fields, list(needed)
        self._places = {name: index for index, name in enumerate(needed)}
        self._takes_all = len(needed) == len(fields)
        self._numbers, self._flattener = numbers, flattener
        self._exact = [name for name in numbers if fields[name].type == pa.float64()]

    def parse(self, block: Block) -> Rows:
        if not block.data.isascii():
            decode(self._file, block)
        if (batch := self._parse_by_arrow(block.data)) is None:
            found = objects(self._file, block, exact=bool(self._numbers))
            rows = [self._texts(line, row) for line, row in found]
            columns = zip(*rows, strict=True) if rows else [[]] * len(self._names)
            batch = pa.record_batch([pa.array(c, pa.string()) for c in columns], self._names)
        return Rows(batch, partial(self._locate, block))

    def _parse_by_arrow(self, data: bytes) -> pa.RecordBatch | None:
        fields = self._fields
        if in_document in self._numbers.values():
            return None
        if self._exact and pc.match_substring_regex(_as_array(data), _LONG_NUMBER).true_count:
            if any(self._numbers[name] is not str for name in self._exact):
                return None
            data = _quote_numbers(data, [fields[name].name for name in self._exact])
            fields = fields | {name: fields[name].with_type(pa.string()) for name in self._exact}
        batch = None
        if not self._takes_all and not self._flattener.parents:
            batch = self._parse_plain(data, {name: fields[name] for name in self._names}, "ignore")
        # A null could be a key that is spelled in another case, and so was ignored.
        if batch is None or any(column.null_count for column in batch.columns):
            return self._parse_plain(data, fields, "error")
        return batch

    def _parse_plain(
        self, data: bytes, fields: dict[str, pa.Field], other_keys: str
    ) -> pa.RecordBatch | None:
        try:
            table = _read(data, list(fields.values()), other_keys)
        except pa.ArrowInvalid:
            return None
        if len(table) != count_lines(data) + (not data.endswith((b"\n", b"\r"))):
            return None
        if all(column.null_count for column in table.columns) and re.search(rb"\n\s*null", data):
            return None  # Arrow takes a line of just `null` for a row
        for column in table.columns:  # a long integer among floats has lost digits
            if column.type == pa.float64() and (pc.max(pc.abs(column)).as_py() or 0) >= 2**53:
                return None
        return table.rename_columns(list(fields)).combine_chunks().to_batches()[0]

    def _texts(self, line: int, row: dict[str, Any]) -> list[bytes | None]:
        texts: list[bytes | None] = [None] * len(self._names)
        for key, value in self._flattener.items(row) if self._flattener.parents else row.items():
            index = self._places.get(name := fold_name(key))
            if index is None and not self._takes_all:
                continue
            if index is None or texts[index] is not None:
                problem = Message("is not in the first rows. Pass it with ", Option("names"))
                raise refusal(
                    f"{self._file}, line {line}: the key {show(key)} ",
                    problem if index is None else "comes twice, ignoring case",
                )
            try:
                texts[index] = value_text(value, self._numbers.get(name))
            except ValueError as error:
                raise ValueError(f"{self._file}, line {line}, column {key}: {error}") from None
        return texts

    def _locate(self, block: Block, row: int) -> str:
        line, _ = next(islice(objects(self._file, block), row, None))
        return f"{self._file}, line {line}"


def _quote_numbers(data: bytes, keys: Sequence[str]) -> bytes:
    """Arrow reads a number only as a double, but a string as it is.

    Inside a string every quote is escaped, so the pattern finds only keys.
    """
    names = "|".join(key for key in map(re.escape, keys) if re.fullmatch(r"\w[ -~]*", key))
    number = r"-?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?"
    pattern = rf'([{{,][ \t]*"(?:{names})"[ \t]*:[ \t]*)({number})'
    return bytes(pc.replace_substring_regex(_as_array(data), pattern, r'\1"\2"')[0].as_py())


def _as_array(data: bytes) -> pa.Array:
    return pa.array([data], pa.large_binary())


def _read(data: bytes, fields: list[pa.Field], other_keys: str) -> pa.Table:
    if not data.startswith(b"{"):
        raise pa.ArrowInvalid("Arrow does not check that the first value is an object")
    plain = [
        field.with_type(pa.string()) if field.type == pa.json_() else field for field in fields
    ]
    options = pyarrow.json.ParseOptions(
        explicit_schema=pa.schema(plain), unexpected_field_behavior=other_keys
    )
    whole = pyarrow.json.ReadOptions(use_threads=False, block_size=len(data) + 1)
    table = pyarrow.json.read_json(pa.BufferReader(data), whole, options)
    table.validate(full=True)
    return table
