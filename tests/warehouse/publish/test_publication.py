import errno
import json
import os
import shutil
import sys
from datetime import datetime
from itertools import count

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from stockplan import InputError, __version__
from stockplan.schema.outputs import OUTPUT_TABLES
from stockplan.settings.parse import parse_settings
from warehouse import disk
from warehouse.errors import WarehouseError
from warehouse.publish import approve, publish, rollback
from warehouse.publish.published import read_published
from warehouse.store import connection, plans
from warehouse.store.plans import current_plan_id, list_plans, new_plan_id, read_plan
from warehouse.store.query import run_query
from warehouse.system import files
from warehouse.system.switch import NO_LINKS_VARIABLE
from warehouse.workspace import Workspace

# Reads single files through the link, and all files of the folder that the link names.
POLLING_READER = """
import hashlib, json, pathlib, select, sys
current, seen = pathlib.Path(sys.argv[1]), set()
print("polling", flush=True)
while True:
    stop = select.select([sys.stdin], [], [], 0)[0]
    assert len((current / "parameters.csv").read_bytes().splitlines()) == 4
    folder = current.resolve()
    manifest = json.loads((folder / "manifest.json").read_bytes())
    for name, digest in manifest["files"].items():
        assert hashlib.sha256((folder / name).read_bytes()).hexdigest() == digest
    seen.add(manifest["plan_id"])
    if stop:
        break
print(*seen)
"""


def names(workspace):
    return {path.name for path in workspace.published.iterdir()}


def test_the_files_the_manifest_and_the_warehouse_hold_the_same_plan(
    workspace, whole_plan, make_plan
):
    plan, settings = make_plan(new_plan_id(workspace)), {"defaults": {"lot_size": 6.0}}
    folder = publish(
        workspace, plan, settings=parse_settings(settings), load_ids=(1, 3), flow_run_id="run"
    ).folder
    assert folder == workspace.published / plan.plan_id == workspace.current.resolve()
    assert whole_plan(workspace.current) == current_plan_id(workspace) == plan.plan_id
    manifest = json.loads((folder / "manifest.json").read_text())
    assert set(manifest.pop("files")) == {
        f"{name}.{kind}" for name in OUTPUT_TABLES for kind in ("csv", "parquet")
    }
    assert datetime.fromisoformat(manifest.pop("created")).utcoffset().seconds == 0
    assert manifest == {
        "plan_id": plan.plan_id,
        "as_of": "2025-03-03",
        "period": "week",
        "loads": [1, 3],
        "previous_plan": None,
        "repeats": None,
        "settings": settings,
        "assumptions": ["It's assumed."],
        "version": __version__,
        "flow_run_id": "run",
    }
    assert list_plans(workspace)["loads"].to_list() == [[1, 3]]
    stored = read_plan(workspace)
    assert (stored.as_of, stored.period) == (plan.as_of, plan.period)
    assert stored.assumptions == plan.assumptions
    for name in OUTPUT_TABLES:
        assert_frame_equal(getattr(stored, name), getattr(plan, name), check_exact=True)
        published = pl.read_parquet((folder / f"{name}.parquet").read_bytes())
        assert_frame_equal(published, getattr(plan, name), check_exact=True)
    assert ",'=2+3," in (folder / "parameters.csv").read_text()


def test_earlier_plans_stay_and_the_views_tell_them_apart(
    workspace, whole_plan, make_plan, publish_plan
):
    publish_plan(make_plan("p1", level=1.0)), publish_plan(make_plan("p2", ["B"], level=2.0))
    assert whole_plan(workspace.published / "p1") == "p1"
    assert read_plan(workspace, "p1").parameters["reorder_point"].to_list() == [1, 1, 1]
    listed = list_plans(workspace).select("plan_id", "status", "items", "stock_value")
    assert listed.rows() == [("p1", "superseded", 3, 12.5), ("p2", "current", 1, 12.5)]
    levels = "SELECT plan_id, reorder_point FROM {} WHERE item = 'B' ORDER BY 1"
    assert run_query(workspace, levels.format("parameters")).rows() == [("p1", 1), ("p2", 2)]
    assert run_query(workspace, levels.format("current_parameters")).rows() == [("p2", 2)]
    with pytest.raises(InputError, match="no plan 'p3'"):
        read_plan(workspace, "p3")
    for plan_id in ("p1", "current", "../p3", ""):
        with pytest.raises(WarehouseError):
            publish_plan(make_plan(plan_id))
    assert names(workspace) == {"p1", "p2", "current"}


def test_ids_sort_by_time_even_if_the_clock_goes_back(
    workspace, make_plan, publish_plan, monkeypatch
):
    monkeypatch.setattr(plans, "now", lambda: datetime(2025, 3, 3, 6, 0, 59, 999_500))
    assert new_plan_id(workspace) == "20250303-060059-999"
    publish_plan(make_plan(new_plan_id(workspace)))
    monkeypatch.setattr(plans, "now", lambda: datetime(2025, 3, 3, 5))
    assert new_plan_id(workspace) == "20250303-060100-000"


def test_a_failed_flush_at_any_step_leaves_one_whole_plan(
    workspace, whole_plan, make_plan, publish_plan, monkeypatch
):
    publish_plan(make_plan("old"))
    for failing in count():
        calls = count()

        def sync(path, calls=calls, failing=failing):
            if next(calls) >= failing:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

        monkeypatch.setattr(disk, "sync", sync)
        try:
            publish_plan(make_plan(f"p{failing}"))
            break
        except WarehouseError as error:
            assert "No space left" in str(error)
        whole_plan(workspace.current)
        monkeypatch.undo()
        assert current_plan_id(workspace) == whole_plan(workspace.current)
        assert names(workspace) == {*list_plans(workspace)["plan_id"], "current"}
    assert failing > 2 * len(OUTPUT_TABLES)


def test_a_polling_reader_always_finds_a_whole_plan(
    workspace, make_plan, publish_plan, other_process
):
    publish_plan(make_plan("p0"))
    reader = other_process(POLLING_READER, workspace.current)
    for number in range(1, 4):
        publish_plan(make_plan(f"refused{number}", value=900), keep_plans=2)
        publish_plan(make_plan(f"p{number}"), keep_plans=2)
        rollback(workspace)
    publish_plan(make_plan("approved", value=900), keep_plans=2)
    approve(workspace)
    seen = reader.communicate(b"\n")[0].split()
    assert reader.returncode == 0 and b"approved" in seen
    assert not any(name.startswith(b"refused") for name in seen)


def test_a_users_connection_stops_a_release_cleanly(
    workspace, make_plan, publish_plan, other_process, whole_plan, monkeypatch
):
    publish_plan(make_plan("p1")), publish_plan(make_plan("p2"))
    code = "import duckdb, sys; db = duckdb.connect(sys.argv[1]); print(flush=True); input()"
    holder = other_process(code, workspace.database)
    monkeypatch.setattr(connection, "RETRY_SECONDS", 0.2)
    for call in (lambda: publish_plan(make_plan("p3")), lambda: rollback(workspace)):
        with pytest.raises(WarehouseError, match=f"PID {holder.pid}"):
            call()
    assert names(workspace) == {"p1", "p2", "current"} and whole_plan(workspace.current) == "p2"
    holder.communicate(b"\n")
    assert rollback(workspace).plan_id == "p1"


def test_a_copy_that_is_open_in_excel_is_named_and_follows_once_it_is_closed(
    workspace, whole_plan, make_plan, publish_plan, monkeypatch
):
    monkeypatch.setenv(NO_LINKS_VARIABLE, "1")
    monkeypatch.setattr(files, "PATIENCE_SECONDS", 0.05)
    publish_plan(make_plan("p1"))
    with (workspace.current / "parameters.csv").open() as file:
        if sys.platform != "win32":  # only Windows minds
            monkeypatch.setattr(
                files, "is_pinned", lambda path: str(path) == file.name and not file.closed
            )
        with pytest.raises(WarehouseError, match=r"p2 is recorded.*parameters\.csv is open"):
            publish_plan(make_plan("p2"))
        assert (current_plan_id(workspace), whole_plan(workspace.current)) == ("p2", "p1")
    assert (current_plan_id(workspace), whole_plan(workspace.current)) == ("p2", "p2")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows never gets a link")
def test_a_workspace_moves_to_a_system_without_links_and_back(
    workspace, whole_plan, make_plan, publish_plan, monkeypatch
):
    for number, no_links in enumerate("0110"):
        monkeypatch.setenv(NO_LINKS_VARIABLE, no_links)
        publish_plan(make_plan(f"p{number}"), keep_plans=2)
        assert workspace.current.is_symlink() == (no_links == "0")
        assert whole_plan(workspace.current) == f"p{number}"
        assert read_published(workspace).folder == workspace.published / f"p{number}"


@pytest.mark.parametrize("symlinks", [True, False])
def test_a_copied_workspace_goes_its_own_way(
    workspace, whole_plan, make_plan, publish_plan, tmp_path, symlinks
):
    publish_plan(make_plan("p1"))
    copy = Workspace(shutil.copytree(workspace.root, tmp_path / "copy", symlinks=symlinks))
    publish(copy, make_plan("p2"), settings=parse_settings({}), load_ids=(), flow_run_id=None)
    assert (whole_plan(workspace.current), whole_plan(copy.current)) == ("p1", "p2")
