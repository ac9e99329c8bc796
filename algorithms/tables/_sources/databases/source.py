"""A table or a query of any database, as a source that can be read again and again."""

from collections import deque
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack
from functools import cache, partial
from itertools import chain, islice

import pyarrow as pa

from algorithms.tables._addresses import Address
from algorithms.tables._sources.databases.database import Column, Database, Table
from algorithms.tables._sources.drivers import reporting
from algorithms.tables._sources.part import Location, Part, Piece, Rows, Source, column_names
from algorithms.tables._table_file import TableFile
from algorithms.tables.wording import Option, listed, refusal
from sketches._shared.arguments import show


def database_location(
    place: str,
    connect: Callable[[ExitStack], Database],
    file: TableFile,
    resources: ExitStack,
    address: Address | None = None,
) -> Location:
    """It connects only when it is opened: closing any handle of a file, as telling the other
    side's format does, would give up this process's locks on it."""
    name = place if file.table is None else f"{place} ({file.table})"

    @cache
    def part() -> Part:
        with reporting(f"cannot open {place}", address, OSError):
            database = connect(resources)
        with reporting(f"cannot read {name}", address):
            if file.query is None:
                table = choose_table(database.tables(), file.table, place)
                relation, what = database.relation(table), f"table {table}"
            else:
                table, what = None, "query"
                relation = database.subquery(file.query.rstrip("; \t\r\n"))
            columns = database.columns(relation, table)
        reading = _Reading(name, database, relation, address)
        return reading.part(columns, file.names, f"{database.product} {what}")

    def open_part(stack: ExitStack, expected: Collection[str]) -> Part:
        return part()

    return Location(name, [Source(name, open_part, is_served=address is not None)])


def choose_table(tables: Sequence[Table], wanted: str | None, place: str) -> Table:
    """The name is only looked up: what goes into SQL is the catalogue's own, in quotes."""
    names = listed(sorted(map(str, tables)))
    if not tables:
        raise refusal(f"{place} has no tables")
    if wanted is None:
        if len(tables) > 1:
            raise refusal(
                f"{place} has several tables: {names}. Choose one with ",
                Option("table"),
                ", or pass ",
                Option("query"),
            )
        return tables[0]
    for fold in (str, str.lower, _unquoted):
        for spell in (str, "{0.schema}.{0.name}".format, "{0.name}".format):
            found = [table for table in tables if fold(spell(table)) == fold(wanted)]
            if len(found) == 1:
                return found[0]
            if found:
                both = listed([f"{table.schema}.{table.name}" for table in found])
                raise refusal(f"in {place}, {show(wanted)} could be any of {both}")
    raise refusal(f"{place} has no table {show(wanted)}, only {names}")


def _unquoted(name: str) -> str:
    return name.replace('"', "").replace("`", "")


class _Reading:
    """A diff looks at the first rows before it reads them all. One statement serves for both, as
    a server cannot drop a statement midway and keep its snapshot."""

    def __init__(
        self, name: str, database: Database, relation: str, address: Address | None
    ) -> None:
        self._name, self._database, self._relation = name, database, relation
        self._address = address
        self._paused_sql: str | None = None
        self._first: list[Sequence[pa.Array]] = []
        self._rest: Iterator[Sequence[pa.Array]] = iter(())

    def part(self, columns: list[Column], given: Sequence[str] | None, what: str) -> Part:
        names = column_names(self._name, [column.name for column in columns], given)
        by_name = dict(zip(names, columns, strict=True))

        def pieces(needed: Sequence[str]) -> Iterator[Piece]:
            chosen, done = {name: by_name[name] for name in needed}, 0
            for arrays in self._batches(list(chosen.values())):
                yield partial(self._rows, chosen, arrays, done)
                done += len(arrays[0])

        schema = pa.schema([(name, column.type) for name, column in by_name.items()])
        return Part(schema, pieces, [what])

    def _batches(self, columns: list[Column]) -> Iterator[Sequence[pa.Array]]:
        fetched = (
            f"{column.select.format('t.' + self._database.quoted(column.name))} AS c{index}"
            for index, column in enumerate(columns)
        )
        sql = f"SELECT {', '.join(fetched)} FROM {self._relation}"
        with reporting(f"cannot read {self._name} to its end", self._address):
            if sql != self._paused_sql:
                self._paused_sql = None
                deque(self._rest, maxlen=0)
                self._rest = self._database.batches(sql)
                self._first, self._paused_sql = list(islice(self._rest, 1)), sql
            for arrays in chain(self._first, self._rest):
                yield arrays
                self._paused_sql = None

    def _rows(self, columns: dict[str, Column], fetched: Sequence[pa.Array], before: int) -> Rows:
        arrays = []
        for (name, column), array in zip(columns.items(), fetched, strict=True):
            with reporting(f"{self._name}, column {name}", self._address):
                arrays.append(column.finish(array) if column.finish else array)
        batch = pa.record_batch(arrays, list(columns))
        return Rows(batch, lambda row: f"{self._name}, row {before + row + 1}")
