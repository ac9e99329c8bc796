"""Random typed tables, in every format and by several writers: copies agree, and edits show."""

import math
from datetime import date, datetime, timedelta
from decimal import Context, Decimal
from functools import partial
from random import Random
from uuid import UUID

import duckdb
import numpy as np
import polars as pl
import pyarrow as pa
import pytest
from pandas import ArrowDtype
from pyarrow import csv, feather, parquet

from algorithms.tables import diff

EXACT = Context(prec=80)
MICROSECOND = timedelta(microseconds=1)


def counted(type_, low, high, make=int, notable=()):
    """A type whose values are numbered, so that the least step is 1."""
    ends = [low, high, *(n for n in (0, *notable) if low <= n <= high)]

    def draw(random):
        size = 2 ** random.randrange(1, high.bit_length() + 1)
        return random.choice(
            [*ends, *(random.randint(max(low, -size), min(high, size)) for _ in "abcd")]
        )

    return type_, draw, lambda n: n + 1 if n < high else n - 1, make


def floats(type_, width, bits):
    info = np.finfo(width)
    ends = [info.max, info.min, info.tiny, info.smallest_subnormal, 0.1, 1e23, 2**53, 0]
    ends = [x for x in ends if abs(x) <= float(info.max)] + [math.inf, -math.inf, math.nan]

    def draw(random):
        any_bits = bits(random.randrange(int(width(info.max).view(bits)))).view(width)
        return width(random.choice([*ends, any_bits, -any_bits, random.random()]))

    def step(x):
        return width(0) if np.isnan(x) else np.nextafter(x, width(0 if x else 1))

    return type_, draw, step, float


TEXTS = ["a", "007", "1.50", "NULL", "é😀", 'say "hi", twice', "two\nlines", " x ", "#1", "a\\b\t;"]
YEARS = (datetime.max - datetime.min) // MICROSECOND
TYPES = {
    "bool": counted(pa.bool_(), 0, 1, bool),
    "int8": counted(pa.int8(), -128, 127),
    "uint32": counted(pa.uint32(), 0, 2**32 - 1),
    "int64": counted(pa.int64(), -(2**63), 2**63 - 1, notable=[2**53]),
    "uint64": counted(pa.uint64(), 0, 2**64 - 1, notable=[2**63]),
    "float32": floats(pa.float32(), np.float32, np.uint32),
    "float64": floats(pa.float64(), np.float64, np.uint64),
    "decimal": counted(
        pa.decimal128(38, 18),
        1 - 10**38,
        10**38 - 1,
        lambda n: Decimal(n).scaleb(-18, EXACT),
        [10**18],
    ),
    "wide": counted(
        pa.decimal256(76, 6), 1 - 10**76, 10**76 - 1, lambda n: Decimal(n).scaleb(-6, EXACT)
    ),
    "date": counted(pa.date32(), 0, date.max.toordinal() - 1, lambda n: date.fromordinal(n + 1)),
    "micros": counted(pa.timestamp("us"), 0, YEARS, lambda n: datetime.min + n * MICROSECOND),
    "zoned": counted(pa.timestamp("us", "UTC"), 0, YEARS, lambda n: datetime.min + n * MICROSECOND),
    "nanos": counted(pa.timestamp("ns"), -(9 * 10**18), 2**63 - 2),
    "time": counted(
        pa.time64("us"), 0, 86_400 * 10**6 - 1, lambda n: (datetime.min + n * MICROSECOND).time()
    ),
    "duration": counted(pa.duration("ns"), 1 - 2**63, 2**63 - 1),
    "uuid": counted(pa.uuid(), 0, 2**128 - 1, lambda n: UUID(int=n).bytes),
    "bytes": counted(pa.binary(), 0, 2**24, lambda n: n.to_bytes((n.bit_length() + 7) // 8)),
    "list": counted(pa.list_(pa.int64()), 0, 2**63 - 1, lambda n: [*[n, None][: n % 3], n]),
    "struct": counted(
        pa.struct([("n", pa.int64()), ("a", pa.string())]),
        -(2**63),
        2**63 - 1,
        lambda n: {"n": n, "a": TEXTS[n % 10]},
    ),
    "map": counted(pa.map_(pa.string(), pa.int64()), 0, 2**63 - 1, lambda n: [("z", n), ("a", 1)]),
    "text": (pa.string(), lambda random: random.choice(TEXTS), lambda text: text + " ", str),
}
AS_TEXT = {"float32": "float32", "float64": "float", "decimal": "decimal", "bool": "bool"}
AS_TEXT |= dict.fromkeys(["date", "micros", "zoned", "nanos"], "timestamp") | {"time": "time"}
AS_TEXT |= {"wide": "decimal"} | dict.fromkeys(["list", "struct", "map"], "json")

DUCKDB = duckdb.connect(config={"threads": 1})


def by_duckdb(form, table, path):
    DUCKDB.register("source", table)
    DUCKDB.execute(f"COPY source TO '{path}' (FORMAT {form})")


def by_pandas(method, table, path, **options):
    getattr(table.to_pandas(types_mapper=ArrowDtype), method)(path, **options)


def by_polars(method, table, path, **options):
    getattr(pl.from_arrow(table), method)(path, **options)


NOT_IN_TEXT = {"duration", "bytes"}
NOT_IN_CSV = {*NOT_IN_TEXT, "uuid", "list", "struct", "map"}
NOT_IN_POLARS = {"uuid", "wide"}
WRITERS = {  # each with the types that it cannot write without loss
    "pyarrow.parquet": (parquet.write_table, set()),
    "spark.parquet": (partial(parquet.write_table, use_deprecated_int96_timestamps=True), set()),
    "pyarrow.arrow": (feather.write_feather, set()),
    "pyarrow.csv": (csv.write_csv, NOT_IN_CSV),
    "duckdb.parquet": (partial(by_duckdb, "parquet"), {"duration", "wide"}),
    "duckdb.csv": (partial(by_duckdb, "csv"), {*NOT_IN_CSV, "wide"} - {"uuid"}),
    "duckdb.jsonl": (partial(by_duckdb, "json"), {*NOT_IN_TEXT, "wide"}),
    "duckdb.json": (partial(by_duckdb, "json, ARRAY true"), {*NOT_IN_TEXT, "wide"}),
    "duckdb.csv.gz": (partial(by_duckdb, "csv, COMPRESSION gzip"), {*NOT_IN_CSV, "wide"}),
    "pandas.parquet": (partial(by_pandas, "to_parquet"), set()),
    "pandas.arrow": (partial(by_pandas, "to_feather"), set()),
    "pandas.tsv": (partial(by_pandas, "to_csv", sep="\t", index=False), NOT_IN_CSV),
    "pandas.xlsx": (
        partial(by_pandas, "to_excel", index=False),
        set(TYPES) - {"bool", "int8", "uint32", "text"},
    ),
    "pandas.jsonl": (
        partial(by_pandas, "to_json", orient="records", lines=True),
        set(TYPES) - {"bool", "text"},
    ),
    "polars.parquet": (partial(by_polars, "write_parquet"), NOT_IN_POLARS),
    "polars.arrow": (partial(by_polars, "write_ipc"), NOT_IN_POLARS),
    "polars.csv": (partial(by_polars, "write_csv"), NOT_IN_CSV | NOT_IN_POLARS),
    "polars.jsonl": (
        partial(by_polars, "write_ndjson"),
        {*NOT_IN_TEXT, *NOT_IN_POLARS, "map", "float32", "float64"},
    ),
}


def as_table(rows, names):
    columns = {"id": [row["id"] for row in rows]}
    for name in names:
        type_, _, _, make = TYPES[name]
        columns[name] = pa.array([None if r[name] is None else make(r[name]) for r in rows], type_)
    return pa.table(columns)


def edited(rows, names, random, edit):
    """The rows after one value of each of `names` was edited, and the columns that changed."""
    rows = [dict(row) for row in rows]
    for name in names:
        _, draw, step, _ = TYPES[name]
        row = random.choice([row for row in rows if (row[name] is None) == (edit == "fill")])
        row[name] = draw(random) if edit == "fill" else step(row[name]) if edit == "step" else None
    return rows, dict.fromkeys(names, 1)


def edits(rows, names, random):
    yield rows[1:], {}
    yield rows[:-1], {}
    for edit in "step", "fill", "blank":  # as good as one column at a time: each has to be named
        yield edited(rows, names, random, edit)


def random_rows(names, random):
    """Each column has at least one value and one null."""
    size, columns = random.randrange(3, 40), {}
    for name in names:
        filled = [True, False, *(random.random() < 0.85 for _ in range(size - 2))]
        random.shuffle(filled)
        columns[name] = [TYPES[name][1](random) if has_value else None for has_value in filled]
    return [{"id": id_} | {name: columns[name][id_] for name in names} for id_ in range(size)]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("writer", WRITERS)
def test_copies_are_equal_and_any_edit_shows(tmp_path, writer, seed):
    random = Random(f"{writer} {seed}")
    other = random.choice(list(WRITERS)) if seed else "pyarrow.parquet"
    names = [name for name in TYPES if name not in WRITERS[writer][1] | WRITERS[other][1]]
    rows = random_rows(names, random)
    # Between two text files nothing tells the types, and each writer spells values its own way.
    typed = any(name.endswith(("parquet", "arrow")) for name in (writer, other))
    types = {} if typed else {name: AS_TEXT[name] for name in names if name in AS_TEXT}

    def saved(by, rows, name):
        WRITERS[by][0](as_table(rows, names), path := tmp_path / f"{name}-{by}")
        return path

    old = saved(other, rows, "old")
    copy = diff(old, saved(writer, random.sample(rows, len(rows)), "new"), id="id", types=types)
    assert (copy.changed_columns, copy.differences.value) == ({}, 0), copy.changed
    for after, columns in edits(rows, names, random):
        result = diff(old, saved(writer, after, "new"), id="id", types=types, k=40)
        assert (result.changed_columns, len(result.removed)) == (columns, 0 if columns else 1)


@pytest.mark.parametrize("writer", [name for name in WRITERS if "xlsx" not in name])
def test_a_lost_row_shows_where_no_id_tells_the_rows_apart(tmp_path, writer):
    """The first and the last row hold only nulls. A workbook cannot end with such a row."""
    random = Random(writer)
    usable = [name for name in TYPES if name not in WRITERS[writer][1]]
    names = random.sample(usable, random.choice([1, 2]))
    rows = [dict.fromkeys(["id", *names]), *random_rows(names, random)]
    table = as_table(rows + rows[:1], names).drop_columns("id")
    for kept in table, table[1:], table[:-1]:
        WRITERS[writer][0](kept, path := tmp_path / writer)
        result = diff(table, path, k=40)
        assert (len(result.removed), result.added) == (len(table) - len(kept), [])
