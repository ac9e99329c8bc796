"""Every kind of input to `update`: what is read from it, and what is refused."""

import array
import itertools
import subprocess
import sys
from collections import Counter, deque
from uuid import UUID

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from tests.sketches.keys.support import codec_for, read, rows, updates

ID = UUID("a0112233-4455-6677-8899-aabbccddee00")
TABLE = pa.table({"Id": [1, 2, 3], "name ": ["a", None, "c"]})
ROWS = [("1", "a"), ("2", None), ("3", "c")]


def offering(protocol, source):
    """An object that has this one method of `source`, and nothing else."""
    method = getattr(source, protocol)
    return type("Foreign", (), {protocol: lambda _, *args, **kwargs: method(*args, **kwargs)})()


def columns_of(values):
    yield from (values, iter(values), deque(values), dict.fromkeys(values).keys())
    yield from (np.array(values), np.array(values, object), np.ma.MaskedArray(values))
    yield from (np.repeat(values, 2)[::2], np.array(values[::-1])[::-1])
    yield from (pd.Series(values, index=[9, 8, 7]), pd.Index(values), pd.Categorical(values))
    yield from (pd.Series(values, dtype=object), pd.array(values), pl.Series(values))
    arrow = pa.array(values + values)[3:]
    yield from (
        arrow,
        arrow.dictionary_encode(),
        pa.chunked_array([arrow[:1], arrow[:0], arrow[1:]]),
    )
    yield offering("__arrow_c_array__", arrow)
    yield offering("__arrow_c_stream__", pa.chunked_array([arrow[:2], arrow[2:]]))
    yield offering("__array__", np.array(values))


@pytest.mark.parametrize(
    ("key_type", "values"),
    [
        ("int64", [3, -1, 2**62]),
        ("uint64", [3, 0, 2**62]),
        ("str", ["a", "", "日本"]),
        ("bytes", [b"a", b"", b"\0\xff"]),
        ("uuid", [str(ID), ID.hex.upper(), str(UUID(int=0))]),
        ("hashed", [3, -1, 2**62]),
        ("hashed", ["a", "", "日本"]),
    ],
)
def test_every_column_gives_its_values(backend, key_type, values):
    expected = [key for value in values for key in read(key_type, value)]
    if key_type != "hashed":
        assert expected == ([ID, ID, UUID(int=0)] if key_type == "uuid" else values)
    codec = codec_for(key_type)
    for keys, deltas in zip(columns_of(values), columns_of([5, -6, 0]), strict=True):
        assert updates(codec, keys, deltas) == list(zip(expected, [5, -6, 0], strict=True))
    for keys in columns_of(values):
        assert updates(codec, keys, np.int8(-2)) == [(key, -2) for key in expected]


@pytest.mark.parametrize("key_type", ["int64", "uuid", "str", "hashed"])
def test_empty_input_gives_nothing(key_type):
    empties = [[], {}, set(), iter(()), range(0), np.array([]), pa.array([]), pd.Series([])]
    for empty in [*empties, pa.chunked_array([], pa.int8()), pl.Series([])]:
        assert read(key_type, empty) == []


def test_other_forms_of_integers(backend):
    unaligned = np.frombuffer(b"\0" + np.arange(3).tobytes(), np.int64, offset=1)
    typed = [np.arange(3).astype(dtype) for dtype in ("i1", "u2", ">i4", ">i8", "u8")]
    mixed = [np.uint64(0), 1, np.int8(2)]
    for keys in [
        (0, 1, 2),
        {0, 1, 2},
        range(3),
        array.array("h", [0, 1, 2]),
        unaligned,
        mixed,
        *typed,
    ]:
        assert read("int64", keys) == read("uint64", keys) == [0, 1, 2]
    assert read("uint64", range(2**64 - 1, 0, -(2**63))) == [2**64 - 1, 2**63 - 1]
    assert updates(codec_for("int64"), np.array(4), np.array(5)) == [(4, 5)]
    assert updates(codec_for("int64"), Counter([4, 4, 5])) == [(4, 2), (5, 1)]


def test_every_form_of_uuid(backend):
    raw = [ID.bytes]
    forms = [ID, ID.bytes, bytearray(ID.bytes), np.array(raw, "S16"), np.array(raw, "V16")]
    forms += [pa.array(raw * 2, kind)[1:] for kind in (pa.binary(), pa.binary(16), pa.uuid())]
    for form in forms:
        assert read("uuid", form) == [ID]


def test_uuid_text_with_any_one_character_changed(backend):
    for place, code in itertools.product([0, 7, 8, 12, 14, 18, 22, 23, 27, 35], range(130)):
        text = str(ID)[:place] + chr(code) + str(ID)[place + 1 :]
        if chr(code) in ("-" if str(ID)[place] == "-" else "0123456789abcdefABCDEF"):
            assert read("uuid", text) == [UUID(text)]
        else:
            with pytest.raises(ValueError, match="hex digits"):
                read("uuid", text)


def tables():
    frame = TABLE.to_pandas().set_axis([7, 8, 9])
    yield from (TABLE, TABLE.to_batches()[0], TABLE.to_reader(max_chunksize=2), frame)
    yield from (TABLE.to_struct_array(), pl.from_arrow(TABLE), pl.from_arrow(TABLE).to_struct())
    yield pd.MultiIndex.from_frame(frame)
    yield np.array([(1, "a"), (2, None), (3, "c")], [("Id", "i2"), ("name ", object)])
    yield offering("__arrow_c_array__", TABLE.to_batches()[0])
    yield duckdb.sql("""from (values (1, 'a'), (2, null), (3, 'c')) t(Id, "name ")""")


def test_a_table_is_one_key_a_row(backend):
    for table in [*tables(), ROWS, iter(ROWS), np.array(ROWS, object)]:
        assert rows(table) == ROWS
    for table in tables():
        assert rows(table, columns=["NAME", " id"]) == [row[::-1] for row in ROWS]
    assert rows(TABLE, columns=["id"]) == [("1",), ("2",), ("3",)]
    assert rows(np.asfortranarray([[1, 2], [3, 4]]), columns=["b", "a"]) == [("1", "2"), ("3", "4")]
    assert rows(pd.DataFrame({0: [1, "a"], 1: [2.0, np.nan]})) == [("1", "2"), ("a", None)]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (TABLE, "no column 'b'"),
        (pa.table([[1], [2], [3]], ["id", "b", "B "]), "2 columns named 'b'"),
        (np.zeros((2, 3)), "must have 2 fields"),
        ([(1, 2), (1, 2, 3)], "position 1.*must have 2 fields"),
        ([(1, 2), 1], "position 1.*must have 2 fields"),
        (np.arange(2), "position 0.*must have 2 fields"),
    ],
)
def test_rows_must_fit_the_columns(backend, keys, message):
    with pytest.raises(ValueError, match=message):
        rows(keys, columns=["id", "b"])


@pytest.mark.parametrize(
    ("key_type", "keys", "named"),
    [
        ("int64", [1, 2**63], "9223372036854775808"),
        ("int64", np.array([1, 2**63], np.uint64), "9223372036854775808"),
        ("uint64", [1, -1], "-1"),
        ("uint64", [1, 2**64], "18446744073709551616"),
        ("uint64", pa.array([1, -1], pa.int8()), "-1"),
        ("int64", [1, True], "True"),
        ("int64", [1, "2"], "'2'"),
        ("int64", [1, 2.0], "2.0"),
        ("int64", [1, [2]], r"\[2\]"),
        ("int64", [1, np.timedelta64(2)], "timedelta"),
        ("int64", np.array([1, 1.5]), "1.5"),
        ("int64", np.array([1, np.nan]), "nan"),
        ("int64", np.ma.MaskedArray([1, 2], [False, True]), "None"),
        ("int64", pa.array([1, None]), "None"),
        ("int64", pd.Series([1, None]), "None"),
        ("int64", pd.Series([1, None], dtype="Int64"), "None"),
        ("int64", pl.Series([1, None]), "None"),
        ("str", ["a", b"b"], "b'b'"),
        ("str", ["a", "日本日"], "日本日"),
        ("str", pa.array(["a", "123456789"]), "123456789"),
        ("str", pa.array(["a", None]), "None"),
        ("str", ["a", "\udc80"], "udc80"),
        ("bytes", [b"a", "b"], "'b'"),
        ("bytes", [b"a", b"123456789"], "123456789"),
        ("uuid", [ID, 5], "5"),
        ("uuid", pa.array([ID.bytes, b"short"]), "short"),
        ("uuid", pa.array([str(ID), "short"]), "short"),
    ],
)
def test_a_bad_key_is_named_with_its_position(backend, key_type, keys, named):
    with pytest.raises((TypeError, ValueError), match=f"{named}.* at position 1:"):
        read(key_type, keys, key_bytes=8)


@pytest.mark.parametrize(
    ("keys", "deltas", "message"),
    [
        ({1: 1}, 1, "mapping"),
        ([1], {1: 1}, "mapping"),
        ({1, 2}, [1, 2], "no order"),
        ([1, 2], {1, 2}, "no order"),
        ([1, 2], [1], "2 keys but 1 deltas"),
        (1, [1, 2], "1 keys but 2 deltas"),
        (iter([1, 2]), [1], "more keys than deltas"),
        ([1, 2], itertools.repeat(1), "more deltas than keys"),
        ([], iter([1]), "more deltas than keys"),
        ([1, 2], np.ones((2, 1), int), "not a table"),
        (TABLE, None, "needs key_type='hashed'"),
        (np.ones((2, 2), int), None, "needs key_type='hashed'"),
        (np.ones((1, 1, 1), int), None, "dimensions"),
        (pl.LazyFrame({"a": [1]}), None, "collect"),
        (np.array([True]), None, "not bool"),
        (np.array([1], "datetime64[ns]"), None, "not datetime64"),
        ("12", None, "not str"),
        (b"12", None, "not bytes"),
        (None, None, "not null"),
        ([], 1.0, "delta 1.0"),
        (1, True, "delta True"),
        (1, 2**60, "strictly between"),
        ([1, 2], np.array([1, -(2**60)]), "delta -1152921504606846976 at position 1"),
        ({1: 1, 2: None}, None, "delta None at position 1"),
    ],
)
def test_what_is_ambiguous_or_mismatched_is_refused(keys, deltas, message):
    with pytest.raises((TypeError, ValueError), match=message):
        updates(codec_for("int64"), keys, deltas)


def test_invalid_utf8_from_arrow_is_refused(backend):
    for key_type in ("str", "hashed"):
        with pytest.raises(TypeError, match="position 1: invalid UTF-8"):
            read(key_type, pa.array([b"a", b"\xff"]).view(pa.string()))


def test_positions_and_pairs_hold_across_chunks():
    codec, size = codec_for("int64"), 140_000
    keys = np.arange(size)
    uneven = pa.chunked_array([keys[:5], keys[5:70_001], keys[70_001:]])
    for source, deltas in [(uneven, iter(range(size))), (iter(range(size)), keys)]:
        batches = [chunk() for chunk in codec.chunks(source, deltas)]
        assert len(batches) > 1
        assert np.array_equal(np.concatenate([batch.ids[:, 0] for batch in batches]), keys)
        assert np.array_equal(np.concatenate([batch.deltas for batch in batches]), keys)
    for source in ([*range(size), None], itertools.chain(range(size), [None])):
        with pytest.raises(TypeError, match=f"at position {size}:"):
            updates(codec, source)


def test_contiguous_integers_are_not_copied():
    keys = np.arange(300_000)
    for source in (keys, pa.array(keys), pd.Series(keys, copy=False)):
        for chunk in codec_for("int64").chunks(source, keys):
            assert np.shares_memory(chunk().ids, keys)
            assert np.shares_memory(chunk().deltas, keys)


def test_chunks_of_long_values_are_short():
    long, codec = "x" * 10_000, codec_for("hashed", 40)
    repeated = pa.DictionaryArray.from_arrays(np.zeros(5000, np.int8), [long])
    endless = pa.RecordBatchReader.from_batches(
        pa.schema({"a": repeated.type}), itertools.repeat(pa.record_batch([repeated], ["a"]))
    )
    for source in (itertools.repeat(long), itertools.repeat((1, long)), repeated, endless):
        assert 2**20 < len(next(codec.chunks(source, None))().ids) * len(long) < 2**22


def test_plain_input_imports_no_dataframe_library():
    program = """
import sys, numpy, sketches
for key_type, keys in [("int64", numpy.arange(99)), ("str", ["a"]), ("hashed", numpy.eye(99))]:
    sketches.SparseRecovery(1, key_type=key_type).update(keys)
print(sorted({"pyarrow", "pandas", "polars"} & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "[]"


def test_a_batch_with_other_columns_than_its_stream_is_refused():
    [batch] = TABLE.to_batches()
    stream = pa.RecordBatchReader.from_batches(batch.schema, [batch, batch.select([1, 0])])
    with pytest.raises(ValueError, match=r"position 3 has the columns \['name ', 'Id'\]"):
        list(codec_for("hashed").chunks(stream, None))


@pytest.mark.parametrize("view", [lambda buffer: buffer, memoryview])
def test_an_iterator_may_fill_one_buffer_again_and_again(view):
    def records():
        buffer = bytearray(1)
        for buffer[0] in b"abc":
            yield view(buffer)

    codec = codec_for("bytes")
    [batch] = (chunk() for chunk in codec.chunks(records(), None))
    assert codec.decode(batch.ids, batch.text) == [b"a", b"b", b"c"]
