"""What a person decides about a stored plan: to approve or reject a held one, or to roll back."""

import getpass
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from stockplan.errors import InputError
from stockplan.support.words import some
from warehouse.errors import WarehouseError
from warehouse.store import release
from warehouse.store.connection import reading, writing
from warehouse.store.lock import OnWait, writer_lock
from warehouse.store.sql import Connection, now, transaction
from warehouse.workspace import Workspace

_LISTED = "`stockplan plans` lists them"


@dataclass(frozen=True)
class Switch:
    """The plan now in force and the one before: the same, if it was in force already."""

    plan_id: str
    former: str | None
    still_held: tuple[str, ...]


def approve(
    workspace: Workspace,
    wanted: str | None = None,
    on_wait: OnWait = None,
    by: str | None = None,
    reason: str | None = None,
) -> Switch:
    """Put a held plan in force: the one whose id starts with `wanted`, or else the latest.

    The view `releases` records `by`, which is the system's user unless it is given, and `reason`.
    """
    return _decide(workspace, "approve", lambda db: _to_approve(db, wanted), on_wait, by, reason)


def rollback(
    workspace: Workspace,
    wanted: str | None = None,
    on_wait: OnWait = None,
    by: str | None = None,
    reason: str | None = None,
) -> Switch:
    """Restore a plan that has been in force: by default the one that the current plan replaced."""
    return _decide(workspace, "rollback", lambda db: _to_restore(db, wanted), on_wait, by, reason)


def reject(
    workspace: Workspace,
    wanted: str | None = None,
    on_wait: OnWait = None,
    by: str | None = None,
    reason: str | None = None,
) -> str:
    """Turn a held plan down, and give its id. Older plans that are still held go with it."""
    with reading(workspace) as db:  # so that a wrong workspace gets no warehouse
        if not _held(db):
            raise InputError("no plan is held.")
    with writer_lock(workspace, on_wait), writing(workspace) as db, transaction(db):
        plan_id, status = _find(db, _to_approve(db, None) if wanted is None else wanted)
        if status != "held":
            raise InputError(f"plan {plan_id} is not held: it is {status.replace('_', ' ')}.")
        held = _held(db)
        db.execute(
            "UPDATE store.plans SET rejected_at = ?, rejected_by = ?, rejected_reason = ? "
            "WHERE list_contains(?, plan_id)",
            [now(), by or user_name(), reason, list(held[: held.index(plan_id) + 1])],
        )
    return plan_id


def user_name() -> str | None:
    with suppress(KeyError, OSError, ImportError):  # a container's or service's user has no name
        return getpass.getuser()
    return None


def _decide(
    workspace: Workspace,
    action: release.Action,
    choose: Callable[[Connection], str],
    on_wait: OnWait,
    by: str | None,
    reason: str | None,
) -> Switch:
    with reading(workspace) as db:  # so that a wrong workspace gets no warehouse
        if release.plan_in_force(db) is None and (action != "approve" or not _held(db)):
            raise release.no_plan(db, workspace)
    with writer_lock(workspace, on_wait), writing(workspace) as db:
        plan_id, former = choose(db), release.plan_in_force(db)
        if damage := release.damage(workspace, plan_id):
            raise WarehouseError(
                f"plan {plan_id} cannot be put in force: {damage}. Restore its folder from a "
                "backup, or choose another plan."
            )
        if plan_id != former:
            with transaction(db):
                release.put_in_force(db, plan_id, action, by or user_name(), reason)
            release.finish(db, workspace, plan_id)
        return Switch(plan_id, former, _held(db))


def _to_approve(db: Connection, wanted: str | None) -> str:
    if wanted is None:
        if held := _held(db):
            return held[-1]
        raise InputError(f"no plan is held. Plan {release.plan_in_force(db)} is in force.")
    plan_id, status = _find(db, wanted)
    if status == "rejected":
        raise InputError(f"plan {plan_id} was rejected. `stockplan plan --force` makes it again.")
    if status == "overtaken":
        raise InputError(
            f"plan {plan_id} can no longer be approved: a newer plan was put in force after it "
            "was held. To get its levels, restore its inputs and plan again."
        )
    if status not in ("held", "current"):
        raise InputError(
            f"plan {plan_id} is not held; it has been in force before. "
            f"`stockplan rollback {plan_id}` restores it."
        )
    return plan_id


def _to_restore(db: Connection, wanted: str | None) -> str:
    if wanted is None:
        if earlier := release.plan_before(db):
            return earlier
        raise InputError(
            f"there is nothing to roll back to: no stored plan was in force before plan "
            f"{release.plan_in_force(db)}."
        )
    plan_id, status = _find(db, wanted)
    if status in release.NEVER_IN_FORCE:
        hint = f" `stockplan approve {plan_id}` releases it." if status == "held" else ""
        raise InputError(f"plan {plan_id} was never approved, so it cannot be restored.{hint}")
    return plan_id


def _find(db: Connection, wanted: str) -> tuple[str, str]:
    """The id and status of the one plan that `wanted` names."""
    if not wanted:  # an unset variable in a script must not pick a plan
        raise InputError(f"the plan's id is empty. {_LISTED}.")
    statuses = release.statuses(db)
    if release.was_pruned(db, wanted):
        raise InputError(f"plan {wanted} was deleted under the setting keep_plans.")
    found = [wanted] if wanted in statuses else [p for p in statuses if p.startswith(wanted)]
    if not found:
        raise InputError(f"there is no plan '{wanted}'. {_LISTED}.")
    if len(found) > 1:
        raise InputError(f"'{wanted}' starts the ids of several plans: {some(found)}.")
    return found[0], statuses[found[0]]


def _held(db: Connection) -> tuple[str, ...]:
    return tuple(plan for plan, status in release.statuses(db).items() if status == "held")
