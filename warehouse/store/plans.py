"""Store plans and read them back."""

import json
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

import polars as pl

from stockplan.errors import InputError
from stockplan.result import Plan
from stockplan.tables.outputs import OUTPUT_TABLES
from stockplan.tables.schema import complete, schema
from warehouse.store.connection import reading
from warehouse.store.release import is_stored, plan_in_force
from warehouse.store.sql import Connection, fetch, insert, insert_row, now, quoted
from warehouse.workspace import Workspace

_ID_FORMAT = "%Y%m%d-%H%M%S-%f"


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


def list_plans(workspace: Workspace) -> pl.DataFrame:
    """The view `plans`, oldest first, without the long `settings` and `assumptions`."""
    with reading(workspace) as db:
        return fetch(db, "SELECT * EXCLUDE (settings, assumptions) FROM plans ORDER BY plan_id")


def read_plan(workspace: Workspace, plan_id: str | None = None) -> Plan:
    """A stored plan exactly as it was published; by default the current one."""
    with reading(workspace) as db:
        plan_id = plan_id or plan_in_force(db)
        if plan_id is None:
            raise InputError(f"there is no plan in {workspace.root} yet. Run `stockplan plan`.")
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
    return Plan(plan_id, as_of, period, assumptions=tuple(json.loads(assumptions)), **tables)


def store_plan(db: Connection, plan: Plan, manifest: Mapping[str, Any]) -> None:
    """Add a plan's rows, without putting it in force."""
    insert_row(
        db,
        "store.plans",
        plan_id=plan.plan_id,
        created=datetime.fromisoformat(manifest["created"]).replace(tzinfo=None),
        as_of=plan.as_of,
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
