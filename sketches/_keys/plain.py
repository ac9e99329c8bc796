"""Tells the native path for small calls which keys it may read without a codec."""

from collections.abc import Callable
from enum import IntEnum
from typing import Any, NamedTuple

from sketches._keys.canonical import single_bytes


class PlainForm(IntEnum):
    """Numbered as in native/core/key_reader.h."""

    NONE = 0
    INTEGER = 1
    UUID = 2
    STR = 3
    BYTES = 4
    ROW = 5
    EDGE = 6


class PlainKeys(NamedTuple):
    form: PlainForm = PlainForm.NONE
    is_signed: bool = False
    low: int = 0
    """The least integer, in two's complement."""
    span: int = 0
    key_bytes: int = 0
    seed: int = 0
    width: int = 0
    """The number of fields that a row must have, or 0 for any."""
    field_bytes: Callable[[Any], bytes] = single_bytes
