"""JSON Lines: one object a line, whose keys are the columns. A key that is left out is null."""

import json
import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain, islice
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.json

from algorithms.tables._sources.part import EMPTY, Part, Piece, Rows, column_names
from algorithms.tables._sources.text.lines import Block, Text, count_lines, decode
from algorithms.tables._table_file import TableFile
from algorithms.tables.wording import Message, Option, refusal
from sketches._shared.arguments import show
from sketches._shared.keys import field_text, fold_name

_SAMPLE_ROWS = 2000
_TYPES = {
    frozenset({bool}): pa.bool_(),
    frozenset({int}): pa.int64(),
    frozenset({float}): pa.float64(),
    frozenset({int, float}): pa.float64(),
}


def looks_like_json(head: Block) -> bool:
    return re.match(rb'\s*(\[\s*)?\{\s*("([^"\\\r\n]|\\.)*+"\s*:|\})', head.data) is not None


def open_json_lines(file: str, text: Text, options: TableFile) -> Part:
    if not text.head.data.strip():
        text.require_blank(file)
        return EMPTY
    keys = _keys(file, text.head, _SAMPLE_ROWS)
    try:
        _read(text.head.data, list(keys.values()), "error")
    except pa.ArrowInvalid:  # perhaps for a rare key. Arrow's own search crashes on deep nesting
        keys = _keys(file, text.head, None)
    known = {fold_name(key) for key in keys}
    keys |= {k: pa.field(k, pa.string()) for k in options.names or () if fold_name(k) not in known}
    if not keys:
        raise refusal(
            f"{file} starts with objects that have no keys. List them with ", Option("names")
        )
    fields = dict(zip(column_names(file, list(keys)), keys.values(), strict=True))

    def pieces(needed: Sequence[str]) -> Iterator[Piece]:
        parser = _Parser(file, fields, needed)
        return (partial(parser.parse, block) for block in chain([text.head], text.rest))

    schema = pa.schema([(name, field.type) for name, field in fields.items()])
    return Part(schema, pieces, ["JSON Lines", text.encoding])


def _keys(file: str, block: Block, rows: int | None) -> dict[str, pa.Field]:
    """The keys of the first rows. One whose values are of mixed types is taken for text."""
    found: dict[str, set[type]] = {}
    for line, row in islice(_objects(file, block), rows):
        for key, value in row.items():
            if key not in found and key.encode(errors="ignore").decode() != key:
                raise ValueError(f"{file}, line {line}: the key {show(key)} is not valid Unicode")
            found.setdefault(key, set()).add(type(value))
    return {
        key: pa.field(key, _TYPES.get(frozenset(types - {type(None)}), pa.string()))
        for key, types in found.items()
    }


class _Parser:
    """Arrow parses a block whose values keep the types of the first rows; Python the others."""

    def __init__(self, file: str, fields: dict[str, pa.Field], needed: Sequence[str]) -> None:
        """`fields` are the keys as the file spells them, under their folded names."""
        self._file, self._fields, self._names = file, fields, list(needed)
        self._places = {name: index for index, name in enumerate(needed)}
        self._takes_all = len(needed) == len(fields)

    def parse(self, block: Block) -> Rows:
        if not block.data.isascii():
            decode(self._file, block)
        batch = None if self._takes_all else self._parse_plain(block.data, self._names, "ignore")
        # A null could be a key that is spelled in another case, and so was ignored.
        if batch is None or any(column.null_count for column in batch.columns):
            batch = self._parse_plain(block.data, list(self._fields), "error")
        if batch is None:
            rows = [self._texts(line, row) for line, row in _objects(self._file, block)]
            columns = zip(*rows, strict=True) if rows else [[]] * len(self._names)
            batch = pa.record_batch([pa.array(c, pa.string()) for c in columns], self._names)
        return Rows(batch, partial(self._locate, block))

    def _parse_plain(self, data: bytes, names: list[str], other_keys: str) -> pa.RecordBatch | None:
        try:
            table = _read(data, [self._fields[name] for name in names], other_keys)
        except pa.ArrowInvalid:
            return None
        if len(table) != count_lines(data) + (not data.endswith((b"\n", b"\r"))):
            return None
        if all(column.null_count for column in table.columns) and re.search(rb"\n\s*null", data):
            return None  # Arrow takes a line of just `null` for a row
        for column in table.columns:  # a long integer among floats has lost digits
            if column.type == pa.float64() and (pc.max(pc.abs(column)).as_py() or 0) >= 2**53:
                return None
        return table.rename_columns(names).combine_chunks().to_batches()[0]

    def _texts(self, line: int, row: dict[str, Any]) -> list[bytes | None]:
        texts: list[bytes | None] = [None] * len(self._names)
        for key, value in row.items():
            index = self._places.get(fold_name(key))
            if index is None and not self._takes_all:
                continue
            if index is None or texts[index] is not None:
                problem = Message("is not in the first rows. Pass it with ", Option("names"))
                raise refusal(
                    f"{self._file}, line {line}: the key {show(key)} ",
                    problem if index is None else "comes twice, ignoring case",
                )
            if isinstance(value, list | dict):
                value = json.dumps(value, ensure_ascii=False, separators=(",", ":"), sort_keys=True)
            try:
                texts[index] = None if (text := field_text(value)) is None else text.encode()
            except ValueError as error:
                raise ValueError(f"{self._file}, line {line}, column {key}: {error}") from None
        return texts

    def _locate(self, block: Block, row: int) -> str:
        line, _ = next(islice(_objects(self._file, block), row, None))
        return f"{self._file}, line {line}"


def _read(data: bytes, fields: list[pa.Field], other_keys: str) -> pa.Table:
    if not data.startswith(b"{"):
        raise pa.ArrowInvalid("Arrow does not check that the first value is an object")
    options = pyarrow.json.ParseOptions(
        explicit_schema=pa.schema(fields), unexpected_field_behavior=other_keys
    )
    whole = pyarrow.json.ReadOptions(use_threads=False, block_size=len(data) + 1)
    table = pyarrow.json.read_json(pa.BufferReader(data), whole, options)
    table.validate(full=True)
    return table


def _objects(file: str, block: Block) -> Iterator[tuple[int, dict[str, Any]]]:
    for line, data in enumerate(block.data.splitlines(), block.line):
        if not data.strip():
            continue
        text, place = decode(file, Block(data, line)), f"{file}, line {line}"
        advice = "JSON Lines has one whole object on each line"
        if text.lstrip().startswith("["):
            raise ValueError(f"{place}: this is a JSON array. {advice}: jq -c '.[]' converts it")
        try:
            row = _DECODER.decode(text)
        except json.JSONDecodeError as error:
            raise ValueError(
                f"{place}, column {error.colno}: not valid JSON ({error.msg}). {advice}"
            ) from None
        except RecursionError:
            raise ValueError(f"{place}: a value is nested too deeply") from None
        except ValueError as error:
            raise ValueError(f"{place}: {error}") from None
        if not isinstance(row, dict):
            raise ValueError(f"{place}: {show(row)} is not an object. {advice}")
        yield line, row


def _distinct_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(members := dict(pairs)) < len(pairs):
        raise ValueError("an object has the same key twice")
    return members


_DECODER = json.JSONDecoder(object_pairs_hook=_distinct_keys)
