import struct
from importlib.resources import files

import duckdb
import pytest

from stockplan import InputError
from stockplan.schema.frames import schema as declared
from stockplan.schema.inputs import INPUT_TABLES
from stockplan.schema.outputs import OUTPUT_TABLES
from warehouse.errors import WarehouseError
from warehouse.store import schema
from warehouse.store.connection import in_memory
from warehouse.store.loads import RULES, read_inputs, unload
from warehouse.store.query import run_query
from warehouse.store.sql import fetch


@pytest.fixture
def loaded(load, csv_file):
    load(csv_file("A,2025-01-01,1"))


def add_migration(monkeypatch, script):
    scripts = [*schema.migrations(), script]
    monkeypatch.setattr(schema, "migrations", lambda: scripts)
    return len(scripts)


def test_the_sql_schema_matches_the_declared_tables():
    def types(db, relation):
        return dict(fetch(db, f"FROM {relation}").drop("load_id", "row", strict=False).schema)

    assert set(RULES) == set(INPUT_TABLES)
    with in_memory() as db:
        for name, table in INPUT_TABLES.items():
            assert types(db, name) == declared(table)
            assert declared(table).items() <= types(db, f"store.{name}_rows").items()
        for name, table in OUTPUT_TABLES.items():
            expected = {"plan_id": declared(OUTPUT_TABLES["parameters"])["plan_id"]}
            assert types(db, name) == types(db, f"current_{name}") == expected | declared(table)


def test_migrations_are_numbered_without_gaps():
    names = sorted(entry.name for entry in (files("warehouse.store") / "migrations").iterdir())
    assert [int(name[:4]) for name in names] == list(range(1, len(names) + 1))


def test_the_file_has_the_storage_format_of_duckdb_1(workspace, loaded):
    # DuckDB's documentation, "Storage Versions and Format": 64 is that of releases 0.9 to 1.1.
    assert struct.unpack_from("<4sQ", workspace.database.read_bytes(), 8) == (b"DUCK", 64)


def test_an_older_warehouse_is_upgraded_on_first_use(workspace, loaded, monkeypatch, quantities):
    version = add_migration(monkeypatch, "ALTER TABLE store.items ADD COLUMN colour VARCHAR")
    assert quantities() == [1]
    assert run_query(workspace, "SELECT max(version) FROM store.migrations").item() == version
    assert "colour" in run_query(workspace, "FROM items").columns


def test_a_failed_upgrade_changes_nothing(workspace, loaded, monkeypatch, quantities):
    add_migration(monkeypatch, "DELETE FROM store.demand_rows; SELECT error('interrupted')")
    with pytest.raises(duckdb.Error, match="interrupted"):
        quantities()
    monkeypatch.undo()
    assert quantities() == [1]


def test_a_newer_warehouse_is_refused_untouched(
    workspace, loaded, load, csv_file, publish_plan, make_plan
):
    with duckdb.connect(workspace.database) as db:
        db.execute("PRAGMA disable_checkpoint_on_shutdown")  # as if that release had crashed
        db.execute("INSERT INTO store.migrations VALUES (999, '9.0', NULL)")
    before = {path: path.read_bytes() for path in workspace.root.glob("warehouse.*")}
    assert len(before) == 2
    for call in (
        lambda: read_inputs(workspace),
        lambda: load(csv_file("A,2025-01-02,1")),
        lambda: unload(workspace, 1),
        lambda: publish_plan(make_plan("p1")),
        lambda: run_query(workspace, "FROM demand"),
    ):
        with pytest.raises(InputError, match=r"newer stockplan \(release 9.0"):
            call()
    assert {path: path.read_bytes() for path in workspace.root.glob("warehouse.*")} == before


def test_a_file_that_is_not_ours_is_left_alone(workspace, load, csv_file):
    workspace.create()
    with duckdb.connect(workspace.database) as db:
        db.execute("CREATE TABLE sales AS SELECT 1")
    with pytest.raises(InputError, match="not a stockplan warehouse"):
        load(csv_file("A,2025-01-01,1"))
    workspace.database.write_bytes(b"damaged" * 999)
    with pytest.raises(WarehouseError, match="cannot open"):
        load(csv_file("A,2025-01-01,1"))
    assert workspace.database.read_bytes() == b"damaged" * 999
