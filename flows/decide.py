"""The flows by which a person approves, rejects or rolls back a plan in a browser."""

from pathlib import Path

from prefect import flow, get_run_logger
from prefect.states import Completed, State

from flows import erp, events
from flows.endings import HOOKS
from stockplan.errors import InputError
from warehouse import publish
from warehouse.workspace import Workspace


@flow(flow_run_name="approve a plan", persist_result=False, **HOOKS)
def approve(workspace: Path, decided_by: str, reason: str, plan_id: str | None = None) -> State:
    """Put a held plan in force.

    Args:
        workspace: The workspace's folder.
        decided_by: Your name, for the record.
        reason: Why the plan is right, although the guard has held it.
        plan_id: The plan that you have checked. Empty: the latest held plan.
    """
    place, record = Workspace.locate(workspace), _record(decided_by, reason)
    switch = publish.approve(place, plan_id or None, get_run_logger().info, *record)
    return _done(place, switch, "approved", *record)


@flow(flow_run_name="reject a plan", persist_result=False, **HOOKS)
def reject(workspace: Path, decided_by: str, reason: str, plan_id: str | None = None) -> State:
    """Turn a held plan down.

    Args:
        workspace: The workspace's folder.
        decided_by: Your name, for the record.
        reason: What is wrong with the plan.
        plan_id: The plan that you have checked. Empty: the latest held plan.
    """
    place, (by, why) = Workspace.locate(workspace), _record(decided_by, reason)
    rejected = publish.reject(place, plan_id or None, get_run_logger().info, by, why)
    return Completed(message=f"{by} rejected plan {rejected}: {why}")


@flow(flow_run_name="roll back", persist_result=False, **HOOKS)
def rollback(workspace: Path, decided_by: str, reason: str, plan_id: str | None = None) -> State:
    """Put an earlier plan back in force.

    Args:
        workspace: The workspace's folder.
        decided_by: Your name, for the record.
        reason: What is wrong with the plan in force.
        plan_id: The plan to restore. Empty: the one before the plan in force.
    """
    place, record = Workspace.locate(workspace), _record(decided_by, reason)
    switch = publish.rollback(place, plan_id or None, get_run_logger().info, *record)
    return _done(place, switch, "restored", *record)


def _record(decided_by: str, reason: str) -> tuple[str, str]:
    if not (decided_by.strip() and reason.strip()):
        raise InputError("give your name in decided_by, and a reason. Nothing was changed.")
    return decided_by.strip(), reason.strip()


def _done(workspace: Workspace, switch: publish.Switch, verb: str, by: str, reason: str) -> State:
    if switch.plan_id == switch.former:
        return Completed(name="Unchanged", message=f"Plan {switch.plan_id} is in force already.")
    events.plan_published(workspace, switch.plan_id)
    erp.push_if_set(workspace)
    return Completed(message=f"{by} {verb} plan {switch.plan_id}: {reason}")
