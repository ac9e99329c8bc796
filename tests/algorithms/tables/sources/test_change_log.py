"""Real changes, from PostgreSQL's write-ahead log, in the form of Debezium's events."""

import json
import re
from base64 import b64encode
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from random import Random

import pytest

pytestmark = pytest.mark.xdist_group("servers")

UNAVAILABLE = "__debezium_unavailable_value"
FIELD = re.compile(r"(\w+)\[[^\]]+\]:('(?:[^']|'')*'|\S+)")
CHANGE = re.compile(r"table public\.\w+: (\w+):(?: old-key:(.*) new-tuple:)?(.*)", re.S)


def scaled(text):
    return b64encode(int(Decimal(text) * 100).to_bytes(8, signed=True)).decode()


def micros(text):
    return (datetime.fromisoformat(text) - datetime(1970, 1, 1)) // timedelta(microseconds=1)


def zoned(text):
    return datetime.fromisoformat(text).astimezone(UTC).isoformat().replace("+00:00", "Z")


def days(text):
    return (date.fromisoformat(text) - date(1970, 1, 1)).days


DECIMAL = {"name": "org.apache.kafka.connect.data.Decimal", "parameters": {"scale": "2"}}
COLUMNS = {  # its type in SQL, its schema in an event, and how an event has its values
    "id": ("int PRIMARY KEY", {"type": "int32"}, int),
    "name": ("text", {"type": "string"}, str),
    "paid": ("bool", {"type": "boolean"}, "true".__eq__),
    "price": ("numeric(12, 2)", {"type": "bytes", **DECIMAL}, scaled),
    "weight": ("float8", {"type": "double"}, float),
    "day": ("date", {"type": "int32", "name": "io.debezium.time.Date"}, days),
    "seen": ("timestamp", {"type": "int64", "name": "io.debezium.time.MicroTimestamp"}, micros),
    "sent": ("timestamptz", {"type": "string", "name": "io.debezium.time.ZonedTimestamp"}, zoned),
    "doc": ("jsonb", {"type": "string", "name": "io.debezium.data.Json"}, str),
}
FIELDS = [{"field": name, **schema} for name, (_, schema, _) in COLUMNS.items()]
SCHEMA = {"fields": [{"type": "struct", "fields": FIELDS, "field": f} for f in ("before", "after")]}


def statements(table, random):
    def values():
        n = random.randrange(-(10**6), 10**6)
        name = random.choice(["NULL", "''", "'it''s é'", "repeat('long', 2000)", f"'n{n}'"])
        moment = f"'2024-01-01'::timestamp + {n} * interval '1.000001 s'"
        doc = f"""'{{"z": {n}, "aa": [1.50]}}'::jsonb"""
        return f"{name}, {n > 0}, {n / 100}, {n / 7}, {moment}, {moment}, {moment}, {doc}"

    for id_ in range(200):
        yield f"INSERT INTO {table} VALUES ({id_}, {values()})"
        some = f"WHERE id = {random.randint(0, id_)}"
        yield random.choice(
            [
                f"UPDATE {table} SET ({', '.join(list(COLUMNS)[1:])}) = ({values()}) {some}",
                f"UPDATE {table} SET price = price + 1 WHERE id % 40 = {id_ % 40}",
                f"DELETE FROM {table} {some}",
                f"BEGIN; DELETE FROM {table}; ROLLBACK",
            ]
        )


def image(text):
    row = dict.fromkeys(COLUMNS)
    for name, value in FIELD.findall(text):
        if value == "unchanged-toast-datum":
            row[name] = UNAVAILABLE
        elif value != "null":
            plain = value[1:-1].replace("''", "'") if value[0] == "'" else value
            row[name] = COLUMNS[name][2](plain)
    return row


def logged_events(postgres, table, identity):
    definition = ", ".join(f"{name} {sql}" for name, (sql, _, _) in COLUMNS.items())
    postgres.run(
        f"CREATE TABLE {table} ({definition});"
        f"ALTER TABLE {table} REPLICA IDENTITY {identity}, ALTER name SET STORAGE EXTERNAL;"
        "SELECT pg_create_logical_replication_slot('slot', 'test_decoding')"
    )
    postgres.run(";\n".join(statements(table, Random(0))))
    lines = postgres.run(
        "SELECT json_agg(data) FROM pg_logical_slot_get_changes('slot', NULL, NULL)"
    )
    postgres.run("SELECT pg_drop_replication_slot('slot')")
    events = []
    for verb, old, new in (m.groups() for m in map(CHANGE.match, json.loads(lines)) if m):
        before, after = (image(new), None) if verb == "DELETE" else (old and image(old), image(new))
        op = {"INSERT": "c", "UPDATE": "u", "DELETE": "d"}[verb]
        events.append({"op": op, "before": before, "after": after, "source": {"table": table}})
        events += [None] * (op == "d")  # a tombstone
    return events


def save(events):
    wrapped = (event and {"schema": SCHEMA, "payload": event} for event in events)
    Path("log").write_text("".join(json.dumps(line) + "\n" for line in wrapped))


def test_the_log_equals_the_table_until_an_event_is_dropped(postgres, turnstile):
    events = logged_events(postgres, "orders", "FULL")
    assert UNAVAILABLE in json.dumps(events)
    sketch = "sketch log --changelog debezium --id id -k 20 -o s"
    diff = f"diff s {postgres.url} --table orders --id id --format json"
    save(events)
    turnstile(sketch)
    assert "No differences" in turnstile(diff).err
    for op in "cud":
        lost = Random(1).choice([event for event in events if event and event["op"] == op])
        save([event for event in events if event is not lost])
        turnstile(sketch)
        found = turnstile(diff, status=1).json
        rows = [entry["row"] for entry in found["removed"] + found["added"]]
        rows += [change[side] for change in found["changed"] for side in ("old", "new")]
        assert [row[0] for row in rows] == [str((lost["before"] or lost["after"])["id"])] * (
            2 if op == "u" else 1
        )


def test_a_log_without_old_rows_serves_for_the_ids_alone(postgres, turnstile):
    other = {"op": "c", "after": dict.fromkeys(COLUMNS) | {"id": -1}, "source": {"table": "other"}}
    save([other, *logged_events(postgres, "bare", "DEFAULT")])
    sketch = "sketch log --changelog debezium -o s"
    assert "Choose one with --table" in turnstile(sketch, status=2).err
    assert "REPLICA IDENTITY FULL" in turnstile(f"{sketch} --table bare", status=2).err
    turnstile(f"{sketch} --table bare --key id")
    turnstile(f"diff s {postgres.url} --table bare --key id")
