import pytest

from stockplan import InputError
from warehouse.store.query import run_query


@pytest.fixture(autouse=True)
def loaded(load, csv_file):
    load(csv_file("A,2025-01-01,1", "A,2025-01-02,2.5"))


def test_queries_that_read(workspace):
    for sql, rows in {
        "SELECT item, sum(quantity) FROM demand GROUP BY item; -- units": [("A", 3.5)],
        "SELECT 1 AS a, 2 AS a, max(date) - min(date) FROM demand;": [(1, 2, "1 day")],
        "FROM demand WHERE item = 'B'": [],
    }.items():
        assert run_query(workspace, sql).rows() == rows
    assert "quantity" in run_query(workspace, "DESCRIBE demand")["column_name"]
    assert "current_parameters" in run_query(workspace, "SHOW TABLES")["name"]


def test_mistakes_are_input_errors(workspace):
    for sql in ("", "SELEKT 1", "FROM demmand", "SELECT item::INT FROM demand"):
        with pytest.raises(InputError):
            run_query(workspace, sql)


def test_a_query_cannot_change_the_warehouse_or_write_a_file(workspace, tmp_path, quantities):
    def snapshot():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    before, out = snapshot(), tmp_path / "out"
    database = str(workspace.database).replace("'", "''")
    for sql in (
        "DELETE FROM store.demand_rows",
        "SELECT 1; DROP VIEW demand",
        "WITH gone AS (DELETE FROM store.demand_rows RETURNING *) FROM gone",
        f"COPY demand TO '{out}'",
        f"COPY demand TO '{database}' (FORMAT csv)",
        f"WITH copied AS (COPY demand TO '{database}' (FORMAT csv)) FROM copied",
        f"WITH copied AS (COPY demand TO '{database}.wal' (FORMAT csv)) FROM copied",
        f"EXPLAIN ANALYZE COPY demand TO '{out}'",
        f"EXPORT DATABASE '{out}'",
        f"ATTACH '{out}' (READ_WRITE)",
        f"FROM enable_logging(storage = 'file', storage_path = '{out}')",
        "SET enable_external_access = true",
    ):
        with pytest.raises(InputError):
            run_query(workspace, sql)
        assert snapshot() == before, sql
    assert quantities() == [1, 2.5]
