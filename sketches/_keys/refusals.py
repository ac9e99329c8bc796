"""How a bad value deep in the input becomes an error that names it and its position."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from sketches._shared.arguments import show

T = TypeVar("T")


class Unreadable:
    """Stands in a list for an Arrow value that no key type takes, so that it is refused in turn."""

    def __init__(self, what: str, why: str = "") -> None:
        self.reason = why or f"{what} is not accepted"


class Refusal(Exception):
    """A bad value, `index` places into one piece of the input. Never reaches the user."""

    def __init__(self, index: int, value: object, cause: Exception) -> None:
        self.index, self.value, self.cause = index, value, cause
        self.column: str | None = None

    def error(self, noun: str, start: int) -> Exception:
        """The error to raise, for a piece that begins `start` places into the whole input."""
        kind = TypeError if isinstance(self.cause, TypeError) else ValueError
        column = "" if self.column is None else f" in column {self.column}"
        reason = str(self.cause)
        if isinstance(self.cause, UnicodeEncodeError):
            reason = "it holds a lone surrogate, which UTF-8 cannot encode"
        place = f"at position {start + self.index}{column}"
        if isinstance(self.value, Unreadable):
            return kind(f"cannot take the {noun} {place}: {self.value.reason}")
        return kind(f"cannot take the {noun} {show(self.value)} {place}: {reason}")


def convert_each(convert: Callable[[Any], T], values: Iterable[Any]) -> list[T]:
    """`map`, with a `Refusal` for the first value on which `convert` raises."""
    converted: list[T] = []
    for value in values:
        try:
            converted.append(convert(value))
        except (TypeError, ValueError) as cause:
            raise Refusal(len(converted), value, cause) from None
    return converted


def convert_at(convert: Callable[[Any], T], values: list[Any], index: int) -> T:
    try:
        return convert(values[index])
    except (TypeError, ValueError) as cause:
        raise Refusal(index, values[index], cause) from None


def wrong_type(value: object, wanted: str) -> Exception:
    if value is None:
        return TypeError(f"it must be {wanted}, not null")
    return TypeError(f"it must be {wanted}, not {type(value).__name__}")
