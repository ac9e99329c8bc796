"""Copies of one table in six stores compare by what they hold, with no types given."""

from itertools import combinations

import pytest

from algorithms.tables import TableFile, diff
from tests.algorithms.tables.remote.loopback import remote
from tests.algorithms.tables.sources import copies
from tests.needs import need_modules

pytestmark = pytest.mark.xdist_group("servers")

STORES = ["postgres", "mariadb", "sqlite", "duckdb", "parquet", "delta"]


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    return {"folder": tmp_path_factory.mktemp("copies")}


@pytest.fixture
def copy(request, made):
    def copy(store, *, edited=False):
        if (store, edited) not in made:
            need_modules(*{"duckdb": ["duckdb"], "delta": ["deltalake"]}.get(store, []))
            place = request.getfixturevalue(store) if store in STORES[:2] else made["folder"]
            name, rows = "edited" if edited else "original", copies.rows(edited=edited)
            made[store, edited] = getattr(copies, f"to_{store}")(place, name, rows)
        return made[store, edited]

    return copy


def edits(result):
    assert result.complete
    assert not result.removed and not result.added
    return {int(change.old.fields[0]): ",".join(change.columns) for change in result.changed}


@pytest.mark.parametrize(("old", "new"), list(combinations(STORES, 2)))
def test_copies_are_equal_and_each_edit_is_named(copy, old, new):
    assert edits(diff(copy(old), copy(new), id="id")) == {}
    result = diff(copy(old), copy(new, edited=True), id="id")
    assert edits(result) == copies.EDITED
    assert result.changed_columns == dict.fromkeys(copies.COLUMNS, 1)


@pytest.mark.parametrize("store", STORES[:4])
def test_nothing_but_nulls_and_no_rows(copy, store):
    query = f"SELECT * FROM original WHERE id = {min(copies.EDITED) - 1}"
    nulls, none = (TableFile(copy(store).path, query=q) for q in (query, f"{query} AND id < 0"))
    [row] = diff(nulls, none, id="id").removed
    assert row.fields[1:] == (None,) * len(copies.COLUMNS)


@pytest.mark.parametrize("store", ["sqlite", "duckdb", "delta"])
def test_the_same_through_ssh(copy, link, store):
    far = copy(store, edited=True)
    result = diff(copy("parquet"), TableFile(remote(far.path), table=far.table), id="id")
    assert edits(result) == copies.EDITED


@pytest.mark.parametrize(
    ("form", "options"),
    [
        ("(FORMAT text, HEADER)", {"input_format": "pgtext"}),
        ("(FORMAT text)", {"input_format": "pgtext"}),
        ("(FORMAT csv, HEADER)", {"quoted_empty_is_text": True}),
    ],
)
def test_what_postgres_exports_equals_its_table(copy, postgres, link, write, form, options):
    copy("postgres", edited=True)
    path = write(postgres.run(f"SET TimeZone = UTC; COPY edited TO STDOUT {form}"), "export")
    for place in (path, remote(path)):
        assert edits(diff(copy("postgres"), TableFile(place, **options), id="id")) == copies.EDITED


def test_a_sketch_of_one_copy_stands_for_it(copy, turnstile):
    turnstile(f"sketch {copy('postgres').path} --table original --id id -k 50 -o s")
    turnstile(f"diff s {copy('duckdb').path} --table original")
    found = turnstile(f"diff s {copy('duckdb', edited=True).path} --table edited --id id", status=1)
    assert f"0 removed, 0 added, {len(copies.COLUMNS)} changed" in found.err
