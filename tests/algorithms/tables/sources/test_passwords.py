"""A password reaches its driver, and no message, file or traceback."""

import traceback
from pathlib import Path
from urllib.parse import quote

import pytest

from algorithms.tables import TableFile, diff
from algorithms.tables._addresses import parse_address
from benchmarks.servers import PASSWORD
from tests.algorithms.tables.reading import read

pytestmark = pytest.mark.xdist_group("servers")

AWKWARD = ["Pa55word", "Pa55@w/o?r#d", "Pa55%zz word", "Pa55:é'[", "Pa55\\n"]


@pytest.mark.parametrize("password", AWKWARD)
def test_a_url_is_taken_apart(password):
    address = parse_address(f"postgresql+psycopg://ann:{password}@host:5/db?user=a@b")
    assert address == ("postgresql", "ann", password, "host:5/db", "user=a@b")
    assert repr(address) == "postgresql://host:5/db"


def test_an_awkward_password_logs_in(server, monkeypatch):
    password, is_mysql = "Pa55@w/o?r#d é", "mysql" in server.url
    server.run(
        f"GRANT SELECT ON shop.* TO ann@'127.0.0.1' IDENTIFIED BY '{password}'"
        if is_mysql
        else f"CREATE USER ann PASSWORD '{password}'"
    )
    for login in (f"ann:{password}", f"ann:{quote(password, safe='')}", "ann"):
        if login == "ann":
            monkeypatch.setenv("MYSQL_PWD" if is_mysql else "PGPASSWORD", password)
        url = server.url.replace(f"owner:{PASSWORD}", login)
        assert read(url, query="SELECT 1 AS n") == (["n"], [("1",)])


def failing_urls(server, closed_port):
    for password in AWKWARD:
        yield server.url.replace(PASSWORD, password)
    yield server.url  # with no such table
    yield server.url + "-absent"
    yield server.url + "?unknown=1"
    yield server.url + "?password=Pa55%zz"
    yield server.url.replace(f":{PASSWORD}", "") + "?password=Pa55word"
    yield server.url.replace(f":{server.port}/", f":{closed_port}/")
    yield server.url.replace(f":{server.port}/", ":port/")
    yield Path(server.url)
    yield f"host=127.0.0.1 port={server.port} password=Pa55word"


def test_no_error_or_traceback_has_it(server, closed_port):
    for url in failing_urls(server, closed_port):
        file = TableFile(url, table="absent")
        with pytest.raises((ValueError, OSError)) as caught:
            diff(file, file)
        assert "Pa55" not in "".join(traceback.format_exception(caught.value)) + repr(file)


def test_no_output_or_file_has_it(server, turnstile):
    url, query = server.url, "--query 'SELECT 1 AS a, 2 AS b'"
    for line, status in {
        f"sketch {url} {query} -o s": 0,
        f"diff s {url} {query} --format json": 0,
        "info s": 0,
        f"diff {url} {url} {query} --id c": 2,
        f"convolve {url} three {query}": 2,
        f"diff {url} {url} {url}": 2,
        f"diff {url} s --read-old {url}": 2,
        f"query {url}": 2,
        f"merge {url} -o t": 2,
        f"sketch three -o {url}": 2,
        f"sketch three --like={url} -o t": 2,
        f"sketch three -k {url} -o t": 2,
        f"sketch three --key {url} -o t": 2,
        url: 2,
    }.items():
        outcome = turnstile(line, status=status, three="a,b,c\n1,2,3\n")
        assert outcome.out + outcome.err
        assert "Pa55" not in outcome.out + outcome.err, line
    assert b"Pa55" not in Path("s").read_bytes()
