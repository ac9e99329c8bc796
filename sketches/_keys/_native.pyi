from collections.abc import Callable, Sequence
from typing import Any

from numpy.typing import NDArray

from sketches._keys.field_buffers import Field
from sketches._shared.arrays import I64, U8, U64

def pack_fields(fields: Sequence[Field], seed: int, key_bytes: int, ids: U64, text: U64, /) -> None:
    """Fill `ids` and `text` from rows that are stored by column."""

def pack_strings(
    values: U8,
    offsets: NDArray[Any],
    longest: int,
    ascii: bool,
    seed: int,
    key_bytes: int,
    ids: U64,
    text: U64,
    /,
) -> bool:
    """False if the offsets are corrupt, or a string is over `longest` or wrongly not ASCII."""

def pack_values(
    values: list[Any],
    form: int,
    width: int,
    to_bytes: Callable[[int], bytes],
    field_bytes: Callable[[Any], bytes],
    seed: int,
    key_bytes: int,
    ids: U64,
    text: U64,
    /,
) -> None:
    """Fill `ids` and `text`.

    `field_bytes` gets the fields of tuples that are of no plain type. `to_bytes` gets the index of
    any other value that is not plainly valid.
    """

def read_integers(values: list[Any], is_signed: bool, low: int, span: int, words: U64, /) -> bool:
    """Fill `words`. False unless every value is a plain `int` from `low` to `low + span`.

    `low` is given in two's complement.
    """

def all_within(words: U64, low: int, span: int, /) -> bool:
    """Whether every word less `low`, modulo 2**64, is at most `span`."""

def parse_uuids(data: U8, offsets: I64, ids: U64, /) -> bool:
    """Fill `ids`. False unless every string is the text of a UUID."""

def parse_uuid_list(values: list[Any], ids: U64, /) -> bool:
    """Fill `ids`. False unless every value is a plain `str` with the text of a UUID."""
