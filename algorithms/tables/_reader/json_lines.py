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

from algorithms.tables._reader.lines import Block, Text, count_lines, decode
from algorithms.tables._reader.options import TableFile
from algorithms.tables._reader.part import EMPTY, Part, Piece, Rows, column_names
from sketches._arguments import show
from sketches._keys import fold_name
from sketches._keys._canonical import field_text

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
        return EMPTY
    found: dict[str, set[type]] = {}
    for _, row in islice(_objects(file, text.head), _SAMPLE_ROWS):
        for key, value in row.items():
            found.setdefault(key, set()).add(type(value))
    known = {fold_name(key) for key in found}
    found |= {key: set() for key in options.names or () if fold_name(key) not in known}
    if not found:
        raise ValueError(f"{file} starts with objects that have no keys. List them with --names")
    types = [_TYPES.get(frozenset(kinds - {type(None)}), pa.string()) for kinds in found.values()]
    names = column_names(file, list(found))
    parser = _Parser(file, pa.schema(zip(found, types, strict=True)), names)

    def pieces(needed: Sequence[str]) -> Iterator[Piece]:
        return (partial(parser.parse, block) for block in chain([text.head], text.rest))

    schema = pa.schema(zip(names, types, strict=True))
    return Part(schema, pieces, ["JSON Lines", text.encoding])


class _Parser:
    """Arrow parses a block whose values keep the types of the first rows; Python the others."""

    def __init__(self, file: str, schema: pa.Schema, names: list[str]) -> None:
        self._file, self._schema, self._names = file, schema, names
        self._columns = {key: index for index, key in enumerate(schema.names)}
        self._folded = {name: index for index, name in enumerate(names)}

    def parse(self, block: Block) -> Rows:
        if not block.data.isascii():
            decode(self._file, block)
        batch = self._parse_plain(block.data)
        if batch is None:
            rows = [self._texts(line, row) for line, row in _objects(self._file, block)]
            columns = zip(*rows, strict=True) if rows else [[]] * len(self._names)
            batch = pa.record_batch([pa.array(c, pa.string()) for c in columns], self._names)
        return Rows(batch, partial(self._locate, block))

    def _parse_plain(self, data: bytes) -> pa.RecordBatch | None:
        if not data.startswith(b"{"):
            return None
        try:
            table = pyarrow.json.read_json(
                pa.BufferReader(data),
                pyarrow.json.ReadOptions(use_threads=False, block_size=len(data) + 1),
                pyarrow.json.ParseOptions(explicit_schema=self._schema, unexpected_field_behavior="error"),
            )
            table.validate(full=True)
        except pa.ArrowInvalid:
            return None
        if len(table) != count_lines(data) + (not data.endswith((b"\n", b"\r"))):
            return None
        for column in table.columns:  # a long integer among floats has lost digits
            if column.type == pa.float64() and (pc.max(pc.abs(column)).as_py() or 0) >= 2**53:
                return None
        return table.rename_columns(self._names).combine_chunks().to_batches()[0]

    def _texts(self, line: int, row: dict[str, Any]) -> list[bytes | None]:
        texts: list[bytes | None] = [None] * len(self._names)
        for key, value in row.items():
            index = self._columns.get(key)
            if index is None:
                index = self._folded.get(fold_name(key))
            if index is None or texts[index] is not None:
                problem = "is not in the first rows. Pass it with --names"
                raise ValueError(
                    f"{self._file}, line {line}: the key {show(key)} "
                    + (problem if index is None else "comes twice, ignoring case")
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
        except (ValueError, RecursionError) as error:
            raise ValueError(f"{place}: {error}") from None
        if not isinstance(row, dict):
            raise ValueError(f"{place}: {show(row)} is not an object. {advice}")
        yield line, row


def _distinct_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(members := dict(pairs)) < len(pairs):
        raise ValueError("an object has the same key twice")
    return members


_DECODER = json.JSONDecoder(object_pairs_hook=_distinct_keys)
