"""Keeps a password off standard error even when its URL stands where no table is expected.

The readers never repeat one. But the parser repeats a surplus argument, and any command the path
of a sketch that it cannot open.
"""

import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, redirect_stderr
from pathlib import PurePath
from typing import Any, TextIO, cast

# An ssh:// address with a user alone holds no secret, and a `?` in its path starts no settings.
_PLAIN_SSH = r"ssh://([\w.+-]+@)?[\w.-]+(:\d{1,5})?/[^@]*\Z"
_SUSPECT = re.compile(rf"\A(?!{_PLAIN_SSH}).*?://.*[@?]|(password|pwd)\s*=", re.I | re.S)
_URL_START = re.compile(r"[a-z][\w+]+://", re.I)


@contextmanager
def without_passwords(arguments: Sequence[str]) -> Iterator[None]:
    safe = _safe_forms([argument for argument in arguments if _SUSPECT.search(argument)])
    with redirect_stderr(cast(TextIO, _Filter(sys.stderr, safe))) if safe else nullcontext():
        yield


def _safe_forms(suspects: list[str]) -> dict[str, str]:
    """From each way in which a message might spell a suspect, to what it should say."""
    if not suspects:
        return {}  # and Arrow is not loaded
    from algorithms.tables.reading import shown

    forms = {}
    for argument in suspects:
        start = _URL_START.search(argument)  # as in --like=URL
        text = argument[start.start() :] if start else argument
        if (safe := shown(text)) != text:
            path = PurePath(text)
            for form in (text, repr(text)[1:-1], str(path), str(path.parent)):
                if shown(form) != form or form == text:
                    forms[form] = safe if form == text else shown(form)
    return dict(sorted(forms.items(), key=lambda pair: -len(pair[0])))


class _Filter:
    def __init__(self, stream: TextIO, safe: dict[str, str]) -> None:
        self._stream, self._safe = stream, safe

    def write(self, text: str) -> int:
        if not isinstance(text, str):  # which is how the parser tells a text stream
            raise TypeError("only text can be written")
        for form, safe in self._safe.items():
            text = text.replace(form, safe)
        return self._stream.write(text)

    def __getattr__(self, name: str) -> Any:
        if name == "buffer":  # nothing may write around the filter
            raise AttributeError(name)
        return getattr(self._stream, name)
