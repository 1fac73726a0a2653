"""The flow that schedules and triggers start."""

from datetime import date
from pathlib import Path

from prefect import flow, get_run_logger

from flows.ingest import take_in
from flows.outcome import Outcome
from flows.replan import replan
from warehouse.ingest import inbox
from warehouse.store.lock import writer_lock
from warehouse.workspace import Workspace


@flow(name=replan.name, flow_run_name="plan", persist_result=False)
def refresh(workspace: Path, as_of: date | None = None, force: bool = False) -> Outcome:
    """Load what waits in the inbox and then replan, in one run. A bad file stops neither."""
    place = Workspace.locate(workspace)
    with writer_lock(place, on_wait=get_run_logger().info):
        take_in(place, inbox.complete(place), announce=False)
        return replan.fn(workspace, as_of, force)
