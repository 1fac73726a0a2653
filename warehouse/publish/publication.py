"""Write a plan's files, store it, and release or hold it. `store.release` explains the order."""

import io
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date
from hashlib import sha256
from pathlib import Path
from typing import Any

import polars as pl

from stockplan.result import Plan, described
from stockplan.schema.outputs import OUTPUT_TABLES
from stockplan.settings.parse import Settings
from stockplan.version import __version__
from warehouse import disk
from warehouse.errors import WarehouseError
from warehouse.publish.guard import reason_to_hold
from warehouse.publish.periods import ROW_GROUP, period_files
from warehouse.publish.spreadsheet import spreadsheet_csv
from warehouse.store import release
from warehouse.store.connection import writing
from warehouse.store.lock import writer_lock
from warehouse.store.plans import hold, store_plan
from warehouse.store.pruning import prune
from warehouse.store.sql import Connection, now, transaction
from warehouse.workspace import Workspace


@dataclass(frozen=True)
class Publication:
    """Where a plan's files are, and the reason if it is held."""

    folder: Path
    held: str | None


@dataclass(frozen=True)
class Verdict:
    """What `reason_to_hold` has said."""

    held: str | None


def publish(
    workspace: Workspace,
    plan: Plan,
    *,
    settings: Settings,
    load_ids: Sequence[int],
    flow_run_id: str | None,
    asked_as_of: date | None = None,
    attachments: Mapping[str, bytes] | None = None,
    previous_plan: str | None = None,
    repeats: str | None = None,
    verdict: Verdict | None = None,
) -> Publication:
    """Store `plan`, make it the current plan unless the guard holds it, and prune old plans.

    `attachments` are further files for its folder, by name. `previous_plan` is the one that its
    levels were steadied against, and `repeats` one that was made from the same inputs. A caller
    that holds the writer lock may pass the guard's `verdict`, if it has asked already.
    """
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]*", plan.plan_id) or plan.plan_id == "current":
        raise WarehouseError(f"{plan.plan_id!r} cannot be the name of a plan's folder.")
    files = dict(_files(plan)) | dict(attachments or {})
    manifest: dict[str, Any] = {
        "plan_id": plan.plan_id,
        "as_of": plan.as_of and plan.as_of.isoformat(),
        "period": plan.period,
        "created": now().isoformat(timespec="seconds") + "Z",
        "loads": list(load_ids),
        "previous_plan": previous_plan,
        "repeats": repeats,
        "settings": settings.as_dict(),
        "assumptions": list(plan.assumptions),
        "version": __version__,
        "flow_run_id": None if flow_run_id is None else str(flow_run_id),
        "files": {name: sha256(data).hexdigest() for name, data in files.items()},
    }
    files["manifest.json"] = (json.dumps(manifest, indent=2, ensure_ascii=False) + "\n").encode()
    folder = workspace.published / plan.plan_id
    with (
        writer_lock(workspace),
        _judged(workspace, plan, settings, load_ids, verdict) as (db, held),
    ):
        used = release.is_stored(db, plan.plan_id) or release.was_pruned(db, plan.plan_id)
        if used or folder.exists():
            raise WarehouseError(f"plan {plan.plan_id} was made before, and is never changed.")
        try:
            _write(release.draft_folder(workspace, plan.plan_id), files)
            with transaction(db):
                store_plan(db, plan, manifest, asked_as_of)
                if held:
                    hold(db, plan.plan_id, held)
                else:
                    release.put_in_force(db, plan.plan_id, "publish")
                if settings["keep_plans"] is not None:
                    prune(db, settings["keep_plans"])
        except BaseException:
            with suppress(Exception):  # what cannot be tidied now, the next connection tidies
                release.settle(db, workspace)
            raise
        release.finish(db, workspace, plan.plan_id)
    return Publication(folder, held)


@contextmanager
def _judged(
    workspace: Workspace,
    plan: Plan,
    settings: Settings,
    load_ids: Sequence[int],
    verdict: Verdict | None,
) -> Iterator[tuple[Connection, str | None]]:
    held = verdict.held if verdict else reason_to_hold(workspace, plan, settings, load_ids)
    with writing(workspace) as db:
        yield db, held


def _files(plan: Plan) -> Iterator[tuple[str, bytes]]:
    for name in OUTPUT_TABLES:
        rows = getattr(plan, name)
        yield f"{name}.parquet", _parquet(rows)
        yield (
            f"{name}.csv",
            spreadsheet_csv(described(rows, plan) if name == "exceptions" else rows),
        )
    yield from period_files(plan)
    if plan.details:
        yield "details.parquet", _parquet(plan.details.items)
        yield "curves.parquet", _parquet(plan.details.curves)


def _parquet(frame: pl.DataFrame) -> bytes:
    buffer = io.BytesIO()
    frame.write_parquet(buffer, row_group_size=ROW_GROUP)
    return buffer.getvalue()


def _write(folder: Path, files: dict[str, bytes]) -> None:
    folder.mkdir(parents=True)
    for name, data in files.items():
        (folder / name).write_bytes(data)
        disk.sync(folder / name)
    for path in (folder, folder.parent, folder.parent.parent):
        disk.sync(path)
