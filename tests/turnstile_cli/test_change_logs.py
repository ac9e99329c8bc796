"""--delta-values and --changelog debezium."""

import json
from base64 import b64encode
from datetime import UTC, date, datetime, time
from decimal import Decimal
from random import Random

import pyarrow as pa
import pytest
from pyarrow import parquet

from algorithms.tables._sources.text import lines

WORDS = "op,user\ninsert,ann\ninsert,bo\nupdate,bo\ndelete,ann\n"
SKETCH = "sketch log --changelog debezium -k 50 -o s"
ANN, BO = {"id": 1, "name": "ann", "n": 5}, {"id": 2, "name": "bo", "n": 6}


def event(op, before=None, after=None, table="users"):
    return {"before": before, "after": after, "source": {"db": "shop", "table": table}, "op": op}


def log(*events, fields=None):
    if fields:
        images = [{"type": "struct", "fields": fields, "field": f} for f in ("before", "after")]
        events = [
            {"schema": e and {"type": "struct", "fields": images}, "payload": e} for e in events
        ]
    return "".join(json.dumps(event) + "\n" for event in events)


def test_words_for_deltas(turnstile):
    line = "sketch log --delta op --delta-values insert=1,delete=-1 -o s"
    error = turnstile(line, log=WORDS, status=2).err
    assert "log, line 4, column op: 'update' is not one of insert, delete" in error
    turnstile(f"{line} --delta-values update=0")
    assert turnstile("query s").out == "user,count\nbo,1\n"


def test_the_first_change_of_a_log_is_not_taken_for_its_header(turnstile):
    line = "sketch log --delta 1 --delta-values Insert=1,Delete=-1 -o s"
    error = turnstile(line, log="Insert,ann\nDelete,bo\n", status=2).err
    assert "log, line 1: this could be a row" in error
    assert "2 rows" in turnstile(f"{line} --no-header").err
    assert "1 row" in turnstile(f"{line} --header").err


def test_dotted_names_as_key_and_delta(turnstile):
    rows = log({"e": {"op": True}, "row": ANN}, {"e": {"op": False}, "row": BO})
    turnstile("sketch log --key row.id --delta e.op --delta-values true=2,false=-1 -o s", log=rows)
    assert turnstile("query s").out == "row.id,count\n1,2\n2,-1\n"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--delta-values insert=1", "needs --delta"),
        ("--delta op --delta-values insert=one", "takes WORD=N"),
        ("--delta op --delta-values insert", "takes WORD=N"),
        ("--delta op --changelog debezium", "leave out --delta"),
        ("--changelog debezium", "log, line 1, column 1: not valid JSON"),
        ("--checkpoint 0", "above 0"),
        ("--checkpoint nan", "above 0"),
    ],
)
def test_a_bad_option_is_named(turnstile, options, message):
    assert message in turnstile(f"sketch log {options} -o s", log=WORDS, status=2).err


@pytest.mark.parametrize("wrapped", [False, True])
def test_a_log_leaves_the_rows_of_its_table(turnstile, monkeypatch, wrapped):
    monkeypatch.setattr(lines, "BLOCK_BYTES", 2048)
    random, table, events = Random(0), {}, [None] * 1000
    for step in range(400):
        id_ = random.randrange(60)
        row = {"id": id_, "name": random.choice([None, "", "é"]), "price": step / 8}
        if id_ not in table:
            events.append(event("r" if step < 20 else "c", None, row))
        elif random.random() < 0.6:
            events.append(event("u", table[id_], row))
        else:
            events += [event("d", table.pop(id_)), None]
            continue
        table[id_] = row
    parquet.write_table(pa.Table.from_pylist(list(table.values())), "table")
    types = {"id": "int32", "name": "string", "price": "double"}
    fields = [{"field": name, "type": type_} for name, type_ in types.items()] if wrapped else None
    turnstile(SKETCH, log=log(*events, fields=fields))
    turnstile("diff s table")
    del events[max(i for i, e in enumerate(events) if e and e["op"] == "u")]
    turnstile(SKETCH, log=log(*events, fields=fields))
    assert "1 removed, 1 added" in turnstile("diff s table", status=1).err


def test_a_schema_gives_values_their_types(turnstile):
    cents = b64encode((-1250).to_bytes(2, signed=True)).decode()
    decimal = {"name": "org.apache.kafka.connect.data.Decimal", "parameters": {"scale": "2"}}
    columns = [
        ({"type": "bytes", **decimal}, cents, Decimal("-12.50")),
        (
            {"type": "struct", "name": "io.debezium.data.VariableScaleDecimal"},
            {"scale": 3, "value": cents},
            Decimal("-1.25"),
        ),
        ({"type": "int32", "name": "io.debezium.time.Date"}, -1, date(1969, 12, 31)),
        (
            {"type": "int64", "name": "io.debezium.time.MicroTime"},
            1_500_000,
            time(0, 0, 1, 500_000),
        ),
        (
            {"type": "int64", "name": "io.debezium.time.Timestamp"},
            1000,
            datetime(1970, 1, 1, 0, 0, 1),
        ),
        (
            {"type": "int64", "name": "io.debezium.time.MicroTimestamp"},
            7,
            datetime(1970, 1, 1, 0, 0, 0, 7),
        ),
        (
            {"type": "string", "name": "io.debezium.time.ZonedTimestamp"},
            "2024-01-02T03:00:00.000000+01:00",
            datetime(2024, 1, 2, 2, tzinfo=UTC),
        ),
        ({"type": "bytes"}, "AP8=", b"\0\xff"),
        ({"type": "double"}, "-Infinity", float("-inf")),
        ({"type": "boolean"}, True, True),
        ({"type": "int32", "name": "io.debezium.time.Date"}, None, None),
    ]
    fields = [schema | {"field": f"C{i}"} for i, (schema, _, _) in enumerate(columns)]
    row = {f"C{i}": value for i, (_, value, _) in enumerate(columns)}
    parquet.write_table(pa.table({f"c{i}": [c[2]] for i, c in enumerate(columns)}), "table")
    turnstile(SKETCH, log=log(event("c", None, row), fields=fields))
    turnstile("diff s table")
    bad = log(event("c", None, row | {"C2": "soon"}), fields=fields)
    assert "line 1, column c2: 'soon' is not" in turnstile(SKETCH, log=bad, status=2).err


@pytest.mark.parametrize(
    "last",
    [
        event("u", None, ANN | {"n": 7}),
        event("u", {"id": 1}, ANN | {"n": 7}),
        event("d", {"id": 1}),
        event("d", {"id": 1, "name": None, "n": None}),
        event("d", {"id": 1, "name": "", "n": 0}),
    ],
)
def test_a_log_without_old_rows_is_refused_unless_the_key_is_the_id(turnstile, last):
    text = log(event("c", None, ANN), event("c", None, BO), last)
    for options in ("", "--id id", "--key id,name", "--key name"):
        error = turnstile(f"{SKETCH} {options}", log=text, status=2).err
        assert "log, line 3: the event lacks" in error
        assert "REPLICA IDENTITY FULL" in error
    for options in ("--key id", "--key sku --id sku"):
        turnstile(f"{SKETCH} {options}", log=text.replace('"id"', f'"{options.split()[1]}"'))
        assert turnstile("query s").out.endswith(
            "t\n2,1\n" if last["op"] == "d" else "t\n1,1\n2,1\n"
        )


def test_a_row_that_is_all_null_but_its_id_can_be_deleted(turnstile):
    bare = {"id": 3, "name": None, "n": None}
    turnstile(SKETCH, log=log(event("c", None, bare), event("d", bare)))
    assert turnstile("query s").out == "id,n,name,count\n"


def test_a_long_value_that_an_update_left_out_is_kept(turnstile):
    after = ANN | {"name": "__debezium_unavailable_value", "n": 9}
    others = [{"status": "BEGIN", "id": "571"}, {"op": "m", "message": {}}, {"ts_ms": 1}]
    turnstile(SKETCH, log=log(event("c", None, ANN), *others, event("u", ANN, after)))
    assert turnstile("query s").out == "id,n,name,count\n1,9,ann,1\n"


@pytest.mark.parametrize(
    ("last", "message"),
    [
        (event("t"), "truncated"),
        (event("c", None, BO, "orders"), "several tables (shop.users, shop.orders)"),
        (event("c", None, BO | {"age": 3}), "the first row had no column age"),
        (event("x", None, BO), "is not a Debezium event"),
        (event("c"), "is not a Debezium event"),
        (BO, "is not a Debezium event"),
        (7, "is not a Debezium event"),
        ({"schema": 7, "payload": event("c", None, BO)}, "the schema is not"),
    ],
)
def test_an_event_that_cannot_be_counted_is_refused(turnstile, last, message):
    error = turnstile(SKETCH, log=log(event("c", None, ANN), last), status=2).err
    assert "log, line 2: " in error
    assert message in error
