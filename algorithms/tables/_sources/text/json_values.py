"""JSON as Python reads it: one value a line, and the text of each field."""

import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, Self

from algorithms.tables._sources.part import in_document
from algorithms.tables._sources.text.lines import Block, decode
from sketches._shared.arguments import show
from sketches._shared.keys import field_text, json_text

_ADVICE = "JSON Lines has one whole object on each line"


class Number(float):
    """A double that remembers how it was written."""

    text: str

    def __new__(cls, text: str) -> Self:
        number = super().__new__(cls, text)
        number.text = text
        return number


def objects(
    file: str, block: Block, *, exact: bool = False
) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each object, with the number of its line. With `exact`, each float is a `Number`."""
    for line, row in values(file, block, exact=exact):
        if not isinstance(row, dict):
            raise ValueError(f"{file}, line {line}: {show(row)} is not an object. {_ADVICE}")
        yield line, row


def values(file: str, block: Block, *, exact: bool = False) -> Iterator[tuple[int, Any]]:
    decoder = _EXACT_DECODER if exact else _DECODER
    for line, data in enumerate(block.data.splitlines(), block.line):
        if not data.strip():
            continue
        text, place = decode(file, Block(data, line)), f"{file}, line {line}"
        if text.lstrip().startswith("["):
            raise ValueError(f"{place}: this is a JSON array, where an object is needed. {_ADVICE}")
        try:
            value = decoder.decode(text)
        except json.JSONDecodeError as error:
            raise ValueError(
                f"{place}, column {error.colno}: not valid JSON ({error.msg}). {_ADVICE}"
            ) from None
        except RecursionError:
            raise ValueError(f"{place}: a value is nested too deeply") from None
        except ValueError as error:
            raise ValueError(f"{place}: {error}") from None
        yield line, value


def value_text(value: Any, read_number: Callable[[str], object] | None) -> bytes | None:
    """The canonical text of a field, in UTF-8."""
    if isinstance(value, list | dict) and not read_number:  # the form that stored sketches hold
        value = json.dumps(value, ensure_ascii=False, separators=(",", ":"), sort_keys=True)
    elif read_number is in_document and isinstance(value, str):
        value = _embedded_document(value)
    elif read_number:
        try:
            value = _with_numbers(value, read_number)
        except (RecursionError, ArithmeticError):
            raise ValueError("a value is nested too deeply, or a number is too long") from None
    return None if (text := field_text(value)) is None else text.encode()


def _with_numbers(value: Any, read_number: Callable[[str], object]) -> Any:
    inner = in_document if read_number is str else read_number
    if isinstance(value, dict):
        return {key: _with_numbers(item, inner) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_numbers(item, inner) for item in value]
    return read_number(value.text) if type(value) is Number else value


def _embedded_document(text: str) -> str:
    """Programs export a column of JSON either as its values, or as strings that hold them."""
    if text.startswith(("{", "[")):
        with suppress(ValueError):
            return json_text(text)
    return json.dumps(text, ensure_ascii=False)


def _distinct_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(members := dict(pairs)) < len(pairs):
        raise ValueError("an object has the same key twice")
    return members


_DECODER = json.JSONDecoder(object_pairs_hook=_distinct_keys)
_EXACT_DECODER = json.JSONDecoder(object_pairs_hook=_distinct_keys, parse_float=Number)
