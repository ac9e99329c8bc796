"""Suggests why rows differ, where the cause may be how they are written and not what they hold."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import TypeAlias

from algorithms.tables._result import Row
from algorithms.tables._types import spellings
from algorithms.tables._types.kinds import KINDS
from algorithms.tables.wording import Message, Option, listed
from sketches._shared.keys import field_text

_Fields: TypeAlias = tuple[str | None, ...]
_Loosen: TypeAlias = Callable[[str], str]

_FIELDS_TO_COMPARE = 4000
_TYPES = ("decimal", "timestamp", "time", "uuid", "bool", "json")
_UUID_TEXT_AS_BYTES = len(r"\x") + 2 * 36  # as it is read beside a column of 16 bytes
_CODE = re.compile(r"0\d|\+")  # a postcode or a telephone number, more likely than a number

_AS_WRITTEN = "Text is compared as it is written, so 1.50 differs from 1.5 and TRUE from true. "
_CAUSES: dict[str, _Loosen] = {
    Message(
        'null against "": pass ',
        Option("empty_is_null", True),
        " to take them as equal, or ",
        Option("quoted_empty_is_text", True),
        ' if a CSV file has "" for empty text',
    ): str,
    Message("white space around values: pass ", Option("trim", True), " to ignore it"): str.strip,
    "line ends inside values": lambda text: text.replace("\r\n", "\n").replace("\r", "\n"),
    "no-break spaces": lambda text: re.sub("[\u00a0\u202f]", " ", text),
    "how accents are composed in Unicode": lambda text: unicodedata.normalize("NFC", text),
}


def likely_causes(
    columns: Sequence[str],
    removed: list[Row],
    added: list[Row],
    saved: Collection[int],
    *,
    most: bool,
) -> list[str]:
    """Sentences on what turns removed rows into added ones, or may if `most` rows differ.

    `saved` holds -1 if the old side is a sketch, and 1 if the new is.
    """
    if not removed or not added:
        return []
    count = _FIELDS_TO_COMPARE // len(columns) + 1
    old, new = (
        [row.fields[: len(row.fields) - row.truncated] for row in rows[:count]]
        for rows in (removed, added)
    )
    whole = [[row for row in rows if len(row) == len(columns)] for rows in (old, new)]
    for cause, loosen in _CAUSES.items():
        if places := _explained(whole[0], whole[1], dict.fromkeys(range(len(columns)), loosen)):
            return [Message(f"{_where(columns, places)}, some rows differ only by ", cause, ".")]
    texts = [
        [{row[place] or "" for row in rows if place < len(row)} - {""} for rows in (old, new)]
        for place in range(len(columns))
    ]
    for comma, names in ((False, _TYPES), (False, ("float",)), (True, ("decimal",))):
        types = {
            p: t for p, both in enumerate(texts) if (t := _type_of(both[0] | both[1], names, comma))
        }
        looseners = {place: _reader(type_, comma) for place, type_ in types.items()}
        if places := _explained(whole[0], whole[1], looseners):
            what = "decimal commas" if comma else "how values are spelled"
            advice = _advice(columns, {p: types[p] for p in places}, texts, saved, comma)
            return [
                Message(f"{_where(columns, places)}, some rows differ only by {what}: ", advice)
            ]
    if not most:
        return []
    # A sample seldom holds both forms of a row, and a sketch only the start of each.
    types = {
        place: type_
        for place, (ours, theirs) in enumerate(texts)
        if (type_ := _type_of(ours | theirs, _TYPES, False))
        and (_respelled(ours, type_) != _respelled(theirs, type_) or not ours & theirs)
        and not (
            type_ == "decimal" and not (ours and theirs) and any(map(_CODE.match, ours | theirs))
        )
    }
    if not types:
        return [_most_rows_differ(columns, whole[0], whole[1], saved)]
    start = f"Most rows differ. {_where(columns, types)}, values may only be spelled differently: "
    return [Message(start, _advice(columns, types, texts, saved, False))]


def _most_rows_differ(
    columns: Sequence[str], old: list[_Fields], new: list[_Fields], saved: Collection[int]
) -> str:
    """Where no cause is known, it names the columns without which the rows are alike, if any."""
    places = [
        place
        for place in range(len(columns))
        if Counter(row[place] for row in old) != Counter(row[place] for row in new)
    ]
    places = _explained(old, new, dict.fromkeys(places, _nothing) if columns[len(places) :] else {})
    names = [columns[place] for place in places]
    return Message(
        f"Most rows differ{f', some only in {listed(names)}' if names else ''}. {_AS_WRITTEN}",
        "To read a column as a type, pass ",
        Option("types", {names[0] if len(names) == 1 else "COL": "TYPE"}),
        Message(", ", Option("sketch_types_too")) if saved else "",
        ".",
    )


def _nothing(_: str) -> str:
    return ""


def _explained(
    old: list[_Fields], new: list[_Fields], looseners: Mapping[int, _Loosen]
) -> list[int]:
    """The places at which an old and a new row differ that are alike once loosened."""

    def loose(row: _Fields) -> _Fields:
        return tuple(
            (looseners[place](field) if field else "") if place in looseners else field
            for place, field in enumerate(row)
        )

    before = {loose(row): row for row in old} if looseners else {}
    return sorted(
        {p for row in new for p, field in enumerate(before.get(loose(row), ())) if field != row[p]}
    )


def _reader(type_: str, comma: bool) -> _Loosen:
    def read(text: str) -> str:
        plain = spellings.with_point(text) if comma and "," in text else text.strip()
        if type_ == "uuid" and len(plain) == _UUID_TEXT_AS_BYTES:
            plain = spellings.binary(plain).decode()
        return field_text(KINDS[type_].parse(plain)) or ""

    return read


def _type_of(texts: set[str], names: Sequence[str], comma: bool) -> str | None:
    """The first type that reads all of `texts`, if it spells any of them another way."""
    for name in names:
        try:
            return name if _respelled(texts, name, comma) else None
        except (ValueError, ArithmeticError):
            continue
    return None


def _respelled(texts: set[str], type_: str, comma: bool = False) -> bool:
    read = _reader(type_, comma)
    return {text for text in texts if read(text) != text} != set()


def _advice(
    columns: Sequence[str],
    types: Mapping[int, str],
    texts: Sequence[Sequence[set[str]]],
    saved: Collection[int],
    comma: bool,
) -> Message:
    parts: list[str | Option] = [
        "pass ",
        Option("types", {columns[p]: t for p, t in types.items()}),
    ]
    parts += (
        [", and ", Option("decimal_comma", True), " for that side"]
        if comma
        else [" to compare them as values"]
    )
    if any(_respelled(texts[p][sign > 0], t, comma) for p, t in types.items() for sign in saved):
        parts += [", ", Option("sketch_types_too")]
    return Message(*parts, ".")


def _where(columns: Sequence[str], places: Collection[int]) -> str:
    return f"In column{'s' * (len(places) > 1)} {listed([columns[place] for place in places])}"
