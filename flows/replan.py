"""The flow that plans from the warehouse and publishes."""

from datetime import date
from pathlib import Path

from prefect import flow

from flows import events
from flows.endings import HELD, HOOKS, STALE, ending, rename_run
from flows.outcome import RunOutcome
from tasks.stage import announce
from warehouse.store.loads import planning_loads
from warehouse.store.lock import writer_lock
from warehouse.store.plans import (
    Standing,
    standing_plan,
)
from warehouse.workspace import Workspace


@flow(flow_run_name="plan", persist_result=False, **HOOKS)
def replan(workspace: Path, as_of: date | None = None, force: bool = False) -> RunOutcome:
    """Plan every item from what is loaded, and publish unless the guard holds the plan.

    If the latest plan was made from the same inputs, nothing is done, unless `force` is set.
    """
    place = Workspace.locate(workspace)
    with writer_lock(place, on_wait=announce):
        settings = place.read_settings()
        loads = planning_loads(place)
        if nearly_full := events.check_disk(place):
            announce(nearly_full)
        same = standing_plan(place, settings, loads, as_of)
        if same and not force:
            return _repeated(place, same, as_of)
        from flows.new_plan import new_plan

        plan_id, held = new_plan(place, settings, loads, as_of, same)
    if held:
        return ending(HELD, held, RunOutcome(plan_id, "held", held))
    outcome = RunOutcome(plan_id, "published")
    return _unless_stale(place, as_of, "Completed", f"Published plan {plan_id}.", outcome)


def _repeated(place: Workspace, same: Standing, as_of: date | None) -> RunOutcome:
    rename_run(f"no change since plan {same.plan_id}")
    message = f"Nothing has changed since plan {same.plan_id}. {same.reason or ''}".strip()
    if same.status == "held":
        events.still_held(place, same.plan_id, same.reason or "")
        return ending(HELD, message, RunOutcome(same.plan_id, "held", same.reason))
    outcome = RunOutcome(same.plan_id, "unchanged", same.reason)
    return _unless_stale(place, as_of, "Unchanged", message, outcome)


def _unless_stale(
    place: Workspace, as_of: date | None, name: str, message: str, outcome: RunOutcome
) -> RunOutcome:
    """An old history is often only tried out. It is a failure where somebody has asked to hear."""
    stopped = None if as_of else events.check_feed(place)
    watched = any(place.read_settings()[key] for key in ("notify", "max_feed_days"))
    return ending(
        STALE if stopped and watched else name, f"{message} {stopped or ''}".strip(), outcome
    )
