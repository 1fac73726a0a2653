import re
import sqlite3
from contextlib import closing

import pytest

from warehouse.store.query import run_query
from warehouse.workspace import Workspace

PASSWORD = "correct-horse"


def test_a_dry_run_shows_the_reading_and_leaves_no_trace(cli, tmp_path):
    folder = tmp_path / "parts"
    folder.mkdir()
    header = "Sales by day\nSKU;Date;Qty\n"
    (folder / "1.csv").write_text(f"{header}007;30.01.2025;1,5\n007;31.01.2025;2\n")
    (folder / "2.csv").write_text(f"{header}007;31.01.2025;4\n008;31.01.2025;\x1bmany\n")
    words = ["-w", tmp_path / "new", "load", "demand", "--dry-run", folder]
    assert "many" in cli(*words, status=2).err
    run = cli(*words, "--skip-bad-rows")
    assert re.search(r"Date +date +day first", run.out)
    assert re.search(r"007 +2025-01-30 00:00:00 +1\.5", run.out)
    for said in ("semicolon", "replace 1 earlier row", "Skipped 1 bad row", "--append", "stale"):
        assert said in run.out
    assert "\x1b" not in run.out
    assert "prefect" not in run.imports
    assert not (tmp_path / "new").exists()


def test_a_query_loads_like_a_file_and_is_named_for_its_database(cli, tmp_path):
    with closing(sqlite3.connect(tmp_path / "erp.db")) as db:
        db.executescript("""
            CREATE TABLE sales (item, date, quantity);
            INSERT INTO sales VALUES ('007', '2025-01-30', 1), ('007', 'never', 2)""")
    (tmp_path / "sales.sql").write_text("SELECT * FROM sales", encoding="utf-16")
    workspace = Workspace(tmp_path / "plans")
    words = ["-w", workspace.root, "load", "demand", "--database", "erp.db", "--skip-bad-rows"]
    assert "Skipped 1 bad row" in cli(*words, "--query-file", "sales.sql", cwd=tmp_path).out
    assert run_query(workspace, "SELECT item, quantity FROM demand").rows() == [("007", 1)]
    [(source, value)] = run_query(workspace, "SELECT source, value FROM rejected_rows").rows()
    assert source.startswith("sqlite-erp.db") and value == "never"
    again = cli(*words, "--query", "SELECT * FROM sales ORDER BY 3 DESC", "--dry-run", cwd=tmp_path)
    assert "nothing would change" in again.out


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([], "name the files"),
        (["--query", "SELECT 1"], "go together"),
        (["a.csv", "--database", "erp.db", "--query", "SELECT 1"], "cannot be combined"),
        ([f"postgresql://me:{PASSWORD}@/erp"], "--database"),
    ],
)
def test_what_to_load_must_be_clear(cli, tmp_path, words, cause):
    run = cli("-w", tmp_path / "new", "load", "demand", *words, status=2)
    assert cause in run.err and PASSWORD not in run.err
    assert not (tmp_path / "new").exists()
