"""Digests and limbs against the specification, and the way back from them."""

import pickle

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sketches import DecodeError, HashedKey
from sketches._keys import key_codec
from tests.sketches.keys.support import codec_for, digest, read, rows

FIELDS = st.none() | st.text(max_size=12)


def only_batch(codec, keys):
    (chunk,) = codec.chunks(keys, None)
    return chunk()


def limbs(data, count):
    return [int.from_bytes(data[7 * i : 7 * i + 7], "little") for i in range(count)]


@pytest.mark.parametrize("seed", [0, 1, 0x9E3779B185EBCA87, 2**64 - 1])
def test_digests_of_every_length_are_xxh3(backend, seed):
    random = np.random.default_rng(0)
    keys = [random.bytes(size) for size in [*range(330), 1023, 1024, 1025, 1088, 2048, 2049, 4096]]
    codec = codec_for("bytes", 4096, seed=seed)
    for source in (keys, pa.array(keys)):
        ids = [row for chunk in codec.chunks(source, None) for row in chunk().ids.tolist()]
        assert [high << 64 | low for low, high in ids] == [digest(key, seed) for key in keys]


@pytest.mark.parametrize("key_bytes", [0, 1, 6, 7, 13, 14, 40])
def test_text_is_bytes_then_marker_then_zeros(backend, key_bytes):
    codec = codec_for("hashed", key_bytes)
    keys = [("abcdefghijklmnopqrstuvwxy\0" * 2)[:size] for size in range(50)]
    expected = [
        limbs(key.encode()[:key_bytes] + bytes([1 + (len(key) > key_bytes)]), key_bytes // 7 + 1)
        for key in keys
    ]
    assert only_batch(codec, keys).text.tolist() == expected
    assert only_batch(codec, pa.array(keys)).text.tolist() == expected


@given(st.lists(st.tuples(FIELDS, FIELDS, FIELDS), min_size=1, max_size=70), st.integers(0, 30))
def test_rows_come_back_as_far_as_they_fit(backend, table, key_bytes):
    keys = read("hashed", table, key_bytes=key_bytes)
    arrays = [pa.array(column, pa.string()) for column in zip(*table, strict=True)]
    assert read("hashed", pa.table(arrays, ["a", "b", "c"]), key_bytes=key_bytes) == keys
    assert read("hashed", pickle.loads(pickle.dumps(keys)), key_bytes=key_bytes) == keys
    for row, key in zip(table, keys, strict=True):
        data = b"\xff".join(b"\xfe" if field is None else field.encode() for field in row)
        assert (key.digest, key.truncated) == (digest(data), len(data) > key_bytes)
        if key.truncated:
            *whole, cut = key.fields
            assert tuple(whole) == row[: len(whole)]
            assert (row[len(whole)] or "").startswith(cut)
        else:
            assert key.fields == row


@pytest.mark.parametrize(
    ("key_bytes", "fields"),
    [
        (0, ("",)),
        (2, ("ab",)),
        (3, ("ab", "")),
        (4, ("ab", None, "")),
        (7, ("ab", None, "")),
        (8, ("ab", None, "日")),
    ],
)
def test_the_last_field_is_the_one_that_was_cut(key_bytes, fields):
    assert rows(("ab", None, "日本"), key_bytes=key_bytes) == [fields]


def test_long_and_wide_rows(backend):
    row = ("x" * 3_000_000, *([5e-324, b"\1" * 99] * 500))
    table = pa.table([[field] * 3 for field in row], [str(i) for i in range(len(row))])
    tiny, blob = b"0." + b"0" * 323 + b"5", b"\\x" + b"01" * 99
    expected = digest(b"\xff".join([row[0].encode(), *([tiny, blob] * 500)]))
    assert [key.digest for key in read("hashed", table) + read("hashed", row)] == [expected] * 4


def test_a_truncated_key_goes_back_only_where_its_digest_holds():
    (key,) = read("hashed", "a long value", key_bytes=4)
    assert read("hashed", key, key_bytes=2) == [HashedKey(key.digest, ("a ",), True)]
    for options in ({"key_bytes": 5}, {"key_bytes": 4, "seed": 1}):
        with pytest.raises(ValueError, match="same seed"):
            read("hashed", key, **options)
    with pytest.raises(ValueError, match="same seed"):
        read("hashed", HashedKey(key.digest, key.fields, True), key_bytes=4)
    assert read("hashed", read("hashed", (1, None), seed=1)) == read("hashed", (1, None))


@pytest.mark.parametrize(
    ("key_type", "key", "text"),
    [
        ("bytes", b"abc", b"abd\1"),
        ("bytes", b"", b""),
        ("bytes", b"abc", b"abc\3"),
        ("bytes", b"abcde", b"abcde\1"),
        ("bytes", b"abcde", b"abcd\2"),
        ("str", b"\xff", b"\xff\1"),
        ("hashed", b"abc", b"abc\2"),
        ("hashed", b"a\xfe", b"a\xfe\1"),
        ("hashed", b"\xe6\x97", b"\xe6\x97\1"),
        ("hashed", b"long", b"a\x80bc\2"),
        ("hashed", b"abc", b"abc\1\0\0\0\1"),
    ],
)
def test_crafted_text_is_a_decode_error(key_type, key, text):
    ids = np.array([divmod(digest(key), 2**64)[::-1]], np.uint64)
    with pytest.raises(DecodeError):
        codec_for(key_type, 4).decode(ids, np.array([[int.from_bytes(text, "little")]], np.uint64))


def test_a_crafted_row_of_the_wrong_width_is_a_decode_error():
    for row in [(1,), (1, 2, 3)]:
        batch = only_batch(codec_for("hashed"), row)
        with pytest.raises(DecodeError):
            codec_for("hashed", columns=["a", "b"]).decode(batch.ids, batch.text)


@pytest.mark.parametrize(
    ("key_type", "ordered", "dtype"),
    [
        ("int64", [-(2**63), -1, 0, 5], np.int64),
        ("uint64", [0, 5, 2**63, 2**64 - 1], np.uint64),
        ("uuid", [bytes(16), bytes(15) + b"\xff", b"\1" + bytes(15), b"\xff" * 16], object),
        ("str", ["", "a", "a\0", "é"], object),
        ("bytes", [b"", b"a", b"a\0", b"\xff"], object),
        ("hashed", [(None, "z"), ("",), ("", None), ("a", "")], object),
    ],
)
def test_order_arrays_and_ids(key_type, ordered, dtype):
    codec = codec_for(key_type)
    batch = only_batch(codec, [ordered[i] for i in (2, 0, 3, 1)])
    keys = codec.decode(batch.ids, batch.text)
    assert codec.sort_order(batch.ids, keys).tolist() == [1, 3, 0, 2]
    assert (codec.to_numpy(keys).dtype, codec.to_numpy(keys).tolist()) == (dtype, keys)
    assert np.array_equal(codec.ids_of(keys), batch.ids)
    assert codec.decode(batch.ids[:0], batch.text[:0]) == []
    assert codec.ids_of([]).shape == (0, codec.id_words)


def test_options_are_canonical():
    codec = key_codec(np.str_("hashed"), np.int8(9), iter([" Id", "STRASSE"]), 0)
    assert repr(codec.options) == repr(key_codec("hashed", 9, ("id", "straße "), 0).options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("int32", 40, None), "key_type must be one of"),
        ((int, 40, None), "key_type must be one of"),
        (("str", 0, None), "key_bytes"),
        (("hashed", 4097, None), "key_bytes"),
        (("str", 40, ["a"]), "needs key_type='hashed'"),
        (("hashed", 40, "ab"), "list of names"),
        (("hashed", 40, {"a", "b"}), "list of names"),
        (("hashed", 40, []), "at least one"),
        (("hashed", 40, ["a", 1]), "position 1"),
        (("hashed", 40, ["a", " A"]), "twice"),
        (("hashed", 40, ["\ud800"]), "surrogate"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        key_codec(*options, 0)
