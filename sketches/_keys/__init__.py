"""Everything between a user's arguments to `update` and a `Batch`, and back."""

from sketches._keys.canonical import field_text
from sketches._keys.codec import KeyCodec
from sketches._keys.hashed import HashedCodec, HashedKey, column_names, row_fields
from sketches._keys.integers import IntegerCodec
from sketches._keys.pieces import fold_name
from sketches._keys.strings import StringCodec
from sketches._keys.uuids import UuidCodec
from sketches._shared import arguments

__all__ = ["HashedKey", "KeyCodec", "field_text", "fold_name", "make_codec", "row_fields"]

KEY_TYPES = ("int64", "uint64", "uuid", "str", "bytes", "hashed")
MAX_KEY_BYTES = 4096


def make_codec(key_type: object, key_bytes: object, columns: object, seed: int) -> KeyCodec:
    """Check a sketch's options about keys, and give the codec that they describe."""
    if not isinstance(key_type, str) or key_type not in KEY_TYPES:
        error = ValueError if isinstance(key_type, str) else TypeError
        choices = ", ".join(map(repr, KEY_TYPES))
        raise error(f"key_type must be one of {choices}, not {arguments.show(key_type)}")
    key_type = KEY_TYPES[KEY_TYPES.index(key_type)]
    least = 1 if key_type in ("str", "bytes") else 0
    size = arguments.integer("key_bytes", key_bytes, least, MAX_KEY_BYTES)
    seed = arguments.seed(seed)
    if key_type == "hashed":
        return HashedCodec(size, column_names(columns), seed)
    if columns is not None:
        raise ValueError(f"columns needs key_type='hashed', not {key_type!r}")
    if key_type in ("str", "bytes"):
        return StringCodec(key_type, size, seed)
    if key_type == "uuid":
        return UuidCodec(key_type, size)
    return IntegerCodec(key_type, size)
