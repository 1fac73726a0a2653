"""What `serve` registers on the server. Every name and event is the workspace's own."""

from datetime import timedelta
from typing import NamedTuple
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import DeploymentScheduleCreate
from prefect.client.schemas.objects import StateType
from prefect.client.schemas.schedules import CronSchedule
from prefect.events import DeploymentEventTrigger
from prefect.events.actions import ChangeFlowRunState
from prefect.events.schemas.automations import AutomationCore, EventTrigger, Posture
from prefect.runner import Runner
from prefect.types.entrypoint import EntrypointType

from flows import decide, events, runs
from flows.ingest import load_inbox
from flows.oneshot.environment import HEARTBEAT_SECONDS
from flows.refresh import refresh
from stockplan import __version__
from stockplan.errors import InputError
from warehouse.workspace import Workspace

# The shortest wait that Prefect allows.
_QUIET = timedelta(seconds=10)


class Deployments(NamedTuple):
    """The ids of those that `serve` starts by itself."""

    load_inbox: UUID
    replan: UUID


async def register(runner: Runner, workspace: Workspace) -> Deployments:
    """Create or update the deployments, and have `runner` execute their runs."""
    name = workspace.name
    after_loads = DeploymentEventTrigger.model_validate(
        {
            "name": f"{name}: replan after loads",
            "description": "Fires once the data has stopped changing.",
            "match": {"prefect.resource.id": events.resource_id(workspace)},
            "after": [events.DATA_CHANGED],
            "expect": [events.DATA_CHANGED],
            # Without this, the trigger fires again and again with no event at all.
            "for_each": ["prefect.resource.id"],
            "posture": Posture.Proactive,
            "within": _QUIET,
            "parameters": {"only_new_data": True},
        }
    )
    ids = [
        await runner.aadd_flow(
            flow,
            name=name,
            parameters={"workspace": str(workspace.root)},
            triggers=[after_loads] if flow is refresh else None,
            tags=[runs.workspace_tag(workspace)],
            version=__version__,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        for flow in (load_inbox, refresh, decide.approve, decide.reject, decide.rollback)
    ]
    return Deployments(*ids[:2])


def set_schedule(client: SyncPrefectClient, replan: UUID, cron: str | None, zone: str) -> None:
    """Replace the schedule, and with it any scheduled run that has not begun."""
    try:
        schedule = CronSchedule(cron=cron.strip(), timezone=zone) if cron else None
    except ValueError:
        raise InputError(
            f"Prefect cannot run the 'schedule' {cron!r} in the 'timezone' {zone!r}. "
            "Check the range of each field: minute, hour, day, month, weekday."
        ) from None
    for old in client.read_deployment_schedules(replan):
        client.delete_deployment_schedule(replan, old.id)
    if schedule:
        client.create_deployment_schedules(replan, [DeploymentScheduleCreate(schedule=schedule)])
        # Prefect's scheduler may take a minute to notice.
        client.request("POST", "/deployments/{id}/schedule", path_params={"id": replan})


def watch_heartbeats(client: SyncPrefectClient, workspace: Workspace) -> None:
    """Have the server itself end a run of this workspace that has fallen silent."""
    name = f"{workspace.name}: mark silent runs as crashed"
    # Made anew, so that it does not act on a heartbeat from before the server last stopped.
    for old in client.read_automations_by_name(name):
        client.delete_automation(old.id)
    silence = 3 * HEARTBEAT_SECONDS
    trigger = EventTrigger.model_validate(
        {
            "match": {"prefect.resource.id": "prefect.flow-run.*"},
            "match_related": {
                "prefect.resource.id": f"prefect.tag.{runs.workspace_tag(workspace)}"
            },
            "after": ["prefect.flow-run.heartbeat"],
            # Events are named after states, and a run may end in one such as Held or Unchanged.
            "expect": ["prefect.flow-run.*"],
            "for_each": ["prefect.resource.id"],
            "posture": Posture.Proactive,
            "within": timedelta(seconds=silence),
        }
    )
    action = ChangeFlowRunState(
        name="Crashed",
        force=False,
        state=StateType.CRASHED,
        message=f"No heartbeat for {silence} seconds. {runs.KILLED}",
    )
    client.create_automation(AutomationCore(name=name, trigger=trigger, actions=[action]))
