"""Columns and the canonical text of their values, for packages that read tables."""

from sketches._keys.arrow import flat, from_pandas
from sketches._keys.canonical import field_text, instant_text, time_text
from sketches._keys.columns import plain, to_list
from sketches._keys.hashed import row_fields
from sketches._keys.idset import IdSet
from sketches._keys.pieces import fold_name, is_instance
from sketches._keys.refusals import Refusal, convert_each

__all__ = [
    "IdSet",
    "Refusal",
    "convert_each",
    "field_text",
    "flat",
    "fold_name",
    "from_pandas",
    "instant_text",
    "is_instance",
    "plain",
    "row_fields",
    "time_text",
    "to_list",
]
