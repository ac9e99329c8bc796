"""What every source gives: its columns, and its rows piece by piece."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack
from decimal import Decimal
from typing import NamedTuple, TypeAlias

import pyarrow as pa

from algorithms.tables.wording import Message, Option, plural, refusal
from sketches import Sketch
from sketches._shared.arguments import show
from sketches._shared.keys import fold_name

MAX_COLUMNS = 10_000


class Rows(NamedTuple):
    batch: pa.RecordBatch
    locate: Callable[[int], str]
    """From a row's index in `batch` to its place, such as "a.csv, line 7". It may be slow."""


Piece: TypeAlias = Callable[[], Rows]
"""A bounded run of rows, to be parsed by whichever thread calls it."""


Numbers: TypeAlias = Mapping[str, Callable[[str], object]]
"""For each column, what to make of a number's text in place of a double. `str` keeps the text."""


def in_document(text: str) -> Decimal:
    """Among `Numbers`, it marks a column that is read as JSON, whose strings keep their quotes."""
    return Decimal(text)


class Dropped(NamedTuple):
    """A line above the rows of a text file: its header, a title or a comment."""

    line: int
    cells: tuple[str, ...]
    remedy: str
    """A `Message` that says how to settle whether it is data."""
    is_header: bool
    could_be_data: bool
    has_rows_below: bool

    def doubt(self, file: str) -> str:
        """A note for where nothing can settle it."""
        role = "as a header" if self.is_header else "above the table"
        start = f"{file}, line {self.line} is left out {role}, but could be a row. "
        return Message(start, self.remedy, ".")


class Part(NamedTuple):
    """An open file. Its rows can be read once."""

    schema: pa.Schema
    """Names are folded. A batch may hold a column in another type that has the same text."""
    pieces: Callable[[Sequence[str]], Iterator[Piece]]
    """Given the columns that are needed, pieces that hold at least those."""
    assumed: Sequence[str]
    """What was detected, in words."""
    named: bool = True
    """False if the columns have no names, and are called "1", "2" and so on."""
    delimited: bool = False
    """True if the format skips a row of nulls, as an empty line."""
    share_read: Callable[[], float | None] | None = None
    """From 0 to 1, where the position in the file's bytes does not tell."""
    exact_pieces: Callable[[Sequence[str], Numbers], Iterator[Piece]] | None = None
    """As `pieces`, in a format whose numbers are text, and whose `schema` is only a guess."""
    dropped: Sequence[Dropped] = ()
    empty_rows: Sequence[int] = ()
    """Counts of the skipped lines that could be rows of nulls. It grows as pieces are parsed."""


EMPTY = Part(pa.schema([]), lambda _: iter(()), ["empty"])


class Source(NamedTuple):
    """A file, or a table of a database, that is not open yet."""

    name: str
    open: Callable[[ExitStack, Collection[str]], Part]
    """Takes what will close the part, and names that are known to be columns."""
    partition: Mapping[str, str | None] = {}
    """Columns that the folders above the file give, as `year=2024/` does."""
    is_served: bool = False
    """Whether a server sends it over a connection of its own, which any thread may read."""


class Location(NamedTuple):
    """What stands at a path."""

    name: str
    """For messages, and so with no password in it."""
    content: list[Source] | Sketch


def positions(count: int) -> list[str]:
    """The names of columns that have none."""
    return [str(index + 1) for index in range(count)]


def column_names(file: str, found: Sequence[str], given: Sequence[str] | None = None) -> list[str]:
    """Folded and distinct names: those `given` if any. A blank one becomes its position."""
    if len(found) > MAX_COLUMNS:
        raise ValueError(f"{file} has more than {MAX_COLUMNS:,} columns, which is the limit")
    if given is not None and len(given) != len(found):
        raise refusal(
            f"{file} has {plural(len(found), 'column')}, but ",
            Option("names"),
            f" gives {len(given)}",
        )
    names = [fold_name(name) or str(index + 1) for index, name in enumerate(given or found)]
    for name, count in Counter(names).items():
        if count > 1:
            raise refusal(
                f"{file} has {count} columns named {show(name)}. Name the columns with ",
                Option("names"),
                ", or use ",
                Option("skip_lines"),
                " or ",
                Option("header", False),
                " if that row is not the header",
            )
    return names


def is_text(type_: pa.DataType) -> bool:
    if pa.types.is_dictionary(type_):
        type_ = type_.value_type
    return type_ in (pa.string(), pa.large_string(), pa.string_view())
