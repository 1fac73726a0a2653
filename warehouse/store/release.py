"""Which plan is in force. The warehouse decides, and published/ follows it.

A plan's files are written to a hidden folder, the plan is committed, and `settle` then names the
folder, moves `current` and removes the folders of pruned plans. The publisher keeps its connection
throughout, and DuckDB admits nobody beside a writer. So whoever has a connection and finds that
work unfinished knows that the publisher died, and finishes it in the same way.
"""

import json
import shutil
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Literal
from uuid import uuid4

from stockplan.errors import InputError
from warehouse import disk
from warehouse.errors import WarehouseError
from warehouse.store.sql import Connection, insert_row, now, scalar
from warehouse.workspace import Workspace

NEVER_IN_FORCE = ("held", "overtaken", "rejected")
Action = Literal["publish", "approve", "rollback"]
_DRAFT, _PRUNED = ".draft-", ".pruned-"


def draft_folder(workspace: Workspace, plan_id: str) -> Path:
    return workspace.published / f"{_DRAFT}{plan_id}"


def plan_in_force(db: Connection) -> str | None:
    return scalar(db, "SELECT plan_id FROM store.current_plan")


def no_plan(db: Connection, workspace: Workspace) -> InputError:
    """The refusal for what needs a plan in force, where there is none."""
    if held := [plan for plan, status in statuses(db).items() if status == "held"]:
        return InputError(
            f"there is no plan in force in {workspace.root} yet: plan {held[-1]} is held. "
            "`stockplan plans` says why, and `stockplan approve` releases it."
        )
    return InputError(f"there is no plan in {workspace.root} yet. Run `stockplan plan`.")


def plan_before(db: Connection) -> str | None:
    """The plan that the current one first replaced; if that is pruned, the one before it."""
    query = "SELECT plan_id, replaced FROM releases WHERE action <> 'rollback'"
    replaced = dict(db.execute(query).fetchall())
    plan_id = replaced.get(plan_in_force(db))
    while plan_id is not None and not is_stored(db, plan_id):
        plan_id = replaced[plan_id]
    return plan_id


def last_approved(db: Connection) -> str | None:
    """The last plan that a person approved or restored; without one, the first."""
    query = """
        SELECT plan_id FROM store.releases WHERE action <> 'publish' OR release_id = 1
        ORDER BY release_id DESC LIMIT 1"""
    return scalar(db, query)


def rejected_plan(db: Connection) -> str | None:
    """The newer plan that the latest release rolled back, if it did and that is still stored."""
    query = """
        SELECT replaced FROM releases
            JOIN store.plans AS restored USING (plan_id)
            JOIN store.plans AS undone ON undone.plan_id = replaced
        WHERE action = 'rollback' AND undone.plan_number > restored.plan_number
            AND release_id = (SELECT max(release_id) FROM store.releases)"""
    return scalar(db, query)


def statuses(db: Connection) -> dict[str, str]:
    """The status of every stored plan, oldest first."""
    query = "SELECT plan_id, status FROM store.statuses ORDER BY plan_number"
    return dict(db.execute(query).fetchall())


def was_pruned(db: Connection, plan_id: str) -> bool:
    return scalar(db, "SELECT count(*) > 0 FROM store.pruned_plans WHERE plan_id = ?", [plan_id])


def is_stored(db: Connection, plan_id: str) -> bool:
    return scalar(db, "SELECT count(*) > 0 FROM store.plans WHERE plan_id = ?", [plan_id])


def put_in_force(
    db: Connection, plan_id: str, action: Action, by: str | None = None, reason: str | None = None
) -> None:
    """Make a stored plan the current one in the warehouse. Commit, then call `finish`."""
    number = scalar(db, "SELECT count(*) + 1 FROM store.releases")
    decision = {"action": action, "released_at": now(), "decided_by": by, "reason": reason}
    insert_row(db, "store.releases", release_id=number, plan_id=plan_id, **decision)


def finish(db: Connection, workspace: Workspace, plan_id: str) -> None:
    """`settle` after a commit, when a failure no longer means that nothing happened."""
    try:
        settle(db, workspace)
    except OSError as error:
        raise WarehouseError(
            f"plan {plan_id} is recorded in the warehouse, but {workspace.published} could not "
            f"follow: {error}. Once that is put right, any command finishes the work."
        ) from error


def settle(db: Connection, workspace: Workspace, *, wait: bool = True) -> None:
    """Bring published/ into agreement with the warehouse. Safe to interrupt and to repeat.

    `wait` is whether to wait for a program that has a file of `current` open.
    """
    for draft in list(workspace.published.glob(f"{_DRAFT}*")):
        plan_id = draft.name.removeprefix(_DRAFT)
        if is_stored(db, plan_id):
            disk.rename(draft, workspace.published / plan_id)
        else:
            shutil.rmtree(draft)
    current, switch = plan_in_force(db), workspace.plan_switch
    behind = switch.name() != current or switch.was_interrupted()
    if current and behind and (workspace.published / current).is_dir():
        switch.point_at(current, wait=wait)
    if workspace.mrp_switch.was_interrupted():
        with suppress(OSError):  # the orders by date stop no plan
            if run_id := scalar(db, "SELECT max(run_id) FROM store.mrp_run"):
                workspace.mrp_switch.point_at(run_id, wait=False)
    with suppress(OSError):  # an old folder that will not go stops no plan
        _remove_pruned(db, workspace)


def damage(workspace: Workspace, plan_id: str) -> str | None:
    """What is wrong with a plan's folder, if its files are not those that were published."""
    folder = workspace.published / plan_id
    try:
        for name, digest in json.loads((folder / "manifest.json").read_bytes())["files"].items():
            if sha256((folder / name).read_bytes()).hexdigest() != digest:
                return f"{folder / name} was changed after it was published"
    except OSError as error:
        return f"{error.filename} cannot be read ({error.strerror})"
    except (ValueError, KeyError, TypeError, AttributeError):
        return f"{folder / 'manifest.json'} is damaged"
    return None


def _remove_pruned(db: Connection, workspace: Workspace) -> None:
    """A folder is hidden before it is emptied, so that no plan is ever seen in part."""
    pruned = {name for (name,) in db.execute("SELECT plan_id FROM store.pruned_plans").fetchall()}
    present = {path.name for path in workspace.published.iterdir()}
    for name in (pruned & present) - {workspace.plan_switch.name()}:
        disk.rename(workspace.published / name, workspace.published / f"{_PRUNED}{uuid4().hex}")
    for folder in list(workspace.published.glob(f"{_PRUNED}*")):
        shutil.rmtree(folder, ignore_errors=True)
