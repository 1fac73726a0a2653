"""The flows on a system without `fcntl`, symbolic links and the other calls of Unix."""

import subprocess
import sys

from warehouse.store.plans import list_plans
from warehouse.workspace import Workspace

# Libraries choose their own way for each system, so only stockplan's modules are refused `fcntl`.
WITHOUT_UNIX = """
import builtins, importlib, os, sys
from stockplan.support.folders import ROOT, SHARED_NAMES
OURS = (*SHARED_NAMES, "stockplan")

def guarded(name, globals=None, *more, plain=builtins.__import__, **named):
    ours = (globals or {}).get("__name__", "").partition(".")[0] in OURS
    if ours and name in ("fcntl", "grp", "pwd", "resource", "termios"):
        raise ImportError(name)
    return plain(name, globals, *more, **named)

def symlink(*_, **__):
    raise PermissionError(1, "links are not supported")

builtins.__import__, os.symlink = guarded, symlink
for name in ("pread", "pwrite", "killpg", "getpgrp"):
    vars(os).pop(name, None)
"""
# One process, since each start of Prefect takes longer than all this work.
A_DAY = """
from pathlib import Path
from flows.oneshot.unlocked import prefect_api_unlocked
from warehouse.workspace import Workspace

root, demand, stock, items = map(Path, sys.argv[1:])
with prefect_api_unlocked(Workspace(root), verbose=False):
    for package in OURS:
        for path in (ROOT / package).rglob("*.py"):
            parts = path.relative_to(ROOT).with_suffix("").parts
            importlib.import_module(".".join(parts).removesuffix(".__init__"))
    assert "flows.serving.child" in sys.modules

    from flows.decide import approve, rollback
    from flows.ingest import ingest
    from flows.mrp import mrp
    from flows.replan import replan

    def show():
        print((root / "published/current/parameters.csv").read_text().splitlines()[1])

    ingest(root, [("demand", demand), ("stock", stock)], announce=False)
    replan(root), show()
    ingest(root, [("items", items)], announce=False)
    replan(root), show()
    approve(root, "a buyer", "prices rose"), show()
    rollback(root, "a buyer", "they did not"), show()
    mrp(root)
"""


def test_every_module_imports_and_a_day_of_work_gets_done(cli, tmp_path, small_demand):
    workspace = Workspace(tmp_path / "no links")
    stock, items = tmp_path / "stock.csv", tmp_path / "items.csv"
    stock.write_text("item,on_hand\n001,0\n002,0\n")
    items.write_text("item,unit_cost\n001,500\n002,500\n")
    paths = [workspace.root, small_demand, stock, items]
    done = subprocess.run(
        [sys.executable, "-P", "-c", WITHOUT_UNIX + A_DAY, *paths],
        env=cli.environment | {"OBSERVER_LOG": str(tmp_path / "observed.log")},
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stderr
    first, held = list_plans(workspace)["plan_id"]
    for row, plan_id in zip(done.stdout.splitlines(), [first, first, held, first], strict=True):
        assert plan_id in row
    assert workspace.folder_in_force() == workspace.published / first
    assert first in (workspace.root / "mrp/current/planned_orders.csv").read_text()
    for switch in (workspace.plan_switch, workspace.mrp_switch):
        assert not switch.path.is_symlink() and switch.folder() != switch.path
        assert contents(switch.path) == contents(switch.folder())


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}
