"""Tells a file's format by its content, and opens it with that format's reader."""

from collections.abc import Collection
from functools import partial
from pathlib import PurePath

from algorithms.tables._sources.arrow import open_ipc, open_parquet
from algorithms.tables._sources.databases import duckdb
from algorithms.tables._sources.part import EMPTY, Part
from algorithms.tables._sources.streams import Stream
from algorithms.tables._sources.text.copy_text import open_copy_text, starts_dump
from algorithms.tables._sources.text.debezium import DebeziumLog, open_debezium
from algorithms.tables._sources.text.delimited import open_delimited
from algorithms.tables._sources.text.json_array import elements_as_lines, starts_array
from algorithms.tables._sources.text.json_lines import looks_like_json, open_json_lines
from algorithms.tables._sources.text.lines import read_text
from algorithms.tables._sources.workbooks import ZIP_MARK, Sheet
from algorithms.tables._table_file import TableFile
from sketches import FormatError, Sketch, from_bytes
from sketches._shared.sketching import MAGIC

_BY_SUFFIX = {
    ".csv": "csv",
    ".tsv": "tsv",
    ".tab": "tsv",
    ".json": "json",
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
    ".parquet": "parquet",
    ".arrow": "arrow",
    ".arrows": "arrow",
    ".feather": "arrow",
}
_BY_START = {b"PAR1\x15": "parquet", b"ARROW1\0\0": "arrow", b"\xff\xff\xff\xff": "arrow"}
_NOT_IN_PLACE = (
    "database, which is read only as a whole local file, in a folder where its locks can be kept: "
    "not compressed, piped, at a URL or as a part of a folder"
)
_NOT_TABLES = {
    MAGIC: "a sketch, where a table is needed",
    b"\xd0\xcf\x11\xe0": "an Excel workbook, encrypted or in the old xls format. Save it as xlsx",
    b"SQLite format 3\0": f"a SQLite {_NOT_IN_PLACE}",
    b"%PDF-": "a PDF document, not a table",
    b"\x89PNG": "an image, not a table",
    b"\x93NUMPY": "a NumPy file. Save it as CSV or Parquet",
    b"Obj\x01": "an Avro file. Save it as Parquet",
    b"\xfd7zXZ\0": "compressed with xz. Pipe it in through xzcat, and give - as the file",
    b"BZh91AY&SY": "compressed with bzip2. Pipe it in through bzcat, and give - as the file",
}
_CONTROL_BYTES = bytes([*range(2, 8), *range(14, 26)])


def open_part(stream: Stream, options: TableFile, expected: Collection[str]) -> Part:
    part = _open(stream, options, expected)
    return part._replace(
        assumed=[*filter(None, [stream.compression]), *part.assumed],
        share_read=part.share_read or stream.share_read,
    )


def read_sheet(stream: Stream, options: TableFile) -> Sheet | None:
    """The chosen sheet. `None`, with nothing read, if the stream holds no workbook."""
    return Sheet(stream, options) if stream.peek(len(ZIP_MARK)) == ZIP_MARK else None


def read_sketch(stream: Stream) -> Sketch | None:
    """The sketch in the stream. `None`, with nothing read, if it holds something else."""
    if stream.peek(len(MAGIC)) != MAGIC and _suffix(stream.name) != ".sketch":
        return None
    try:
        return from_bytes(b"".join(stream.chunks(2**20)))
    except FormatError as error:
        raise FormatError(f"{stream.name}: {error}") from None


def _open(stream: Stream, options: TableFile, expected: Collection[str]) -> Part:
    file, start = stream.name, stream.peek(512)
    for magic, what in _NOT_TABLES.items():
        if start.startswith(magic):
            raise ValueError(f"{file} is {what}")
    if duckdb.has_mark(start):
        raise ValueError(f"{file} is a DuckDB {_NOT_IN_PLACE}")
    if sheet := read_sheet(stream, options):
        return sheet.open(stream.resources, expected)
    if start[257:263] in (b"ustar\0", b"ustar "):
        raise ValueError(f"{file} is a tar archive. Unpack it, and give the folder")
    marked = next((kind for magic, kind in _BY_START.items() if start.startswith(magic)), None)
    kind = marked or options.input_format or _BY_SUFFIX.get(_suffix(file))
    if kind in ("parquet", "arrow"):
        open_typed = open_parquet if kind == "parquet" else open_ipc
        return open_typed(file, stream.seekable(), options.names)
    if kind == "xlsx":
        raise ValueError(f"{file} is not an xlsx workbook")
    if not start:
        return EMPTY
    may_be_array = options.input_format in (None, "json")
    if may_be_array and starts_array(start, of_objects=kind != "json"):
        return _open_json_array(stream, options, expected)
    text = read_text(stream, options.encoding, options.skip_lines or 0)
    if isinstance(options, DebeziumLog):
        return open_debezium(file, text, options)
    sample = text.head.data[:4096]
    if options.input_format is None:
        if 50 * (len(sample) - len(sample.translate(None, _CONTROL_BYTES))) > len(sample):
            raise ValueError(f"{file} is binary, and neither Parquet nor Arrow IPC")
        if looks_like_json(text.head):
            kind = "jsonl"
        elif starts_dump(text.head):
            kind = "pgtext"
    if kind == "pgtext":
        return open_copy_text(file, text, options, expected)
    if kind in ("jsonl", "json"):
        return open_json_lines(file, text, options, expected)
    fallback = {"csv": ",", "tsv": "\t"}.get(kind or "")
    return open_delimited(file, text, options, fallback, expected)


def _open_json_array(stream: Stream, options: TableFile, expected: Collection[str]) -> Part:
    label = f"{stream.name} (with each element counted as a line)"
    text = read_text(stream, options.encoding, 0, partial(elements_as_lines, stream.name))
    if isinstance(options, DebeziumLog):
        return open_debezium(label, text, options)
    part = open_json_lines(label, text, options, expected)
    return part._replace(assumed=["JSON array", *part.assumed[1:]]) if part.schema else part


def _suffix(file: str) -> str:
    name = file.lower().removesuffix(".gz").removesuffix(".zst").removesuffix(".zstd")
    return PurePath(name).suffix
