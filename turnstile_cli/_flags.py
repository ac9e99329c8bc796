"""Spells as flags the options that the messages of `algorithms.tables` name."""

import shlex
from collections.abc import Mapping
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from algorithms.tables.wording import Option

_IRREGULAR = {
    "columns": "--key",
    "k": "-k",
    "types": "--type",
    "sketch_columns": "--key",
    "sketch_id": "--id",
    "sketch_like": "turnstile sketch --like",
    "sketch_names": "--names",
    "sketch_order": "--id",
    "sketch_types": "--type to turnstile sketch",
    "sketch_types_too": "to turnstile sketch as well",
}


def with_flags(text: str) -> str:
    """It asks for no `Message` by class, since importing that would load Arrow."""
    return str(text.spelled(_flag)) if hasattr(text, "spelled") else text


def _flag(option: "Option") -> str:
    name, value = option
    if name == "one_side":
        return f" (for this side alone, in --read-{value})"
    flag = _IRREGULAR.get(name) or f"--{name.replace('_', '-')}"
    if value is None or value is True:
        return flag
    if value is False:
        return f"--no-{flag[2:]}"
    if isinstance(value, Mapping):
        return " ".join(
            f"{flag} {shlex.quote(f'{key}={setting}')}" for key, setting in value.items()
        )
    return f"{flag} {shlex.quote(','.join(value) if isinstance(value, list) else str(value))}"
