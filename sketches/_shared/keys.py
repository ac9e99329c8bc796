"""Columns and the canonical text of their values, for packages that read tables."""

from sketches._keys.arrow import flat, from_pandas, is_numeric_text, is_written_out
from sketches._keys.arrow_texts import number_texts, texts_of
from sketches._keys.canonical import (
    date_text,
    field_text,
    instant_text,
    interval_text,
    json_text,
    time_text,
)
from sketches._keys.columns import plain, to_list
from sketches._keys.hashed import row_fields
from sketches._keys.idset import IdSet
from sketches._keys.pieces import fold_name, is_instance
from sketches._keys.refusals import Refusal, convert_each

__all__ = [
    "IdSet",
    "Refusal",
    "convert_each",
    "date_text",
    "field_text",
    "flat",
    "fold_name",
    "from_pandas",
    "instant_text",
    "interval_text",
    "is_instance",
    "is_numeric_text",
    "is_written_out",
    "json_text",
    "number_texts",
    "plain",
    "row_fields",
    "texts_of",
    "time_text",
    "to_list",
]
