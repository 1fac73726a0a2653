"""The flow that schedules and triggers start."""

from datetime import date
from pathlib import Path

from prefect import flow, get_run_logger

from flows import erp
from flows.endings import HOOKS, ending, rename_run
from flows.ingest import take_in
from flows.outcome import RunOutcome
from flows.replan import replan
from tasks.loading import load_ids_in_force
from warehouse.ingest import inbox
from warehouse.store.lock import writer_lock
from warehouse.store.plans import list_plans
from warehouse.workspace import Workspace


@flow(name=replan.name, flow_run_name="plan", persist_result=False, **HOOKS)
def refresh(
    workspace: Path, as_of: date | None = None, force: bool = False, only_new_data: bool = False
) -> RunOutcome:
    """Load what waits in the inbox and then replan, in one run. A bad file stops neither.

    With the setting `erp` it pulls first, and with `erp_push` it pushes the plan in force last.

    With `only_new_data`, a plan of the same loads is left alone, whatever its date and settings.
    So a trigger that fires late does not overrule a plan that was made by hand meanwhile.

    Args:
        workspace: The workspace's folder.
        as_of: Use nothing dated on or after this day. Empty: the end of the history.
        force: Plan again although data and settings are unchanged.
        only_new_data: Plan only if the loads have changed.
    """
    place = Workspace.locate(workspace)
    with writer_lock(place, on_wait=get_run_logger().info):
        take_in(place, inbox.complete(place), announce=False)
        if not only_new_data:
            erp.pull_if_set(place)
        if only_new_data and (plan_id := plan_of(place, load_ids_in_force(place))):
            return _already_planned(plan_id)
        outcome = replan.fn(workspace, as_of, force)
        erp.push_if_set(place)
    return outcome


def plan_of(workspace: Workspace, load_ids: tuple[int, ...]) -> str | None:
    """The id of the latest plan, if it was made from these loads."""
    for plan_id, loads in list_plans(workspace).select("plan_id", "loads").tail(1).rows():
        if tuple(loads) == load_ids:
            return str(plan_id)
    return None


def _already_planned(plan_id: str) -> RunOutcome:
    rename_run(f"no new data since plan {plan_id}")
    message = f"Plan {plan_id} was made from these loads already."
    return ending("Unchanged", message, RunOutcome(plan_id, "unchanged"))
