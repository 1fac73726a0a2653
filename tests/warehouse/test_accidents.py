"""kill -9 at every step of every job, and a disk that is really full."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from stockplan.settings.parse import Settings
from warehouse.ingest import inbox, load_files
from warehouse.publish import publish
from warehouse.store.loads import list_loads, read_inputs
from warehouse.store.plans import list_plans
from warehouse.store.query import run_query
from warehouse.system.switch import NO_LINKS_VARIABLE
from warehouse.workspace import Workspace

OWN_MOUNTS = ["unshare", "--map-root-user", "--mount"]
BEFORE = {"p1": "superseded", "p2": "superseded", "p3": "current", "p4": "held"}
AFTER = {  # with keep_plans = 2
    "publish": {"p3": "superseded", "p4": "overtaken", "new": "current"},
    "hold": {"p2": "superseded", "p3": "current", "p4": "held", "new": "held"},
    "approve": BEFORE | {"p3": "superseded", "p4": "current"},
    "rollback": BEFORE | {"p2": "current", "p3": "rolled_back"},
}


def can_mount(folder):
    probe = [*OWN_MOUNTS, "mount", "-t", "tmpfs", "tmpfs", folder]
    return shutil.which("unshare") and subprocess.run(probe, capture_output=True).returncode == 0


@pytest.fixture(params=["kill", "fill"])
def wrecks(request, workspace, tmp_path):
    """Run a job into one accident after another. Gives the workspaces that are left."""
    if request.param == "fill" and not can_mount(tmp_path):
        pytest.skip("this user cannot mount a tmpfs")

    def run(job):
        out = tmp_path / "wrecks"
        out.mkdir()
        script = [sys.executable, Path(__file__).with_name("accidents.py")]
        command = [*script, request.param, job, workspace.root, out]
        subprocess.run(OWN_MOUNTS * (request.param == "fill") + command, check=True, timeout=600)
        return [Workspace(root) for root in sorted(out.iterdir())]

    return run


def whole_files(wreck):
    """Each file in `current` is that of some plan, and the ERP's file is among them."""
    for name in {"parameters.csv", *(path.name for path in wreck.current.iterdir())}:
        originals = set(wreck.published.glob(f"[!.]*/{name}")) - {wreck.current / name}
        assert (wreck.current / name).read_bytes() in [path.read_bytes() for path in originals]


@pytest.mark.parametrize(("job", "links"), [*((job, True) for job in AFTER), ("publish", False)])
def test_a_release_happens_wholly_or_not_at_all(
    workspace, make_plan, publish_plan, whole_plan, wrecks, monkeypatch, job, links
):
    if not links:
        monkeypatch.setenv(NO_LINKS_VARIABLE, "1")
    for plan_id, value in zip(BEFORE, (100, 100, 100, 200), strict=True):
        publish_plan(make_plan(plan_id, value=value))
    workspace.settings_file.write_text("keep_plans = 2")
    happened = []
    for wreck in wrecks(job):
        for folder in wreck.published.glob("[!.]*"):  # before anything is repaired
            if folder != wreck.current or folder.is_symlink():
                whole_plan(folder)
        whole_files(wreck)
        assert links or not wreck.current.is_symlink()
        shown = whole_plan(wreck.folder_in_force())
        statuses = dict(list_plans(wreck).select("plan_id", "status").rows())
        assert statuses in (BEFORE, AFTER[job])
        happened.append(statuses == AFTER[job])
        current = whole_plan(wreck.current)
        assert statuses[current] == "current" and shown in ("p3", current)
        rows = run_query(wreck, "SELECT plan_id, count(*) FROM parameters GROUP BY 1").rows()
        assert dict(rows) == dict.fromkeys(statuses, 3)
        following = make_plan("next", value=200 if current == "p4" else 100)
        publish(wreck, following, settings=Settings(), load_ids=(), flow_run_id=None)
        assert whole_plan(wreck.current) == "next"
        assert {path.name for path in wreck.published.iterdir()} == {*statuses, "next", "current"}
    assert happened == sorted(happened) and not happened[0] and happened[-1]


def test_no_file_is_lost_or_loaded_twice(workspace, wrecks):
    workspace.create()  # so the accidents also hit the making of the warehouse
    texts = {
        "a.csv": "item,date,quantity\nA,2025-01-01,1\nA,2025-01-02,2\n",
        "b.csv": "item,date,quantity\nA,2025-01-02,20\nA,2025-01-03,30\n",
    }
    for name, text in texts.items():
        (workspace.inbox("demand") / name).write_text(text)
    stages = set()
    for wreck in wrecks("load"):
        waiting = inbox.pending(wreck)
        stages.add((list_loads(wreck).height, len(waiting)))
        for table, path in waiting:  # singly, although they were first loaded together
            load_files(wreck, [(table, path)], Settings())
            inbox.archive(wreck, table, path)
        assert list_loads(wreck).height == 2
        assert read_inputs(wreck).tables["demand"]["quantity"].to_list() == [1, 20, 30]
        archived = (wreck.inbox("demand") / "loaded").iterdir()
        assert {path.name: path.read_text() for path in archived} == texts
    assert {(0, 2), (2, 0)} <= stages <= {(0, 2), (2, 2), (2, 1), (2, 0)}


def test_a_file_left_in_the_inbox_does_not_override_a_later_correction(
    workspace, load, csv_file, quantities
):
    workspace.create()
    left = csv_file("A,2025-01-01,1").rename(workspace.inbox("demand") / "sales.csv")
    load(left), load(csv_file("A,2025-01-01,2"))
    assert not load(left).changed and quantities() == [2]
    inbox.archive(workspace, "demand", left).rename(left)  # dropped again, on purpose
    assert load(left).changed and quantities() == [1]
