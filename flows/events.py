"""The Prefect events that stockplan emits. Automations are written against these names."""

from pathlib import Path
from typing import TYPE_CHECKING

from prefect.events import emit_event

from flows import alerts
from stockplan.support.words import percent
from warehouse.store.feed import stopped_feed
from warehouse.workspace import Workspace

if TYPE_CHECKING:
    from stockplan.backtesting.scorecard import Scorecard

DATA_CHANGED = "stockplan.data.changed"
FILE_REJECTED = "stockplan.file.rejected"
DISK_FULL = "stockplan.disk.full"
FEED_STOPPED = "stockplan.feed.stopped"
OUTSIDE_RANGE = "stockplan.scorecard.outside"
PLAN_HELD = "stockplan.plan.held"
PLAN_PUBLISHED = "stockplan.plan.published"
PUSH_INCOMPLETE = "stockplan.push.incomplete"


def resource_id(workspace: Workspace) -> str:
    """The `prefect.resource.id` of this workspace's events."""
    return f"stockplan.workspace.{workspace.name}"


def data_changed(workspace: Workspace, load_ids: tuple[int, ...]) -> None:
    """Ask for a replan, because `load_ids` are now the loads in force."""
    _emit(workspace, DATA_CHANGED, loads=len(load_ids), latest_load=max(load_ids, default=None))
    note = _announcement(workspace)
    note.parent.mkdir(exist_ok=True)
    note.write_text(str(load_ids), encoding="utf-8")


def was_announced(workspace: Workspace, load_ids: tuple[int, ...]) -> bool:
    """Whether the latest `data_changed` of any process was about these loads."""
    note = _announcement(workspace)
    return note.exists() and note.read_text(encoding="utf-8") == str(load_ids)


def forget_announcement(workspace: Workspace) -> None:
    """For when the latest `data_changed` may have led to nothing."""
    _announcement(workspace).unlink(missing_ok=True)


def file_rejected(workspace: Workspace, path: Path, reason: str) -> None:
    """An inbox file was set aside, and is now at `path`."""
    _emit(workspace, FILE_REJECTED, file=bytes(path).decode(errors="replace"), reason=reason)
    alerts.send(workspace, "file.rejected", reason, f"{path} {reason}")


def plan_held(workspace: Workspace, plan_id: str, reason: str) -> None:
    """A plan was stored, but waits for approval."""
    _emit(workspace, PLAN_HELD, plan_id=plan_id, reason=reason)
    still_held(workspace, plan_id, reason)


def still_held(workspace: Workspace, plan_id: str, reason: str) -> None:
    alerts.send(workspace, "plan.held", f"Plan {plan_id} waits for approval. {reason}", plan_id)


def outside_range(workspace: Workspace, card: "Scorecard") -> None:
    """One event for each group. Only those that fell short are an alert."""
    names = ("group", "verdict", "promised_fill_rate", "delivered_fill_rate", "recent_fill_rate")
    for row in card.outside.select(names).iter_rows(named=True):
        _emit(workspace, OUTSIDE_RANGE, **row)
    if short := card.outside.filter(verdict="below").select(names).rows():
        groups = (
            f"'{row[0]}' {percent(row[4])} lately, for {percent(row[2])}" for row in short[:10]
        )
        text = f"In a replay, the fill rate is below its range: {'; '.join(groups)}."
        alerts.send(workspace, "scorecard.outside", text)


def check_disk(workspace: Workspace) -> str | None:
    """Gives a sentence if the disk is nearly full, once a day."""
    if found := alerts.check_disk(workspace):
        _emit(workspace, DISK_FULL, reason=found)
    return found


def check_feed(workspace: Workspace) -> str | None:
    """Gives a sentence if the demand history has stopped growing. The alert goes out once a day."""
    found = stopped_feed(workspace, workspace.read_settings())
    if found and alerts.send(workspace, "feed.stopped", found):
        _emit(workspace, FEED_STOPPED, reason=found)
    return found


def plan_published(workspace: Workspace, plan_id: str) -> None:
    """A new plan is in force."""
    _emit(workspace, PLAN_PUBLISHED, plan_id=plan_id)


def push_incomplete(workspace: Workspace, reason: str) -> None:
    """Some rules in the ERP are not those of the plan in force."""
    _emit(workspace, PUSH_INCOMPLETE, reason=reason)
    alerts.send(workspace, "push.incomplete", reason)


def _announcement(workspace: Workspace) -> Path:
    return workspace.root / ".prefect" / "announced"


def _emit(workspace: Workspace, event: str, **payload: object) -> None:
    resource = {
        "prefect.resource.id": resource_id(workspace),
        "prefect.resource.name": workspace.name,
    }
    emit_event(event, resource, payload={"workspace": str(workspace.root), **payload})
