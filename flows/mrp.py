"""The flow that turns the plan in force into dated orders."""

from pathlib import Path

from prefect import flow

from stockplan.phasing.options import Options
from stockplan.phasing.schedule import Schedule
from tasks import phasing
from warehouse.workspace import Workspace


@flow(flow_run_name="mrp", persist_result=False)
def mrp(workspace: Path, options: Options | None = None) -> Schedule:
    """Publish `planned_orders`, from the data as they are when it starts. No plan changes."""
    place = Workspace.locate(workspace)
    schedule = phasing.plan_orders(phasing.read(place), options or Options())
    phasing.publish(place, schedule)
    phasing.report(place, schedule)
    return schedule
