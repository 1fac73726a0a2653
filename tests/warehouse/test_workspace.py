import subprocess
import sys
from pathlib import Path

import pytest

from stockplan import InputError
from warehouse.ingest.inbox import pending
from warehouse.store.loads import list_loads, read_inputs, unload
from warehouse.store.plans import current_plan_id, list_plans, new_plan_id, read_plan
from warehouse.store.query import run_query
from warehouse.workspace import Workspace


def test_the_option_beats_the_environment_which_beats_the_current_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("STOCKPLAN_WORKSPACE", raising=False)
    assert Workspace.locate(None).root == tmp_path
    monkeypatch.setenv("STOCKPLAN_WORKSPACE", "named")
    assert Workspace.locate(None).root == tmp_path / "named"
    assert Workspace.locate(Path("given")).root == tmp_path / "given"


def test_paths_that_cannot_be_a_workspace(csv_file, tmp_path):
    with pytest.raises(InputError, match="question mark"):
        Workspace.locate(tmp_path / "why?")
    with pytest.raises(InputError, match="must be a folder"):
        Workspace.locate(csv_file())
    with pytest.raises(InputError, match="cannot make"):
        Workspace.locate(csv_file() / "below").create()


def test_reading_creates_nothing(workspace):
    assert workspace.read_settings().as_dict() == {}
    assert read_inputs(workspace).tables["demand"].is_empty()
    assert list_loads(workspace).is_empty() and list_plans(workspace).is_empty()
    assert current_plan_id(workspace) is None and new_plan_id(workspace)
    assert pending(workspace) == []
    for call in (read_plan, lambda w: run_query(w, "FROM loads"), lambda w: unload(w, 1)):
        with pytest.raises(InputError, match="there is no"):
            call(workspace)
    assert not workspace.root.exists()


def test_settings_saved_with_a_byte_order_mark(workspace):
    workspace.create()
    workspace.settings_file.write_bytes(b'\xef\xbb\xbfperiod = "month"\r\n')
    assert workspace.read_settings()["period"] == "month"


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"\nperiod = month", "line 2"), (b"# \x81", "UTF-8"), (b"perod = 1", "'period'")],
)
def test_bad_settings_name_the_file_and_the_cause(workspace, content, cause):
    workspace.create()
    workspace.settings_file.write_bytes(content)
    with pytest.raises(InputError, match=rf"stockplan\.toml.*{cause}"):
        workspace.read_settings()


def test_no_heavy_library_is_imported_without_need():
    code = """
import sys, warehouse.workspace, warehouse.store.lock
assert not {"polars", "duckdb"} & set(sys.modules)
import warehouse.ingest.inbox, warehouse.publish, warehouse.store.query
assert not {"prefect", "pyarrow", "numba", "scipy"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", code], check=True)
