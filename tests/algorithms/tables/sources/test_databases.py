"""Choosing a table, reading it whole and at one moment, and writing nothing."""

import socket
import sqlite3
import sys
import threading
from contextlib import closing
from decimal import Decimal
from itertools import count
from types import SimpleNamespace

import pyarrow as pa
import pytest

from algorithms.tables import TableFile, diff
from algorithms.tables._sources.databases import postgres as postgres_source
from algorithms.tables.comparing import compare, make_request
from algorithms.tables.reading import Watcher
from sketches import SparseRecovery
from tests.algorithms.tables.reading import read
from tests.algorithms.tables.sources.servers import cut_after
from tests.needs import need_modules

pytestmark = pytest.mark.xdist_group("servers")


def in_file(path, connect):
    def run(sql):
        with closing(connect(path)) as connection:
            getattr(connection, "executescript", connection.execute)(sql)

    return SimpleNamespace(url=str(path), run=run)


@pytest.fixture(params=["postgres", "mariadb", "sqlite", "duckdb"])
def database(request, tmp_path):
    """It has the table `kept`, and `other` beside it."""
    if request.param == "sqlite":
        found = in_file(tmp_path / "a file's name?.db", sqlite3.connect)
    elif request.param == "duckdb":
        need_modules("duckdb")
        found = in_file(tmp_path / "a file's name.db", __import__("duckdb").connect)
    else:
        found = request.getfixturevalue(request.param)
    found.run(
        "DROP TABLE IF EXISTS kept; DROP TABLE IF EXISTS other;"
        "CREATE TABLE kept (id INT, n INT); CREATE TABLE other (id INT, n INT);"
        "INSERT INTO kept VALUES (1, 5), (2, 7)"
    )
    return found


KEPT = ["id", "n"], [("1", "5"), ("2", "7")]


def numbered(server, name, size):
    series = f"seq_1_to_{size}" if "mysql" in server.url else f"generate_series(1, {size}) AS seq"
    server.run(f"CREATE TABLE {name} AS SELECT seq AS id, repeat('x', 400) AS pad FROM {series}")


def test_every_command_reads_a_table_or_a_query(database, turnstile):
    url = f'"{database.url}"'
    found = turnstile(
        f"diff {url} a.csv --table KEPT --id id", **{"a.csv": "id,n\n1,5\n2,8\n"}, status=1
    )
    assert found.out == "change,id,n,count\nold,2,7,1\nnew,2,8,1\n"
    assert "table kept" in found.err
    turnstile(f"sketch {url} --query 'SELECT id, n + 1 AS m FROM kept; ' --key id --delta m -o s")
    assert turnstile("query s").out == "id,count\n1,6\n2,8\n"
    found = turnstile(f"duplicates {url} --table kept --key id --first 1 --last 3", status=1)
    assert found.out == "id,count\n3,0\n"
    assert turnstile(f"convolve {url} {url} --table kept").out == "id,n\n2,25\n3,70\n4,49\n"
    sides = "--read-old '--table kept' --read-new '--table other'"
    assert "2 removed, 0 added" in turnstile(f"diff {url} {url} {sides}", status=1).err
    found = turnstile(f"diff {url} a.csv --query 'SELECT * FROM kept -- all'", status=1)
    assert "a.csv: comma-separated, UTF-8, header on line 1, read whole" in found.err


def test_a_missing_choice_is_named(database, turnstile):
    error = turnstile(f'sketch "{database.url}" -o s', status=2).err
    assert "has several tables" in error
    assert "Choose one with --table, or pass --query" in error
    with pytest.raises(ValueError, match="has no table 'kep', only"):
        read(database.url, table="kep")
    with pytest.raises(ValueError, match=r"cannot read .*absent"):
        read(database.url, query="SELECT absent FROM kept")
    with pytest.raises(ValueError, match="a table or a query, not both"):
        TableFile(database.url, table="kept", query="SELECT 1")


def test_a_name_is_never_sql(database):
    odd, mark = "Odd \"; DROP TABLE kept; -- `{0}%s.'", "`" if "mysql" in database.url else '"'
    quoted = mark + odd.replace(mark, 2 * mark) + mark
    database.run(f"CREATE TABLE {quoted} ({quoted} INT); INSERT INTO {quoted} VALUES (3)")
    assert read(database.url, table=odd) == ([odd.lower()], [("3",)])
    for name in ("kept; DROP TABLE kept", "kept WHERE id = 1", "(SELECT 1)"):
        with pytest.raises(ValueError, match="has no table"):
            read(database.url, table=name)
    assert read(database.url, table="kept") == KEPT


@pytest.mark.parametrize(
    "query",
    [
        "DELETE FROM kept",
        "DELETE FROM kept RETURNING id",
        "WITH gone AS (DELETE FROM kept RETURNING id) SELECT * FROM gone",
        "SELECT 1 AS a; DELETE FROM kept",
        "SELECT 1 AS a) AS t; COMMIT; DELETE FROM kept; SELECT * FROM (SELECT 1 AS a",
    ],
)
def test_a_query_cannot_write(database, query):
    with pytest.raises(ValueError, match="cannot read"):
        read(database.url, query=query)
    assert read(database.url, table="kept") == KEPT


def test_a_function_cannot_write_either(server):
    server.run("CREATE SEQUENCE counter")
    call = "nextval(counter)" if "mysql" in server.url else "nextval('counter')"
    with pytest.raises(ValueError, match=r"(?i)read.only"):
        read(server.url, query=f"SELECT {call} AS n")


def test_a_lone_table_needs_no_name_and_cells_keep_their_own_types(tmp_path):
    path = tmp_path / "one"
    values = "(NULL, 1), (NULL, 'NA'), ('late', 2.5), ('', x'00')"
    in_file(path, sqlite3.connect).run(f"CREATE TABLE t (a, n INT); INSERT INTO t VALUES {values}")
    before = path.read_bytes()
    rows = [(None, "1"), (None, "NA"), ("late", "2.5"), ("", "\\x00")]
    assert read(path) == read(f"sqlite:///{path}") == (["a", "n"], rows)
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


def test_numbers_in_sqlites_columns_of_times_stay_numbers(tmp_path):
    values = "(1701011231234, 12), (1701011241234, 1200), ('2024-01-02T03:04Z', '9:30')"
    sql = f"CREATE TABLE t (a DATETIME, b TIME); INSERT INTO t VALUES {values}"
    in_file(tmp_path / "t", sqlite3.connect).run(sql)
    rows = [("1701011231234", "12"), ("1701011241234", "1200"), ("2024-01-02 03:04:00", "09:30:00")]
    assert read(tmp_path / "t")[1] == rows
    with pytest.raises(ValueError, match="is not an instant"):
        diff(*[pa.table({"a": ["1701011231234"]})] * 2, types={"a": "timestamp"})


def test_every_pass_sees_one_snapshot(server):
    """The rows are too long to keep in the sketch, so a second pass looks them up."""
    numbered(server, "moving", 50)

    class Writer(Watcher):
        def progress(self, name, share):
            server.run("DELETE FROM moving")

    nothing = pa.table({"id": [0], "pad": [""]})[:0]
    result = compare(TableFile(server.url, table="moving"), nothing, make_request(), Writer())
    assert {row.fields for row in result.removed} == {(str(n + 1), "x" * 400) for n in range(50)}
    assert read(server.url, table="moving")[1] == []


def test_a_dropped_connection_is_an_error(server, turnstile, tmp_path):
    numbered(server, "large", 20_000)
    for size in (1_000_000, 3_000_000, 8_000_000):
        with cut_after(server, size) as url:
            error = turnstile(f"sketch {url} --table large -o s", status=2).err
        assert "(large) to its end" in error
        assert not (tmp_path / "s").exists()
    with cut_after(server, 10**9) as url:
        assert "20,000 rows" in turnstile(f"sketch {url} --table large -o s").err


def test_a_server_that_never_answers_is_given_up(monkeypatch):
    need_modules("adbc_driver_postgresql")
    monkeypatch.setattr(postgres_source, "_CONNECT_SECONDS", 1)
    with socket.create_server(("127.0.0.1", 0)) as mute, pytest.raises(OSError, match="timeout"):
        read(f"postgresql://ann@127.0.0.1:{mute.getsockname()[1]}/db")


def test_an_error_midway_is_an_error(postgres):
    query = "SELECT 1 / (300000 - n) AS a FROM generate_series(1, 400000) AS n"
    with pytest.raises(ValueError, match=r"to its end.*division by zero"):
        read(postgres.url, query=query)


def after_the_rows(monkeypatch, hook):
    """Once a side has given its rows, it gives the batches of `hook(sql, last batch)`."""
    batches = postgres_source.Postgres.batches

    def longer(self, sql):
        for batch in batches(self, sql):
            yield batch
        if " AS c0" in sql:
            yield from hook(sql, batch)

    monkeypatch.setattr(postgres_source.Postgres, "batches", longer)


def one_row_each(postgres):
    return [TableFile(postgres.url, query=f"SELECT '{side}' AS a") for side in ("old", "new")]


def test_two_servers_are_read_at_once_and_watched_on_one_thread(postgres, monkeypatch):
    both, threads = threading.Barrier(2, timeout=30), set()

    def meet(sql, batch):
        both.wait()
        return [batch] * (3 if "'new'" in sql else 1)

    after_the_rows(monkeypatch, meet)
    watcher = Watcher()
    watcher.progress = lambda *_: threads.add(threading.current_thread())
    result = compare(*one_row_each(postgres), make_request(), watcher)
    rows = [(row.fields, row.count) for row in result.removed + result.added]
    assert rows == [(("old",), 2), (("new",), 4)]
    assert threads == {threading.current_thread()}


@pytest.mark.parametrize("error", [KeyboardInterrupt, RuntimeError])
def test_the_new_server_is_not_read_on_when_the_old_one_stops(postgres, monkeypatch, error):
    given, most = count(), 10**5

    def fail_or_go_on(sql, batch):
        if "'old'" in sql:
            raise error("gone")
        while next(given) < most:
            yield batch

    after_the_rows(monkeypatch, fail_or_go_on)
    threads = threading.active_count()
    with pytest.raises((KeyboardInterrupt, ValueError), match="gone"):
        diff(*one_row_each(postgres))
    assert next(given) < most
    assert threading.active_count() <= threads


@pytest.mark.parametrize("failing", [0, 1])
def test_an_error_midway_on_either_server_fails_the_diff(postgres, failing):
    queries = ["SELECT n AS a FROM generate_series(1, 900000) AS n"] * 2
    queries[failing] += " WHERE 1 / (800000 - n) < 9"
    with pytest.raises(ValueError, match=r"to its end.*division by zero"):
        diff(*(TableFile(postgres.url, query=query) for query in queries))


def test_a_servers_limit_on_rows_cuts_nothing(mariadb):
    numbered(mariadb, "limited", 30)
    mariadb.run("SET GLOBAL sql_select_limit = 10")
    try:
        assert len(read(mariadb.url, table="limited")[1]) == 30
    finally:
        mariadb.run("SET GLOBAL sql_select_limit = DEFAULT")


def test_values_that_only_postgres_has(postgres):
    postgres.run(
        "CREATE SCHEMA far; CREATE TYPE mood AS ENUM ('ok'); CREATE DOMAIN cents AS numeric(9, 2);"
        "CREATE TYPE pair AS (n int, s text); CREATE VIEW far.one AS SELECT 1 AS n"
    )
    assert read(postgres.url, table="far.one") == (["n"], [("1",)])
    texts = {
        "'NaN'::numeric": "NaN",
        "'-Infinity'::numeric": "-inf",
        "1e80::numeric": "1" + "0" * 80,
        "'NaN'::float4": "NaN",
        "'infinity'::date": "infinity",
        "'-infinity'::timestamptz": "-infinity",
        "'294276-12-31 23:59:59'::timestamp": "294276-12-31 23:59:59",
        "'0002-01-01 BC'::date": "-0001-01-01",
        "'24:00'::time": "24:00:00",
        "'1 year 2 mons -1 day'::interval": "P14MT-86400S",
        "'{{1,2},{3,NULL}}'::int[]": "[[1,2],[3,null]]",
        "'[0:1]={1.50,2}'::numeric[]": '{"bounds":"[0:1]","items":[1.5,2]}',
        "ARRAY['{\"b\": 1.0}'::jsonb]": '[{"b":1}]',
        "ARRAY[(1, 'a \"b')::pair]": '[{"n":1,"s":"a \\"b"}]',
        "'ok'::mood": "ok",
        "12.5::cents": "12.5",
        "'a'::char(3)": "a",
        "'10.0.0.1'::inet": "10.0.0.1",
        "int4range(1, 5)": "[1,5)",
        "B'0101'": "0101",
        "NULL": None,
    }
    query = "SELECT " + ", ".join(f"{sql} AS c{index}" for index, sql in enumerate(texts))
    assert dict(zip(texts, read(postgres.url, query=query)[1][0], strict=True)) == texts


def test_values_that_only_mariadb_has(mariadb):
    mariadb.run(
        "SET sql_mode = ''; CREATE TABLE own (a DATE, b TIME, c BIT(4), d ENUM('x'), e YEAR, "
        "f BOOL, g INT(4) ZEROFILL, h UUID, i VARCHAR(9) CHARSET latin1, j FLOAT);"
        "INSERT INTO own VALUES ('0000-00-00', '-838:59:59', b'101', 'x', 2024, 2, 7, "
        "'123e4567-e89b-12d3-a456-426614174000', 'é€', 1.2345678)"
    )
    uuid = "123e4567-e89b-12d3-a456-426614174000"
    row = "0000-00-00", "-838:59:59", "0101", "x", "2024", "2", "7", uuid, "é€", "1.2345678"
    assert read(mariadb.url, table="own")[1] == [row]


def test_numeric_from_a_programs_own_adbc_cursor(postgres):
    from adbc_driver_postgresql import dbapi

    decimals = pa.table({"n": [Decimal("12.5"), Decimal(100), None]})
    ours, theirs = (SparseRecovery(8, key_type="hashed", columns=["n"]) for _ in range(2))
    with dbapi.connect(postgres.url) as connection, connection.cursor() as cursor:
        query = "SELECT n::numeric(9, 2) FROM (VALUES (12.5), (100), (NULL)) AS v (n)"
        assert not diff(cursor.execute(query).fetch_record_batch(), decimals).differences.value
        ours.update(cursor.execute(query).fetch_record_batch())
    theirs.update(decimals)
    assert ours == theirs


def test_delta_gives_the_rows_of_its_latest_version(tmp_path):
    need_modules("deltalake")
    from deltalake import DeltaTable, write_deltalake

    table = pa.table({"Id": [1, 2, 3], "year": [2023, 2024, None], "a.b": [{"s": "x" * 400}] * 3})
    write_deltalake(tmp_path / "t", table, partition_by=["year"])
    DeltaTable(tmp_path / "t").delete('"Id" = 2')
    result = diff(table, tmp_path / "t")
    assert ([row.fields[1] for row in result.removed], result.added) == (["2"], [])
    assert len(diff(table[:0], tmp_path / "t").added) == 2
    with pytest.raises(ValueError, match="Give a Delta table's own folder"):
        read(tmp_path)


@pytest.mark.parametrize(
    ("module", "extra", "path"),
    [
        ("adbc_driver_postgresql", "postgres", "postgresql://127.0.0.1:{}/db"),
        ("pymysql", "mysql", "mysql://127.0.0.1:{}/db"),
        ("duckdb", "duckdb", "file"),
        ("deltalake", "delta", "folder"),
        ("fsspec", "cloud", "memory://a.csv"),
    ],
)
def test_a_missing_driver_names_its_extra(
    turnstile, tmp_path, monkeypatch, closed_port, module, extra, path
):
    (tmp_path / "file").write_bytes((bytes(8) + b"DUCK").ljust(4096, b"\0"))
    (tmp_path / "folder" / "_delta_log").mkdir(parents=True)
    monkeypatch.setitem(sys.modules, module, None)
    error = turnstile(f"sketch {path.format(closed_port)} -o s", status=2).err
    assert f"pip install 'turnstile-sketches[{extra}]'" in error
