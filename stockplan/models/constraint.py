"""A group's target or budget, weights, floors and caps, for any model's curves."""

from typing import Any

import numpy as np
import polars as pl

from stockplan.allocation.allocate import Allocation
from stockplan.allocation.problem import Curves, Problem
from stockplan.arrays import Floats, column
from stockplan.models.group import Group
from stockplan.settings.definitions import DEFAULT_FLOOR


def problem_of(group: Group, items: pl.DataFrame, curves: Curves) -> Problem:
    """The allocation problem for `items`, those of the group that have demand."""
    budget, target = group.settings["budget"], group.settings["target_fill_rate"]
    cost, own_target = column(items, "unit_cost"), column(items, "own_target")
    cap = np.nan_to_num(column(items, "max_fill_rate"), nan=1.0)
    floor = column(items, "min_fill_rate")
    usual_floor = np.fmin(np.minimum(min(DEFAULT_FLOOR, target), cap), own_target)
    floor = np.fmax(np.where(np.isnan(floor), usual_floor, floor), own_target)
    # Free stock would be piled up without end and excuse the other items, and a cost of zero is
    # usually a gap in the data. So such an item gets just the target.
    pinned = np.where(np.isnan(own_target), np.maximum(floor, np.minimum(target, cap)), floor)
    return Problem(
        curves=curves,
        unit_cost=cost,
        weight=weights(items, group.settings["weights"]),
        demand_rate=column(items, "cover_rate"),
        floor=np.where(cost == 0, pinned, floor),
        cap=np.where(cost == 0, pinned, cap),
        own_target=own_target,
        whole_units=group.settings["whole_units"],
        target=target if budget is None else None,
        budget=budget,
    )


def weights(items: pl.DataFrame, kind: str) -> Floats:
    """Shares that sum to 1. A missing custom weight is the median; if all are 0, volume counts."""
    weight = volume = column(items, "cover_rate")
    if kind == "turnover":
        weight = volume * column(items, "unit_cost")
    elif kind == "equal":
        weight = np.ones(items.height)
    elif kind == "custom":
        weight = items["weight"].fill_null(items["weight"].median() or 0).to_numpy()
    return weight / weight.sum() if weight.sum() > 0 else volume / volume.sum()


def summary(group: Group, items: pl.DataFrame, found: Allocation | None) -> dict[str, Any]:
    """The group's row of `groups`. `found` is None when no item has demand."""
    objective = "target_fill_rate" if group.settings["budget"] is None else "budget"
    row = {"group": group.name, "model": group.settings["model"], "items": group.size}
    row |= {"objective": objective, "target": group.settings[objective]}
    kinds = {
        "fill_rate": group.settings["weights"],
        "fill_rate_by_volume": "volume",
        "fill_rate_by_turnover": "turnover",
    }
    if found is None:
        row |= dict.fromkeys(kinds, 1.0)
        row |= dict.fromkeys(("stock_value", "uniform_stock_value", "lower_bound"), 0.0)
        return row | {"status": "no_demand", "reason": "No item of the group has any demand."}
    for name, kind in kinds.items():
        row[name] = round(float(np.sum(weights(items, kind) * found.fill_rate)), 12)
    row["stock_value"] = float(np.sum(column(items, "unit_cost") * found.on_hand))
    row |= {"uniform_stock_value": found.uniform_stock_value, "lower_bound": found.lower_bound}
    return row | {"status": found.status, "reason": _reason(found.status, row)}


def _reason(status: str, row: dict[str, Any]) -> str | None:
    if status == "target_not_met":
        return (
            f"max_fill_rate keeps items below the target of {row['target']:.2%}. The plan gives "
            f"the most that it allows, {row['fill_rate']:.2%}. Raise the cap or lower the target."
        )
    if status == "over_budget":
        return (
            f"The floors alone need a stock value of {row['stock_value']:,.2f}, above the budget "
            f"of {row['target']:,.2f}. Every item is at its floor. Lower min_fill_rate "
            f"(default {DEFAULT_FLOOR:g}) or raise the budget."
        )
    return None
