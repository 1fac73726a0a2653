"""kill -9 of the installed command. tests/warehouse/test_accidents.py goes through every step."""

import json

from warehouse.store.loads import list_loads
from warehouse.store.plans import list_plans
from warehouse.workspace import Workspace


def test_a_command_killed_while_loading_and_while_planning_loses_nothing(
    cli, tmp_path, small_demand
):
    workspace, text = Workspace(tmp_path / "crashing"), small_demand.read_text()
    workspace.create()
    small_demand.rename(workspace.inbox("demand") / "sales.csv")
    for stage in ("Loading", "Forecasting"):
        with cli.start("plan", "-w", workspace.root) as process:
            reached = any(stage in line for line in process.stderr)
            process.kill()
        assert reached and process.returncode == -9
    cli("plan", "-w", workspace.root)
    assert list_loads(workspace)["rows"].to_list() == [56]
    assert [path.read_text() for path in workspace.inbox("demand").rglob("*.csv")] == [text]
    assert (workspace.inbox("demand") / "loaded" / "sales.csv").exists()
    shown = json.loads((workspace.current / "manifest.json").read_text())["plan_id"]
    assert list_plans(workspace).select("plan_id", "status").rows() == [(shown, "current")]
