"""What the tests of keys share."""

import numpy as np
import xxhash

from sketches._keys import key_codec

SEED = 0x0123456789ABCDEF


def codec_for(key_type, key_bytes=400, columns=None, seed=SEED):
    return key_codec(key_type, key_bytes, columns, seed)


def updates(codec, keys, deltas=None):
    """Every (key, delta) that the codec reads from the input, after a trip through `Batch`."""
    pairs = []
    for chunk in codec.chunks(keys, deltas):
        batch = chunk()
        assert all(array.flags.c_contiguous and array.flags.aligned for array in batch)
        assert [array.dtype for array in batch] == [np.uint64, np.uint64, np.int64]
        assert batch.ids.shape[1] == codec.id_words
        assert batch.text.shape == (len(batch.ids), codec.text_limbs)
        amounts = np.broadcast_to(batch.deltas, len(batch.ids)).tolist()
        pairs += zip(codec.decode(batch.ids, batch.text), amounts, strict=True)
    return pairs


def read(key_type, keys, **options):
    return [key for key, _ in updates(codec_for(key_type, **options), keys)]


def rows(keys, **options):
    return [key.fields for key in read("hashed", keys, **options)]


def texts(keys):
    return [text for (text,) in rows(keys)]


def digest(data, seed=SEED):
    return xxhash.xxh3_128_intdigest(data, seed)
