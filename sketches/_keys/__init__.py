"""Everything between a user's arguments to `update` and a `Batch`, and back."""

from sketches._keys.codec import KeyCodec
from sketches._keys.hashed import HashedCodec, HashedKey, column_names
from sketches._keys.integer_range import INT64, UINT64
from sketches._keys.integers import IntegerCodec
from sketches._keys.strings import StringCodec
from sketches._keys.uuids import UuidCodec
from sketches._shared import arguments

__all__ = ["HashedKey", "KeyCodec", "digest_codec", "key_codec"]

KEY_TYPES = ("int64", "uint64", "uuid", "str", "bytes", "hashed")
MAX_KEY_BYTES = 4096


def key_codec(
    key_type: object = "int64", key_bytes: object = 40, columns: object = None, seed: int = 0
) -> KeyCodec:
    """Check a sketch's options about keys, and give the codec that `Sketch.__init__` takes.

    Its `id_words` and `text_limbs` are the widths of a `Batch`. The rest of it is private.

    Args:
        key_type: `"int64"`, `"uint64"`, `"uuid"`, `"str"`, `"bytes"` or `"hashed"`.
        key_bytes: How many bytes of a text key are kept.
        columns: The names of a hashed row's fields.
        seed: Picks the digests of text keys.

    Raises:
        TypeError, ValueError: An option is not valid.

    Examples:
        >>> from sketches.extend import key_codec
        >>> codec = key_codec("str", key_bytes=20)
        >>> codec.id_words, codec.text_limbs
        (2, 3)
    """
    return _codec(key_type, key_bytes, columns, seed, least_text=1)


def digest_codec(key_type: object, columns: object, seed: int) -> KeyCodec:
    """For a class that gives no key back: it has no option `key_bytes`, and no limit of length."""
    codec = _codec(key_type, 0, columns, seed, least_text=0)
    codec.option_names = ("key_type", "columns")
    return codec


def _codec(
    key_type: object, key_bytes: object, columns: object, seed: int, *, least_text: int
) -> KeyCodec:
    if not isinstance(key_type, str) or key_type not in KEY_TYPES:
        error = ValueError if isinstance(key_type, str) else TypeError
        choices = ", ".join(map(repr, KEY_TYPES))
        raise error(f"key_type must be one of {choices}, not {arguments.show(key_type)}")
    key_type = KEY_TYPES[KEY_TYPES.index(key_type)]
    least = least_text if key_type in ("str", "bytes") else 0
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
    return IntegerCodec(INT64 if key_type == "int64" else UINT64, size)
