"""How runs end: in named states that show in the UI, and with an alert if they fail.

Prefect raises a failed state to whoever called the flow. So a run that needs a person completes,
which hands its caller the outcome, and is then turned into a failed state of its own name.
"""

from typing import Any, cast
from uuid import UUID

from prefect import Flow, get_client
from prefect.client.schemas.objects import FlowRun, State
from prefect.runtime import flow_run
from prefect.states import Completed, Failed

from flows import alerts
from flows.outcome import RunOutcome
from warehouse.workspace import Workspace

HELD, STALE = "Held", "Stale"
_BEFORE = {HELD: "Holding", STALE: "Warning"}
UNFINISHED_NAMES = tuple(_BEFORE.values())


def ending(name: str, message: str, outcome: RunOutcome) -> RunOutcome:
    """End the run in a named state. Prefect hands the flow's caller the state's data."""
    return cast(RunOutcome, Completed(name=_BEFORE.get(name, name), message=message, data=outcome))


def rename_run(name: str) -> None:
    with get_client(sync_client=True) as client:
        client.update_flow_run(UUID(flow_run.get_id()), name=name)


def _show_as_failed(flow: Flow[..., Any], run: FlowRun, state: State) -> None:
    for name in (name for name, before in _BEFORE.items() if before == state.name):
        with get_client(sync_client=True) as client:
            client.set_flow_run_state(run.id, Failed(name=name, message=state.message), force=True)


def _alert(flow: Flow[..., Any], run: FlowRun, state: State) -> None:
    message = (state.message or "").removeprefix("Flow run encountered an exception: ")
    # Rejected files have had an alert each.
    if "workspace" in run.parameters and not message.startswith("RejectedFilesError"):
        workspace = Workspace.locate(run.parameters["workspace"])
        alerts.run_ended(workspace, run.id, run.name, state.name or "", message)


HOOKS: dict[str, Any] = {
    "on_completion": [_show_as_failed],
    "on_failure": [_alert],
    "on_crashed": [_alert],
}
