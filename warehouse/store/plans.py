"""Store plans and read them back."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any

import polars as pl

from stockplan.errors import InputError
from stockplan.result import Plan
from stockplan.schema.frames import complete, schema
from stockplan.schema.outputs import OUTPUT_TABLES
from stockplan.schema.settings import OPERATING_SETTINGS
from stockplan.settings.parse import Settings
from stockplan.version import __version__
from warehouse.store.connection import reading
from warehouse.store.release import (
    NEVER_IN_FORCE,
    damage,
    is_stored,
    no_plan,
    plan_in_force,
    statuses,
)
from warehouse.store.sql import Connection, fetch, insert, insert_row, now, quoted, scalar
from warehouse.workspace import Workspace

_LIMITS = ("max_change", "max_vanished")
_ID_FORMAT = "%Y%m%d-%H%M%S-%f"


@dataclass(frozen=True)
class Standing:
    """A plan that a replan would only repeat.

    `status` is `current`, `held`, `rejected` or `rolled_back`; `reason` explains all but the first.
    """

    plan_id: str
    status: str
    reason: str | None


def new_plan_id(workspace: Workspace) -> str:
    """The time in UTC to the millisecond; after every stored id, even if the clock went back."""
    with reading(workspace) as db:
        stored = db.execute("SELECT plan_id FROM store.plans").fetchall()
    moment = now()
    for (plan_id,) in stored:
        with suppress(ValueError):  # a plan published from Python may have any id
            after = datetime.strptime(plan_id, _ID_FORMAT) + timedelta(milliseconds=1)
            moment = max(moment, after)
    return moment.strftime(_ID_FORMAT)[:-3]


def current_plan_id(workspace: Workspace) -> str | None:
    with reading(workspace) as db:
        return plan_in_force(db)


def held_plan_id(workspace: Workspace) -> str | None:
    """The latest plan that waits for approval."""
    with reading(workspace) as db:
        return scalar(db, "SELECT max(plan_id) FROM plans WHERE status = 'held'")


def held_reason(workspace: Workspace, plan_id: str) -> str | None:
    """Why the plan waits for approval; None if it does not."""
    with reading(workspace) as db:
        query = "SELECT held_reason FROM plans WHERE plan_id = ? AND status = 'held'"
        return scalar(db, query, [plan_id])


def predecessor(workspace: Workspace, plan_id: str) -> str | None:
    """The plan that this one last replaced or, if it was never in force, the current one."""
    with reading(workspace) as db:
        query = "SELECT replaced FROM releases WHERE plan_id = ? ORDER BY release_id"
        replaced = db.execute(query, [plan_id]).fetchall()
        earlier = replaced[-1][0] if replaced else plan_in_force(db)
        return earlier if earlier and is_stored(db, earlier) else None


def asked_as_of(workspace: Workspace, plan_id: str) -> date | None:
    """The plan's as-of date, unless that was left to the data."""
    with reading(workspace) as db:
        return scalar(db, "SELECT max(asked_as_of) FROM store.plans WHERE plan_id = ?", [plan_id])


def list_plans(workspace: Workspace) -> pl.DataFrame:
    """The view `plans`, oldest first, without the long `settings` and `assumptions`."""
    with reading(workspace) as db:
        return fetch(db, "SELECT * EXCLUDE (settings, assumptions) FROM plans ORDER BY plan_id")


def standing_plan(
    workspace: Workspace, settings: Settings, load_ids: Sequence[int], asked_as_of: date | None
) -> Standing | None:
    """The latest plan, if this release made it from the same loads, settings and date.

    Plans held since a rollback do not hide the plan that was rolled back. A held plan stands
    only until a limit is raised, and no plan stands in for its own damaged files.
    """
    with reading(workspace) as db:
        for plan_id, status in _candidates(statuses(db)):
            query = """
                SELECT loads, settings, asked_as_of, version, held_reason
                FROM store.plans WHERE plan_id = ?"""
            [(loads, text, asked, version, reason)] = db.execute(query, [plan_id]).fetchall()
            used = json.loads(text)
            then = (json.loads(loads), _planning(used), asked, version)
            if then != (list(load_ids), _planning(settings.as_dict()), asked_as_of, __version__):
                continue
            if status in ("rolled_back", "rejected"):
                standing = f"plan {name}" if (name := plan_in_force(db)) else "no plan"
                reason = f"Plan {plan_id} was {status.replace('_', ' ')}; {standing} is in force."
                return Standing(plan_id, status, reason)
            if damage(workspace, plan_id):
                return None
            if status == "current":
                return Standing(plan_id, status, None)
            raised = any(settings[limit] > Settings(top=used)[limit] for limit in _LIMITS)
            return None if raised else Standing(plan_id, status, reason)
    return None


def _candidates(plans: Mapping[str, str]) -> list[tuple[str, str]]:
    """The latest plan and, if it was rolled back, the latest that has been in force."""
    newest_first = list(plans.items())[::-1]
    released = [plan for plan in newest_first if plan[1] not in NEVER_IN_FORCE]
    return newest_first[:1] + [plan for plan in released[:1] if plan[1] == "rolled_back"]


def _planning(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in settings.items() if name not in OPERATING_SETTINGS}


def read_plan(workspace: Workspace, plan_id: str | None = None) -> Plan:
    """A stored plan exactly as it was published; by default the current one."""
    with reading(workspace) as db:
        plan_id = plan_id or plan_in_force(db)
        if plan_id is None:
            raise no_plan(db, workspace)
        if not is_stored(db, plan_id):
            raise InputError(f"there is no plan '{plan_id}'. `stockplan plans` lists them.")
        query = "SELECT as_of, period, assumptions FROM store.plans WHERE plan_id = ?"
        [(as_of, period, assumptions)] = db.execute(query, [plan_id]).fetchall()
        tables = {}
        for name, table in OUTPUT_TABLES.items():
            query = f"""
                SELECT {quoted(schema(table))} FROM store.{name}
                WHERE plan_id = ? ORDER BY row_index"""
            tables[name] = complete(table, fetch(db, query, [plan_id]))
    notes = tuple(json.loads(assumptions))
    return Plan(
        plan_id, as_of, period, assumptions=notes, details=None, period_pieces=None, **tables
    )


def levels_to_keep(
    workspace: Workspace, plan_id: str | None, as_of: date | None
) -> tuple[str, pl.DataFrame] | None:
    """The id and the levels of the plan that a new one as of that date is steadied against.

    That is the one named or, if it was pruned, the plan in force. None if none is named, or if it
    is of a later date: it knows what the new one must not.
    """
    with reading(workspace) as db:
        if plan_id and not is_stored(db, plan_id):
            plan_id = plan_in_force(db)
        if plan_id is None:
            return None
        its_date = scalar(db, "SELECT as_of FROM store.plans WHERE plan_id = ?", [plan_id])
        if as_of and its_date and its_date > as_of:
            return None
        levels = "item, location, reorder_point, order_quantity, order_up_to"
        return plan_id, fetch(db, f"SELECT {levels} FROM parameters WHERE plan_id = ?", [plan_id])


def store_plan(
    db: Connection, plan: Plan, manifest: Mapping[str, Any], asked_as_of: date | None
) -> None:
    """Add a plan's rows, without putting it in force."""
    insert_row(
        db,
        "store.plans",
        plan_id=plan.plan_id,
        created=datetime.fromisoformat(manifest["created"]).replace(tzinfo=None),
        plan_number=scalar(db, "SELECT coalesce(max(plan_number), 0) + 1 FROM store.plans"),
        as_of=plan.as_of,
        asked_as_of=asked_as_of,
        period=plan.period,
        loads=json.dumps(manifest["loads"]),
        settings=json.dumps(manifest["settings"], ensure_ascii=False),
        assumptions=json.dumps(plan.assumptions, ensure_ascii=False),
        version=manifest["version"],
        flow_run_id=manifest["flow_run_id"],
    )
    for name in OUTPUT_TABLES:
        rows = getattr(plan, name).with_columns(plan_id=pl.lit(plan.plan_id))
        insert(db, f"store.{name}", rows.with_row_index("row_index"))


def hold(db: Connection, plan_id: str, reason: str) -> None:
    """Record why a stored plan was not put in force."""
    db.execute("UPDATE store.plans SET held_reason = ? WHERE plan_id = ?", [reason, plan_id])
