"""The names under which classes are stored."""

import re
from typing import Any

from sketches._shared.arguments import show
from sketches._shared.errors import FormatError

_OUTSIDE = re.compile(r"[^\W\d][\w.]*:[^\W\d][\w.]*")
_CLASSES: dict[str, Any] = {}


def register(kind: object, cls: type) -> None:
    """A class may replace only its own earlier definition, as when a notebook's cell is rerun."""
    if not isinstance(kind, str):
        raise TypeError(f"kind must be a string, not {show(kind)}")
    holder = _CLASSES.get(kind)
    if holder is not None and _place(holder) != _place(cls):
        raise ValueError(f"the kind {kind!r} is already taken, by {_place(holder)}")
    if not cls.__module__.startswith("sketches._classes.") and not _OUTSIDE.fullmatch(kind):
        raise ValueError(
            f"kind must have the form 'package:Name', which tells whoever loads a file what to "
            f"import, not {show(kind)}"
        )
    _CLASSES[kind] = cls


def class_of(kind: str) -> Any:
    """The class of a file. Nothing is imported for it, since a file may name any module."""
    if kind in _CLASSES:
        return _CLASSES[kind]
    if _OUTSIDE.fullmatch(kind) and len(kind) < 200:
        raise FormatError(
            f"the sketch is of the kind {kind!r}, which no imported module defines: if you trust "
            f"{kind.partition(':')[0]!r}, import it first"
        )
    raise FormatError(f"this release has no sketch class {show(kind)}: upgrade turnstile-sketches")


def _place(cls: type) -> str:
    return f"{cls.__module__}.{cls.__qualname__}"
