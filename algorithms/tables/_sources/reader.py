"""One table, from the rows of one or more sources."""

from collections.abc import Collection, Generator, Mapping, Sequence
from contextlib import ExitStack
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc

from algorithms.tables._sources.members import with_members
from algorithms.tables._sources.part import EMPTY, Numbers, Part, Piece, Rows, Source, is_text
from algorithms.tables._sources.pipes import Waiting
from algorithms.tables._sources.registry import locate
from algorithms.tables._table_file import TableFile
from algorithms.tables.wording import Option, listed, plural, refusal
from sketches._shared.keys import flat, fold_name

_MOST_NOTES = 5


class Watcher:
    """Is told what the reader assumes and how far it has come. This one does nothing."""

    def note(self, text: str) -> None:
        """One line for the user, which may be a `Message`."""

    def doubt(self, text: str) -> None:
        """A note about lines that one side of a diff lost, and that could be rows."""
        self.note(text)

    def progress(self, name: str, share: float | None) -> None:
        """`share` runs from 0 to 1, and is `None` if the end is not known."""


class TableReader:
    """Its columns are those of the first part that has any; other parts are matched by name.

    `pieces` may be called again if the sources can be read again.
    """

    def __init__(
        self,
        name: str,
        sources: Sequence[Source],
        options: TableFile,
        expected: Collection[str],
        resources: ExitStack,
        watcher: Watcher,
    ) -> None:
        self.name, self.options = name, options
        self._sources, self._expected, self._watcher = list(sources), expected, watcher
        self._noted: set[tuple[str, ...]] = set()
        self._stack = resources.enter_context(ExitStack())
        part = EMPTY
        while self._sources and not (part := self._open(self._sources[0], expected)).schema:
            self._stack.close()
            del self._sources[0]
        self._first, self._unread = part, True
        self.named, self.delimited = part.named, part.delimited
        self.dropped = part.dropped
        self.is_served = all(source.is_served for source in sources)
        self.guesses_types = part.exact_pieces is not None
        """Whether `types` are only those of the first rows, as in JSON."""
        self.types: dict[str, pa.DataType] = {field.name: field.type for field in part.schema}
        for column in self._sources[0].partition if self._sources else ():
            self.types.setdefault(column, pa.string())
        self._own_names = list(self.types)
        self._empty_rows: list[Sequence[int]] = []

    @property
    def columns(self) -> list[str]:
        """In the file's order. There are none if the file is empty."""
        return list(self.types)

    def empty_rows(self) -> int:
        """How many lines the last pass skipped that could be rows of nulls."""
        return sum(map(sum, self._empty_rows))

    def announce(self) -> None:
        """Say what was assumed about the first part."""
        parts = [plural(len(self._sources), "part")] if len(self._sources) > 1 else []
        self._note(self.name, self._first, parts)

    def rename(self, names: Sequence[str]) -> None:
        self.types = dict(zip(names, self.types.values(), strict=True))

    def pieces(
        self, columns: Sequence[str], numbers: Numbers, *, whole: bool
    ) -> Generator[Piece, None, None]:
        """The rows of `columns`. If `whole`, a part that has further columns is refused."""
        own = dict(zip(self.types, self._own_names, strict=True))
        self._empty_rows = []
        for index, source in enumerate(self._sources):
            with self._stack:
                part = self._first
                if not self._unread:
                    known = self._own_names if index and self.named else self._expected
                    part = self._open(source, known)
                self._unread = False
                if not part.schema:
                    continue
                self._empty_rows.append(part.empty_rows)
                if index:
                    self._note(source.name, part, [])
                    self._require_no_row_dropped(source.name, part)
                found = self._match(source, part, [own[name] for name in columns], whole=whole)
                stored = [name for name in found if part.schema.get_field_index(name) >= 0]
                needed = stored or part.schema.names[:1]
                exact = {f: numbers[c] for f, c in zip(found, columns, strict=True) if c in numbers}
                for piece in (
                    part.exact_pieces(needed, exact) if part.exact_pieces else part.pieces(needed)
                ):
                    yield partial(self._finish, piece, found, columns, source.partition)
                    share = part.share_read() if part.share_read else None
                    if share is not None or len(self._sources) > 1:
                        share = (index + (share or 0)) / len(self._sources)
                    self._watcher.progress(self.name, share)

    def _open(self, source: Source, expected: Collection[str]) -> Part:
        return with_members(source.name, source.open(self._stack, expected), expected)

    def _require_no_row_dropped(self, name: str, part: Part) -> None:
        """Where the first part begins with data, another's header or title may well be a row."""
        if self.delimited and not self.dropped:
            for line in part.dropped:
                if line.could_be_data and not (
                    line.is_header and set(map(fold_name, line.cells)) == set(self._own_names)
                ):
                    raise refusal(f"{name}, line {line.line}: this could be a row. ", line.remedy)

    def _note(self, name: str, part: Part, more: list[str]) -> None:
        assumed = tuple(part.assumed)
        if assumed and assumed not in self._noted and len(self._noted) < _MOST_NOTES:
            self._noted.add(assumed)
            self._watcher.note(f"{name}: {', '.join([*more, *assumed])}")

    def _match(self, source: Source, part: Part, wanted: list[str], *, whole: bool) -> list[str]:
        """What `part` calls the wanted columns. Parts that `split` made have no header."""
        names = list(dict.fromkeys([*part.schema.names, *source.partition]))
        if self.named and not part.named and len(names) == len(self._own_names):
            return [names[self._own_names.index(name)] for name in wanted]
        if not set(wanted) <= set(names) or (whole and len(names) != len(self._own_names)):
            raise refusal(
                f"{source.name} has the columns {listed(names)}, but {self._sources[0].name} has "
                f"{listed(self._own_names)}. Choose columns that all parts have with ",
                Option("columns"),
                ", or name them with ",
                Option("names"),
            )
        return wanted

    def _finish(
        self,
        piece: Piece,
        found: Sequence[str],
        columns: Sequence[str],
        partition: Mapping[str, str | None],
    ) -> Rows:
        batch, place = piece()
        stored = set(batch.schema.names)
        arrays = []
        for name in found:
            if name in stored:
                array = self._clean(flat(batch[name]))
            else:
                array = pa.repeat(pa.scalar(partition[name], pa.string()), len(batch))
            arrays.append(array)
        return Rows(pa.record_batch(arrays, list(columns)), place)

    def _clean(self, array: pa.Array) -> pa.Array:
        options = self.options
        if not (options.trim or options.null or options.empty_is_null) or not is_text(array.type):
            return array
        array = array.cast(pa.large_string())
        if options.trim:
            array = pc.utf8_trim_whitespace(array)
        empty_is_null = options.empty_is_null or (
            self.delimited and not options.quoted_empty_is_text
        )
        nulls = [*options.null, ""] if empty_is_null else options.null
        return pc.if_else(pc.is_in(array, pa.array(nulls, array.type)), None, array)


def open_files(
    files: Sequence[TableFile],
    expected: set[str],
    resources: ExitStack,
    watcher: Watcher,
    waiting: Waiting | None = None,
) -> TableReader:
    """The files as one table, for one pass. They share their options."""
    if sum(file.path == "-" for file in files) > 1:
        raise ValueError("standard input can be read only once, but - is given twice")
    locations = [locate(file, resources, repeat=False, waiting=waiting) for file in files]
    sources: list[Source] = []
    for _, content in locations:
        assert isinstance(content, list)
        sources += content
    name = locations[0].name + (f" and {len(files) - 1:,} more" if len(files) > 1 else "")
    reader = TableReader(name, sources, files[0], expected, resources, watcher)
    reader.announce()
    for line in reader.dropped:
        if line.could_be_data and not line.is_header:
            watcher.note(line.doubt(name))
    return reader
