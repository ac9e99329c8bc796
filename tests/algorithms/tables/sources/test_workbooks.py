"""A sheet gives what the clean CSV gives, or an error that names the cause."""

import sys
from datetime import date, datetime, time
from pathlib import Path
from zipfile import ZipFile

import pytest

from tests.algorithms.tables.reading import read
from tests.algorithms.tables.remote.loopback import remote
from tests.needs import need_modules

need_modules("openpyxl", "python_calamine")

HEADER = ["Id", "Name", "Day", "Seen", "At", "Price", "Paid", "Code"]
ROWS = [
    [1, "Ann", date(2024, 2, 29), datetime(2024, 1, 2, 3, 4, 5), time(9, 30), 12.5, True, "007"],
    [2, 'B, "b"\nc', date(1999, 12, 31), datetime(2024, 1, 2), time(0, 0, 1), 0.1, False, "x"],
    [3, None, date(1900, 3, 1), None, None, -3, None, "# 1"],
]
CLEAN = (
    "id,name,day,seen,at,price,paid,code\n"
    "1,Ann,2024-02-29,2024-01-02 03:04:05,09:30:00,12.5,true,007\n"
    '2,"B, ""b""\nc",1999-12-31,2024-01-02,00:00:01,0.1,false,x\n'
    "3,,1900-03-01,,,-3,,# 1\n"
)
LAYOUTS = {
    "plain": [HEADER, *ROWS],
    "title": [["Orders of March"], HEADER, *ROWS],
    "details": [["Orders"], ["Exported", date(2024, 3, 1)], [], HEADER, ROWS[0], [], *ROWS[1:]],
    "margins": [[], [None, "Orders"], [], *([None, *row] for row in [HEADER, *ROWS])],
    "title in the margin": [["Orders"], *([None, *row] for row in [HEADER, *ROWS])],
}


def save(path="book.xlsx", *, epoch=None, **sheets):
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.active)
    book.epoch = epoch or book.epoch
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_sheet_equals_the_clean_csv(turnstile, link, layout):
    save(Notes=[["Read me"]], Orders=LAYOUTS[layout], Empty=[])
    assert "sheet Orders" in turnstile("diff book.xlsx clean --table orders", clean=CLEAN).err
    turnstile("sketch book.xlsx --table Orders -o a")
    turnstile("sketch clean -o b")
    assert Path("a").read_bytes() == Path("b").read_bytes()
    respelled = CLEAN.replace("12.5,true", "12.50,TRUE").replace("02 03", "02T03")
    for book in ("book.xlsx", remote("book.xlsx"), "-"):
        found = turnstile(
            f"diff {book} new --table Orders --id id --format json",
            new=respelled.replace("007", "7"),
            stdin=Path("book.xlsx").read_bytes(),
            status=1,
        )
        assert found.json["changed_columns"] == {"code": 1}


def test_dates_that_count_from_1904(turnstile):
    save(epoch=datetime(1904, 1, 1), Orders=[HEADER, *ROWS[:2]])
    turnstile("diff book.xlsx clean", clean=CLEAN[: CLEAN.index("3,,")])


def test_an_error_in_a_cell_is_no_null(tmp_path):
    save(tmp_path / "book", S=[[], [None, "id", "v"], [None, 1, "#N/A"], [None, 2, None]])
    assert read(tmp_path / "book") == (["id", "v"], [("1", "#N/A"), ("2", None)])


@pytest.mark.parametrize(
    ("sheets", "options", "message"),
    [
        ({"A": [[1]], "B": [[2]]}, "", "has several sheets: A, B. Choose one with --table"),
        ({"A": [[1]], "B": [[2]]}, "--table C", "has no sheet 'C', only A, B"),
        ({"A": [["id", "v"], [1, "=A2*2"]]}, "", "the formula in B2 has no saved result"),
        ({"A": [["id", "v"], [1, date(1850, 1, 1)]]}, "", "B2 holds a date before 1900"),
        ({"A": [["id", "id"], [1, 2]]}, "", "2 columns named 'id'"),
        ({"A": [["id"], *[[]] * 4000, {"XFD": 1}]}, "", "the limit is 50,000,000 cells"),
    ],
)
def test_the_cause_is_named(turnstile, sheets, options, message):
    save(**sheets)
    assert message in turnstile(f"sketch book.xlsx {options} -o s", status=2).err


def test_what_is_no_workbook(turnstile, monkeypatch):
    save(A=[[1]])
    Path("cut").write_bytes(Path("book.xlsx").read_bytes()[:-200])
    assert "cut short" in turnstile("sketch cut -o s", status=2).err
    with ZipFile("zip", "w") as archive:
        archive.writestr("a.csv", "1\n")
    assert "is a ZIP archive" in turnstile("sketch zip -o s", status=2).err
    error = turnstile("sketch a --input-format xlsx -o s", a="1\n", status=2).err
    assert "not an xlsx workbook" in error
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    assert "turnstile-sketches[excel]" in turnstile("sketch book.xlsx -o s", status=2).err
