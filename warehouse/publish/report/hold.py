"""What the report of a held plan opens with: why, and what moved against the plan in force."""

from dataclasses import dataclass, field
from typing import Any

from stockplan.explaining.changes import group_changes, item_changes
from stockplan.result import Plan
from warehouse.store.plans import current_plan_id, read_plan
from warehouse.workspace import Workspace

_MOST_ROWS = 8
_SHOWN = ("reorder_point", "demand_per_day", "lead_time_days", "unit_cost", "stock_value")


@dataclass(frozen=True)
class Hold:
    """`groups` and `items` are those that moved the most money against the plan `in_force`."""

    reason: str
    in_force: str | None = None
    groups: list[dict[str, Any]] = field(default_factory=list)
    items: list[dict[str, Any]] = field(default_factory=list)


def hold_of(workspace: Workspace, plan: Plan, reason: str | None) -> Hold | None:
    """None for a plan that is not held."""
    if reason is None or (in_force := current_plan_id(workspace)) is None:
        return None if reason is None else Hold(reason)
    return Hold(reason, in_force, *largest_moves(read_plan(workspace, in_force), plan))


def largest_moves(before: Plan, after: Plan) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """The groups and the items that moved the most money."""
    columns = (f"{name}_{side}" for name in _SHOWN for side in ("before", "after"))
    items = item_changes(before, after).head(_MOST_ROWS).select("item", "location", *columns)
    return group_changes(before, after).head(_MOST_ROWS).to_dicts(), items.to_dicts()
