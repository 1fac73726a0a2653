"""Which plan is in force. The warehouse decides, and published/ follows it.

A plan's files are written to a hidden folder, the plan is committed, and `settle` then names the
folder and moves the link. The publisher keeps its connection throughout, and DuckDB admits nobody
beside a writer. So whoever has a connection and finds that work unfinished knows that the
publisher died, and finishes it in the same way.
"""

import json
import shutil
from pathlib import Path
from uuid import uuid4

from warehouse import disk
from warehouse.store.sql import Connection, insert_row, now, scalar
from warehouse.workspace import Workspace

_DRAFT, _LINK = ".draft-", ".link-"


def draft_folder(workspace: Workspace, plan_id: str) -> Path:
    return workspace.published / f"{_DRAFT}{plan_id}"


def plan_in_force(db: Connection) -> str | None:
    return scalar(db, "SELECT plan_id FROM store.current_plan")


def is_stored(db: Connection, plan_id: str) -> bool:
    return scalar(db, "SELECT count(*) > 0 FROM store.plans WHERE plan_id = ?", [plan_id])


def put_in_force(db: Connection, plan_id: str) -> None:
    """Make a stored plan the current one in the warehouse. Commit, then call `settle`."""
    number = scalar(db, "SELECT count(*) + 1 FROM store.releases")
    insert_row(db, "store.releases", release_id=number, plan_id=plan_id, released_at=now())


def settle(db: Connection, workspace: Workspace) -> None:
    """Bring published/ into agreement with the warehouse. Safe to interrupt and to repeat."""
    for draft in list(workspace.published.glob(f"{_DRAFT}*")):
        plan_id = draft.name.removeprefix(_DRAFT)
        if is_stored(db, plan_id):
            disk.rename(draft, workspace.published / plan_id)
        else:
            shutil.rmtree(draft)
    current = plan_in_force(db)
    if current and (workspace.published / current).is_dir() and _shown(workspace) != current:
        _point_at(workspace, current)


def check_links(workspace: Workspace) -> None:
    """Fail before anything is committed if the file system cannot hold a symbolic link."""
    _new_link(workspace, "current").unlink()


def _shown(workspace: Workspace) -> str | None:
    try:
        return json.loads((workspace.current / "manifest.json").read_bytes())["plan_id"]
    except (OSError, ValueError, KeyError):
        return None


def _new_link(workspace: Workspace, target: str) -> Path:
    link = workspace.published / f"{_LINK}{uuid4().hex}"
    link.symlink_to(target, target_is_directory=True)  # relative, so the workspace can move
    return link


def _point_at(workspace: Workspace, plan_id: str) -> None:
    link = _new_link(workspace, plan_id)
    if workspace.current.is_dir() and not workspace.current.is_symlink():
        # Copying a workspace can turn the link into a folder, which no rename replaces.
        workspace.current.rename(workspace.published / f"former-current-{uuid4().hex[:8]}")
    disk.rename(link, workspace.current)
    for leftover in workspace.published.glob(f"{_LINK}*"):
        leftover.unlink(missing_ok=True)
