import random
import sqlite3
import sys
from contextlib import closing
from datetime import datetime

import polars as pl
import pytest

from stockplan import InputError
from warehouse.ingest.database import export_query
from warehouse.store.loads import read_inputs


@pytest.fixture
def database(tmp_path):
    def make(*rows):
        mark = "" if sys.platform == "win32" else "?"  # no name may hold one there
        path = tmp_path / f"Köln's #1 100% [erp]{mark}.db"
        path.unlink(missing_ok=True)
        with closing(sqlite3.connect(path)) as db, db:
            db.execute("CREATE TABLE sales (item, date, quantity)")
            db.executemany("INSERT INTO sales VALUES (?, ?, ?)", rows)
        return path

    return make


@pytest.fixture
def export(tmp_path):
    folder = tmp_path / "it's [out]"
    folder.mkdir()
    return lambda address, query="SELECT * FROM sales;": export_query(str(address), query, folder)


def test_mixed_columns_load_as_they_are_meant(database, export, load, workspace):
    path = database(
        ("00123", "2025-01-31", 1),
        (123.0, "2025-02-01 10:30:00", 2.5),
        (2**63 - 1, "2025-02-02", "3"),
        ("NA", "2025-02-03", None),
    )
    load(export(f"sqlite:///{path}"))
    assert read_inputs(workspace).tables["demand"]["item", "date", "quantity"].rows() == [
        ("00123", datetime(2025, 1, 31), 1),
        ("123", datetime(2025, 2, 1, 10, 30), 2.5),
        ("9223372036854775807", datetime(2025, 2, 2), 3),
        ("NA", datetime(2025, 2, 3), None),
    ]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ([1, 2.5, ""], [1, 2.5, None]),
        ([2**53 + 1, 0.5], ["0.5", "9007199254740993"]),
        ([1.234, "2,5"], ["1.2340", "2,5"]),
        ([b"\x00\xff", "a"], ["\\x00ff", "a"]),
        ([None], [None]),
    ],
)
def test_a_column_gets_a_type_that_holds_every_cell(database, export, cells, expected):
    path = export(database(*(("A", "2025-01-01", cell) for cell in cells)))
    assert pl.read_parquet(path.read_bytes())["quantity"].to_list() == expected


def test_the_same_rows_in_any_order_give_the_same_bytes(database, export):
    rows = [(f"I{n % 999}", "2025-01-01", n) for n in range(130_000)] + [(7, "2025-01-02", 0.5)]
    first = export(database(*rows)).read_bytes()
    random.Random(1).shuffle(rows)
    assert export(database(*rows)).read_bytes() == first
    assert pl.read_parquet(first)["quantity"].sum() == 129_999 * 65_000 + 0.5


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("DELETE FROM sales RETURNING *", "only reads"),
        ("SELECT 1; DROP TABLE sales", "only reads"),
        ("ATTACH 'other.db' AS other", "only reads"),
        ("VACUUM INTO 'copy.db'", "only reads"),
        ("PRAGMA user_version = 1", "only reads"),
        ("-- nothing", "only reads"),
        (" ; ", "empty"),
        ("SELECT * FROM sale", "no such table: sale"),
        ("SELECT * FROM sales WHERE 0", "no rows"),
        ("SELECT item, date AS ITEM FROM sales", "two columns named 'ITEM'"),
        ("SELECT CAST(x'f6' AS TEXT) AS item", "UTF-8"),
    ],
)
def test_bad_queries_change_nothing(database, export, tmp_path, monkeypatch, query, cause):
    monkeypatch.chdir(tmp_path)
    path = database(("A", "2025-01-01", 1))
    before = path.read_bytes(), sorted(tmp_path.rglob("*"))
    with pytest.raises(InputError, match=cause):
        export(path, query)
    assert (path.read_bytes(), sorted(tmp_path.rglob("*"))) == before


def test_files_that_are_no_database(export, csv_file, tmp_path):
    with pytest.raises(InputError, match=r"no SQLite file .*missing\.db"):
        export(tmp_path / "missing.db")
    assert not (tmp_path / "missing.db").exists()
    with pytest.raises(InputError, match="not a database"):
        export(csv_file("A,2025-01-01,1"))
