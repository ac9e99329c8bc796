"""Suggests why rows differ, where the cause may be how they are written and not what they hold."""

import unicodedata
from collections.abc import Callable, Sequence
from contextlib import suppress

from algorithms.tables._result import Row
from algorithms.tables._types import spellings
from algorithms.tables.wording import Message, Option, listed
from sketches._shared.keys import field_text

_FIELDS_TO_COMPARE = 4000

_TYPE = Option("types", {"COL": "TYPE"})

MOST_ROWS_DIFFER = Message(
    "Most rows differ. Text is compared as it is written, so 1.50 differs from 1.5 and TRUE from "
    "true. To read a column as a type, pass ",
    _TYPE,
    ", ",
    Option("sketch_types_too"),
    ".",
)


def _typed(text: str) -> str:
    for parse in (spellings.decimal, spellings.instant, spellings.boolean, spellings.uuid):
        with suppress(ValueError, ArithmeticError):
            return field_text(parse(text.strip())) or text
    return text


def _comma_typed(text: str) -> str:
    with suppress(ValueError):
        number = spellings.decimal(spellings.with_point(text) if "," in text else text)
        return field_text(number) or text
    return text


_CAUSES: dict[str, Callable[[str], str]] = {
    Message('null against "": pass ', Option("empty_is_null", True), " to take them as equal"): str,
    Message("white space around values: pass ", Option("trim", True), " to ignore it"): str.strip,
    "line ends inside values": lambda text: text.replace("\r\n", "\n").replace("\r", "\n"),
    "how accents are composed in Unicode": lambda text: unicodedata.normalize("NFC", text),
    Message("how values are spelled: pass ", _TYPE, " to compare them as values"): _typed,
    Message(
        "decimal commas: pass ",
        Option("types", {"COL": "decimal"}),
        ", and ",
        Option("decimal_comma", True),
        " for that side",
    ): _comma_typed,
}


def likely_cause(columns: Sequence[str], removed: list[Row], added: list[Row]) -> str | None:
    """A sentence for the first cause that turns some removed row into an added one."""
    if not removed or not added:
        return None
    most = _FIELDS_TO_COMPARE // len(columns) + 1
    old, new = (
        [row.fields for row in rows[:most] if not row.truncated] for rows in (removed, added)
    )
    texts = {field for row in old + new for field in row if field}
    for cause, loosen in _CAUSES.items():
        loose: dict[str | None, str] = {text: loosen(text) for text in texts}
        before = {tuple(loose.get(field, "") for field in row): row for row in old}
        places = {
            place
            for row in new
            for place, field in enumerate(before.get(tuple(loose.get(f, "") for f in row), ()))
            if field != row[place]
        }
        if places:
            names = listed([columns[place] for place in sorted(places)])
            where = f"In column{'s' * (len(places) > 1)} {names}"
            return Message(f"{where}, some rows differ only by ", cause, ".")
    return None
