"""A file, with the choices that override what the reader would detect."""

import codecs
import os
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, fields

from algorithms.tables._addresses import shown
from sketches._shared.arguments import integer, show

FORMATS = ("csv", "tsv", "list", "jsonl", "json", "pgtext", "parquet", "arrow", "xlsx")
SEPARATOR_NAMES = {"comma": ",", "tab": "\t", "semicolon": ";", "pipe": "|", "space": " "}


@dataclass(frozen=True, repr=False)
class TableFile:
    """A file, a folder of parts or a database, and how to read it. What is left `None` is detected.

    Args:
        path: The file or folder, or a URL such as `postgresql://user@host/db`, `mysql://...` or
            `s3://bucket/key`. `"-"` is standard input.
        table: The table, view or sheet to read, where there are several. It is a name, not SQL.
        query: A `SELECT` for a database to run, in place of `table`.
        input_format: `"csv"`, `"tsv"`, `"list"`, `"jsonl"`, `"json"` (an array of objects),
            `"pgtext"` (PostgreSQL's `COPY`), `"parquet"`, `"arrow"` or `"xlsx"`.
        encoding: The encoding of a text file that has no byte-order mark.
        separator: The character between fields, or its name, such as `"tab"`.
        header: Whether the first row names the columns.
        names: The columns' names, in the file's order. For JSON Lines, all keys that occur.
        skip_lines: How many lines stand above the table.
        comments: Whether lines that start with `#` are skipped.
        quotes: Whether `"` quotes a field, as it does in CSV.
        trim: Whether to strip the white space around each text value.
        null: Texts that stand for null, such as `"NA"`.
        empty_is_null: Whether to read `""` as null in a file that can tell them apart.
        quoted_empty_is_text: Whether `""` in CSV is empty text, as PostgreSQL writes it, not null.
        decimal_comma: Whether text that is read as a number looks like `1.234,5`.

    Raises:
        ValueError: An option has a value that it cannot take. The file is not opened here.

    Examples:
        >>> from pathlib import Path
        >>> from algorithms.tables import TableFile, diff
        >>> _ = Path("old.csv").write_text("id;price\\n1;NA\\n")
        >>> _ = Path("new.csv").write_text("id,price\\n1,\\n")
        >>> diff(TableFile("old.csv", null=["NA"]), "new.csv")
        <TableDiff: 0 removed, 0 added, 0 changed>
    """

    path: str | os.PathLike[str]
    _: KW_ONLY
    input_format: str | None = None
    encoding: str | None = None
    separator: str | None = None
    header: bool | None = None
    names: Sequence[str] | None = None
    skip_lines: int | None = None
    comments: bool | None = None
    quotes: bool = True
    trim: bool = False
    null: Sequence[str] = ()
    empty_is_null: bool = False
    decimal_comma: bool = False
    quoted_empty_is_text: bool = False
    table: str | None = None
    query: str | None = None

    def __repr__(self) -> str:
        """Tracebacks and logs show it, so it leaves out a URL's login."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        if (safe := shown(os.fspath(self.path))) != os.fspath(self.path):
            values["path"] = safe
        return f"{type(self).__name__}({', '.join(f'{n}={v!r}' for n, v in values.items())})"

    def __post_init__(self) -> None:
        if not isinstance(self.path, str | os.PathLike):
            raise TypeError(f"path must be a str or a Path, not {show(self.path)}")
        if not os.fspath(self.path):
            raise ValueError("the path of a table is empty")
        if self.input_format not in (None, *FORMATS):
            raise ValueError(
                f"the input format must be one of {', '.join(FORMATS)}, "
                f"not {show(self.input_format)}"
            )
        for option, text in (("table", self.table), ("query", self.query)):
            if not isinstance(text, str | None):
                raise TypeError(f"{option} must be a string, not {show(text)}")
            if text is not None and (not text.strip() or "\0" in text):
                raise ValueError(f"the {option} is empty, or holds a NUL character")
        if self.table is not None and self.query is not None:
            raise ValueError("give a table or a query, not both")
        if self.encoding is not None:
            object.__setattr__(self, "encoding", _encoding(self.encoding))
        if self.separator is not None:
            object.__setattr__(self, "separator", _separator(self.separator))
        if self.skip_lines is not None:
            integer("skip_lines", self.skip_lines, 0)
        if self.names is not None:
            object.__setattr__(self, "names", _texts("names", self.names))
        object.__setattr__(self, "null", _texts("null", self.null))


def _encoding(name: str) -> str:
    try:
        "".encode(name)  # also refuses codecs, such as "hex", that do not give text
    except LookupError:
        raise ValueError(
            f"there is no encoding {show(name)}: try utf-8, utf-16, cp1252 or latin-1"
        ) from None
    return codecs.lookup(name).name


def _separator(text: str) -> str:
    character = "\t" if text == r"\t" else SEPARATOR_NAMES.get(text, text)
    if len(character) != 1 or not character.isascii() or character in '"\r\n\0':
        raise ValueError(
            f"the separator must be one ASCII character or one of {', '.join(SEPARATOR_NAMES)}, "
            f"not {show(text)}"
        )
    return character


def _texts(option: str, texts: Sequence[str]) -> tuple[str, ...]:
    if isinstance(texts, str) or not all(isinstance(text, str) for text in texts):
        raise TypeError(f"{option} must be a list of strings, not {show(texts)}")
    return tuple(texts)
