"""A log of Debezium's change events, as rows that each add 1 to a count or take 1 from it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any, NamedTuple, TypeAlias

import pyarrow as pa

from algorithms.tables._sources.part import EMPTY, Numbers, Part, Piece, Rows, column_names
from algorithms.tables._sources.text import connect
from algorithms.tables._sources.text.json_values import value_text, values
from algorithms.tables._sources.text.lines import Block, Text
from algorithms.tables._table_file import TableFile
from algorithms.tables.wording import Message, Option, listed, refusal
from sketches._shared.arguments import show
from sketches._shared.keys import fold_name

CHANGE = "__change"
"""The column that is 1 for a row that came, and -1 for one that went."""

_Image: TypeAlias = dict[str, Any]

_UNAVAILABLE = ("__debezium_unavailable_value", "X19kZWJleml1bV91bmF2YWlsYWJsZV92YWx1ZQ==")
_ID_NAME = re.compile(r".*[_ ](id|uuid|guid|key|pk)")
_REMEDY = Message(
    "Have the database log whole rows (PostgreSQL: ALTER TABLE ... REPLICA IDENTITY FULL; MySQL: "
    "binlog_row_image=FULL), or sketch the primary key alone: give it as both ",
    Option("sketch_columns"),
    " and ",
    Option("sketch_id"),
)


@dataclass(frozen=True, repr=False)
class DebeziumLog(TableFile):
    """A file of change events. `ids` are the columns of the table's primary key, if known."""

    ids: frozenset[str] = frozenset()


class _Event(NamedTuple):
    line: int
    op: str
    before: _Image | None
    after: _Image | None
    decoders: dict[str, connect.Decoder]


def open_debezium(file: str, text: Text, log: DebeziumLog) -> Part:
    """The columns are those of the first row, and `CHANGE`."""
    batches = map(_EventReader(file, log).read, chain([text.head], text.rest))
    if (first := next(filter(None, batches), None)) is None:
        return EMPTY
    image = next((event.after for event in first if event.after), first[0].before)
    if not image:
        raise refusal(f"{file}, line {first[0].line}: the event holds no row. ", _REMEDY)
    names = column_names(file, [*image, CHANGE])

    def pieces(needed: Sequence[str], numbers: Numbers | None = None) -> Iterator[Piece]:
        key = [name for name in needed if name != CHANGE]
        maker = _RowMaker(
            file,
            key,
            log.ids or _evident_id(key, names[0]),
            numbers or {},
            whole=len(needed) == len(names),
        )
        # In order and on one thread, since what a delete may lack depends on the events before it.
        return (partial(Rows, *maker.rows(events)) for events in chain([first], batches))

    schema = pa.schema([(name, pa.int64() if name == CHANGE else pa.string()) for name in names])
    kind = f"Debezium events {'with' if first[0].decoders else 'without'} schemas"
    return Part(schema, pieces, [kind, text.encoding], exact_pieces=pieces)


def _evident_id(key: Sequence[str], first: str) -> frozenset[str]:
    """A key of one column is the primary key if it is `id`, or like `order_id` and comes first."""
    evident = list(key) == ["id"] or (list(key) == [first] and _ID_NAME.fullmatch(first))
    return frozenset(key if evident else ())


class _EventReader:
    def __init__(self, file: str, log: DebeziumLog) -> None:
        self._file = file
        self._wanted = log.table
        self._table: str | None = None
        self._schema: Any = None
        self._decoders: dict[str, connect.Decoder] = {}

    def read(self, block: Block) -> list[_Event]:
        events = (self._event(*found) for found in values(self._file, block, exact=True))
        return [event for event in events if event]

    def _event(self, line: int, value: Any) -> _Event | None:
        """`None` for what changes no row: a tombstone, a message, the bounds of a transaction."""
        place, schema = f"{self._file}, line {line}", None
        if isinstance(value, dict) and "payload" in value and "op" not in value:
            value, schema = value["payload"], value.get("schema")
        if value is None:
            return None
        event = value if isinstance(value, dict) else {}
        op, before, after = event.get("op"), event.get("before"), event.get("after")
        if op is None and (event.get("status") in ("BEGIN", "END") or set(event) == {"ts_ms"}):
            return None
        if op == "m" or not self._is_wanted(place, event.get("source")):
            return None
        if op == "t":
            raise ValueError(
                f"{place}: the table was truncated, and the log does not say which rows went. "
                "Start a new sketch from the next line"
            )
        if (
            op not in ("c", "r", "u", "d")
            or not isinstance(before, dict | None)
            or not (op == "d" or isinstance(after, dict))
        ):
            raise ValueError(
                f"{place}: {show(value)} is not a Debezium event, which has an op of c, r, u or d "
                "and the objects before and after"
            )
        return _Event(
            line, op, before, None if op == "d" else after, self._decoders_of(place, schema)
        )

    def _is_wanted(self, place: str, source: Any) -> bool:
        if not isinstance(source, dict) or not source.get("table"):
            return True
        table = ".".join(
            str(source[level]) for level in ("db", "schema", "table") if source.get(level)
        )
        if self._wanted is not None and not f".{table}".endswith(f".{self._wanted}"):
            return False
        self._table = self._table or table
        if table != self._table:
            both = listed([self._table, table])
            raise refusal(
                f"{place}: the log has events of several tables ({both}). Choose one with ",
                Option("table"),
            )
        return True

    def _decoders_of(self, place: str, schema: Any) -> dict[str, connect.Decoder]:
        if schema != self._schema:
            try:
                images = [
                    f for f in (schema or {}).get("fields", ()) if f["field"] in ("before", "after")
                ]
                self._decoders = {
                    fold_name(field["field"]): connect.decoder(field)
                    for image in images
                    for field in image["fields"]
                }
            except (LookupError, TypeError, ValueError, AttributeError):
                raise ValueError(f"{place}: the schema is not one of Kafka Connect's") from None
            self._schema = schema
        return self._decoders


class _RowMaker:
    """Turns events into rows of `key`, and refuses those that do not say which row went."""

    def __init__(
        self, file: str, key: Sequence[str], ids: frozenset[str], numbers: Numbers, *, whole: bool
    ) -> None:
        self._file, self._key, self._ids, self._numbers, self._whole = (
            file,
            key,
            ids,
            numbers,
            whole,
        )
        self._by_id = set(key) <= ids
        self._logs_whole_rows = False
        self._bare_rows: set[frozenset[str]] = set()

    def rows(self, events: list[_Event]) -> Rows:
        if not (self._by_id or self._logs_whole_rows):
            self._require_whole_deletes(events)
        rows: list[list[bytes | None]] = []
        lines: list[int] = []
        changes: list[int] = []
        for event in events:
            for image, change in self._images(event):
                rows.append(self._fields(event, image))
                lines.append(event.line)
                changes.append(change)
        columns = zip(*rows, strict=True) if rows else [[]] * len(self._key)
        arrays = [*(pa.array(c, pa.string()) for c in columns), pa.array(changes, pa.int64())]
        batch = pa.record_batch(arrays, [*self._key, CHANGE])
        return Rows(batch, lambda row: f"{self._file}, line {lines[row]}")

    def _images(self, event: _Event) -> list[tuple[_Image, int]]:
        before, after = event.before, event.after
        if event.op in ("c", "r"):
            return [(after or {}, 1)]
        if not before:
            if event.op == "u" and self._by_id:
                return []  # a change of the primary key comes as a delete and an insert
            raise self._lacks(event, "the row as it was before")
        if after is None:
            return [(before, -1)]
        # PostgreSQL leaves a long value out of the row after, if the update did not touch it.
        kept = {k: before[k] for k, value in after.items() if value in _UNAVAILABLE and k in before}
        return [(before, -1), (after | kept, 1)]

    def _fields(self, event: _Event, image: _Image) -> list[bytes | None]:
        place = f"{self._file}, line {event.line}"
        row = {fold_name(name): value for name, value in image.items()}
        if self._whole and len(row) > len(self._key):
            new = listed([name for name in row if name not in self._key])
            raise refusal(
                f"{place}: the first row had no column {new}. Choose the columns with ",
                Option("sketch_columns"),
            )
        fields = []
        for name in self._key:
            if name not in row or row[name] in _UNAVAILABLE:
                raise self._lacks(event, f"the value of {name}")
            value = row[name]
            if value is None and self._by_id:
                raise self._lacks(event, f"the value of {name}, which a primary key would have")
            try:
                value = event.decoders[name](value) if name in event.decoders else value
                numbers = None if isinstance(value, str) else self._numbers.get(name)
                fields.append(value_text(value, numbers))
            except (ValueError, TypeError, LookupError, ArithmeticError, AttributeError):
                raise ValueError(
                    f"{place}, column {name}: {show(value)} is not of its type"
                ) from None
        return fields

    def _require_whole_deletes(self, events: list[_Event]) -> None:
        """A log of keys alone fills the rest of a deleted row with nulls, zeros and empty text.

        Such a row is believed only if the log also has whole old rows, or a new row as bare.
        """
        for event in events:
            if event.before and self._bare(event.before) is None:
                self._logs_whole_rows = True
                return
            if event.after and (filled := self._bare(event.after)) is not None:
                self._bare_rows.add(filled)
        for event in events:
            if event.before and self._bare(event.before) not in self._bare_rows:
                raise self._lacks(event, "all but the id of the row as it was before")

    def _bare(self, image: _Image) -> frozenset[str] | None:
        """The columns that have values, if those could be the primary key and others have none."""
        filled = frozenset(fold_name(name) for name, value in image.items() if value)
        only_ids = filled <= self._ids if self._ids else len(filled) <= 1
        return filled if only_ids and len(filled) < len(image) > 1 else None

    def _lacks(self, event: _Event, what: str) -> ValueError:
        return refusal(f"{self._file}, line {event.line}: the event lacks {what}. ", _REMEDY)
