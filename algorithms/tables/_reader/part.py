"""What the reader of each format gives: one file's columns, and its rows piece by piece."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

import pyarrow as pa

from sketches._shared.arguments import show
from sketches._shared.keys import fold_name

MAX_COLUMNS = 10_000


class Rows(NamedTuple):
    batch: pa.RecordBatch
    locate: Callable[[int], str]
    """From a row's index in `batch` to its place, such as "a.csv, line 7". It may be slow."""

    def where(self, keep: pa.BooleanArray) -> "Rows":
        import pyarrow.compute as pc

        return Rows(
            self.batch.filter(keep), lambda row: self.locate(pc.indices_nonzero(keep)[row].as_py())
        )


Piece: TypeAlias = Callable[[], Rows]
"""A bounded run of rows, to be parsed by whichever thread calls it."""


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


EMPTY = Part(pa.schema([]), lambda _: iter(()), ["empty"])


def positions(count: int) -> list[str]:
    """The names of columns that have none."""
    return [str(index + 1) for index in range(count)]


def column_names(file: str, found: Sequence[str], given: Sequence[str] | None = None) -> list[str]:
    """Folded and distinct names: those `given` if any. A blank one becomes its position."""
    if len(found) > MAX_COLUMNS:
        raise ValueError(f"{file} has more than {MAX_COLUMNS:,} columns, which is the limit")
    if given is not None and len(given) != len(found):
        raise ValueError(
            f"{file} has {plural(len(found), 'column')}, but --names gives {len(given)}"
        )
    names = [fold_name(name) or str(index + 1) for index, name in enumerate(given or found)]
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(
                f"{file} has {count} columns named {show(name)}. Name the columns with --names, "
                "or use --skip-lines or --no-header if that row is not the header"
            )
    return names


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str]) -> str:
    """Names for a message: the first few, each cut short."""
    shown = ", ".join(name if len(name) <= 40 else f"{name[:37]}..." for name in names[:12])
    return f"{shown} and {len(names) - 12:,} more" if len(names) > 12 else shown


def is_text(type_: pa.DataType) -> bool:
    if pa.types.is_dictionary(type_):
        type_ = type_.value_type
    return type_ in (pa.string(), pa.large_string(), pa.string_view())
