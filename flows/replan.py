"""The flow that plans from the warehouse and publishes."""

from datetime import date
from pathlib import Path
from typing import Any
from uuid import UUID

from prefect import flow, get_client
from prefect.runtime import flow_run
from prefect.utilities.annotations import opaque

from stockplan.models.group import Group
from stockplan.planning import split_groups
from tasks import planning
from tasks.batches import batches
from warehouse.store.lock import writer_lock
from warehouse.store.plans import new_plan_id
from warehouse.workspace import Workspace


@flow(flow_run_name="plan", persist_result=False)
def replan(workspace: Path, as_of: date | None = None) -> str:
    """Plan every item from what is loaded, publish, and give the plan's id."""
    place = Workspace.locate(workspace)
    with writer_lock(place):
        settings = place.read_settings()
        inputs = planning.read(place)
        prepared = planning.prepare(inputs, settings, as_of)
        plan_id = new_plan_id(place)
        _rename_run(f"plan {plan_id}" + (f" as of {prepared.as_of}" if prepared.as_of else ""))
        forecast = planning.forecast(prepared)
        groups = split_groups(forecast)
        results = []
        for batch in batches([group.size for group in groups]):
            results += planning.set_levels(_unsearched(groups[batch]), _label(groups[batch]))
        plan = planning.assemble(forecast, _unsearched(results), plan_id)
        planning.publish(place, plan, settings, inputs.load_ids)
    return plan_id


def _rename_run(name: str) -> None:
    with get_client(sync_client=True) as client:
        client.update_flow_run(UUID(flow_run.get_id()), name=name)


def _label(groups: list[Group]) -> str:
    if len(groups) == 1:
        return groups[0].name
    return f"{len(groups):,} groups, {groups[0].name} to {groups[-1].name}"


def _unsearched(values: list[Any]) -> Any:
    """Prefect searches a task's arguments for futures, which takes seconds for a long list."""
    return opaque(values)
