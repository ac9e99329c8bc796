"""Reads PostgreSQL's text for arrays, such as `{1,NULL}`, and for records, such as `(1,"a b")`."""

import re
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

_QUOTED = r'"(?:[^"\\]|\\.|"")*+"'
_FIELD = re.compile(rf'({_QUOTED}|[^",()]*)[,)]', re.S)
_ESCAPE = re.compile(r'\\(.)|"(")', re.S)
_BOUNDS = re.compile(r"(\[-?\d+:-?\d+\])+=")


def array(text: str, read: Callable[[str], Any], between: str = ",") -> Any:
    """Lists of what `read` makes of each item. With unusual bounds, a dict that has them too."""
    if bounds := _BOUNDS.match(text):
        return {"bounds": bounds[0][:-1], "items": array(text[bounds.end() :], read, between)}
    tokens = _array_tokens(between).findall(text)
    if "".join(tokens) != text or text[:1] != "{":
        raise ValueError(text)
    levels: list[list[Any]] = [[]]
    for token in tokens:
        if token == "{":
            levels.append([])
        elif len(levels) == 1:
            raise ValueError(text)
        elif token == "}":
            finished = levels.pop()
            levels[-1].append(finished)
        elif token != between:
            levels[-1].append(None if token == "NULL" else read(_unquoted(token)))
    if len(levels) != 1 or len(levels[0]) != 1:
        raise ValueError(text)
    return levels[0][0]


def record(text: str, members: Mapping[str, Callable[[str], Any]]) -> dict[str, Any]:
    fields = _FIELD.findall(text, 1) if members else []
    return {
        name: read(_unquoted(field)) if field else None
        for (name, read), field in zip(members.items(), fields, strict=True)
    }


@cache
def _array_tokens(between: str) -> re.Pattern[str]:
    marks = re.escape("{}" + between)
    return re.compile(rf'{_QUOTED}|[{marks}]|[^"{marks}]+', re.S)


def _unquoted(token: str) -> str:
    return _ESCAPE.sub(r"\1\2", token[1:-1]) if token.startswith('"') else token
