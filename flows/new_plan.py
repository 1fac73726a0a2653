"""The stages of a replan that has something to do. Importing them takes seconds."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import polars as pl
from prefect import Task
from prefect.futures import wait
from prefect.utilities.annotations import opaque

from flows import events
from flows.endings import rename_run
from stockplan.models.base import Group
from stockplan.planning import Prepared, join_forecasts
from stockplan.planning.bundles import group_count
from stockplan.planning.levels import bundled_groups
from stockplan.planning.previous import with_previous
from stockplan.result import Plan
from stockplan.settings.parse import Settings
from tasks import planning
from tasks.artifacts import report_plan
from tasks.batches import batches
from tasks.cluster import Local, connected
from tasks.exports import exports
from tasks.report import link_report, make_report
from tasks.scorecard import score_plans_in_force
from warehouse.publish.orders import way_there
from warehouse.publish.published import read_manifest
from warehouse.store.plans import (
    Standing,
    current_plan_id,
    levels_to_keep,
    new_plan_id,
)
from warehouse.workspace import Workspace


def new_plan(
    place: Workspace,
    settings: Settings,
    loads: tuple[int, ...],
    as_of: date | None,
    same: Standing | None,
) -> tuple[str, str | None]:
    """Plan and publish, inside the flow and under the writer lock. `same` had these inputs too.

    Gives the plan's id, and the reason if it is held.
    """
    inputs = planning.read(place)
    prepared = planning.prepare(inputs, settings, as_of)
    if card := score_plans_in_force(place, inputs, settings):
        events.outside_range(place, card)
    del inputs  # the rows of a long history take much memory
    plan_id, previous = new_plan_id(place), current_plan_id(place)
    rename_run(f"plan {plan_id}" + (f" as of {prepared.as_of}" if prepared.as_of else ""))
    # A plan that is only made again starts from where it started, and so has the same numbers.
    repeats = same.plan_id if same and same.status == "current" else None
    start = read_manifest(place, repeats).get("previous_plan") if repeats else previous
    steadied_by, levels = levels_to_keep(place, start, prepared.as_of) or (None, None)
    lineage = {"previous_plan": steadied_by, "repeats": repeats}
    with connected(settings["dask_scheduler"], settings["wait_seconds"]) as computer:
        plan = _compute(prepared, levels, plan_id, computer)
    del prepared
    verdict, way = planning.judge(place, plan, settings, loads), way_there(place, plan)
    report = make_report(place, plan, settings, loads, verdict.held, way)
    attachments = report.files | (exports(plan, settings) if settings["exports"] else {})
    how = lineage | {"verdict": verdict}
    held = planning.publish(place, plan, settings, loads, as_of, attachments, how).held
    if held:
        events.plan_held(place, plan_id, held)
    else:
        events.plan_published(place, plan_id)
    link_report(place, plan_id, report.failure)
    report_plan(place, plan, previous, held, way)
    return plan_id, held


def _compute(
    prepared: Prepared, levels: pl.DataFrame | None, plan_id: str, computer: Local
) -> Plan:
    parts = planning.learn(prepared).split(computer.workers)
    forecast = join_forecasts(_each(planning.forecast, [(part,) for part in parts], computer))
    forecast = with_previous(forecast, levels)
    groups = bundled_groups(forecast)
    shares = [groups[batch] for batch in batches([group.size for group in groups])]
    results = _each(planning.set_levels, [(opaque(s), _label(s)) for s in shares], computer)
    # Prefect searches a task's arguments for futures, which takes seconds for a long list.
    joined: Any = opaque([result for batch in results for result in batch])
    return planning.detail(prepared, forecast, planning.assemble(forecast, joined, plan_id))


def _each(task: Task[..., Any], calls: Sequence[tuple[Any, ...]], computer: Local) -> list[Any]:
    """Run the calls side by side on a cluster, and in turn here, where each uses all cores."""
    if computer.workers == 1:
        return [task(*arguments, computer) for arguments in calls]
    futures = [task.submit(*arguments, computer) for arguments in calls]
    wait(futures)
    return [future.result() for future in futures]


def _label(groups: list[Group]) -> str:
    if (number := sum(map(group_count, groups))) == 1:
        return groups[0].name
    return f"{number:,} groups, {groups[0].name} to {groups[-1].items['group'][-1]}"
