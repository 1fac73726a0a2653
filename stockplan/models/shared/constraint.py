"""A group's target or budget, weights, floors and caps, for any model's curves."""

from typing import Any

import numpy as np
import polars as pl

from stockplan.allocation.allocate import Allocation
from stockplan.allocation.problem import Curves, Problem
from stockplan.models.base import Group
from stockplan.models.shared.limits import Scale, limited
from stockplan.schema.settings import DEFAULT_FLOOR, ITEM_OBJECTIVES
from stockplan.settings.objectives import objective_of
from stockplan.support.arrays import Floats, Ints, column, rows_where
from stockplan.support.words import count


def problem_of(
    group: Group, items: pl.DataFrame, curves: Curves, scale: Scale | None = None
) -> Problem:
    """The allocation problem for `items`, those of the group that have demand.

    Its curves are `limited`, so `real_levels` turns its levels into the model's.
    """
    whole = curves.discrete | group.settings["whole_units"]
    may_wait = items["allow_negative_levels"].to_numpy()
    curves, bounds = limited(items, curves, scale or Scale.of(curves), whole, may_wait)
    budget, target = group.settings["budget"], group.settings["target_fill_rate"]
    aim = target if group.starts is None else column(items, "target_fill_rate")
    cost, own_target = column(items, "unit_cost"), column(items, "own_target")
    cap = np.nan_to_num(column(items, "max_fill_rate"), nan=1.0)
    floor = floors(items, aim)
    # Free stock would be piled up without end and excuse the other items, and a cost of zero is
    # usually a gap in the data. So such an item gets just the target.
    just = np.where(np.isnan(own_target), np.maximum(floor, np.minimum(aim, cap)), floor)
    return Problem(
        curves=curves,
        unit_cost=cost,
        weight=weights(items, group.settings["weights"]),
        demand_rate=column(items, "cover_rate"),
        floor=np.where(cost == 0, just, floor),
        cap=np.where(cost == 0, just, cap),
        own_target=own_target,
        whole_units=group.settings["whole_units"],
        target=target if budget is None else None,
        budget=budget,
        bounds=bounds,
    )


def floors(items: pl.DataFrame, target: float | Floats) -> Floats:
    """The least fill rate that each item may get."""
    floor, own_target = column(items, "min_fill_rate"), column(items, "own_target")
    usual = np.fmin(
        np.fmin(np.minimum(DEFAULT_FLOOR, target), column(items, "max_fill_rate")), own_target
    )
    return np.fmax(np.where(np.isnan(floor), usual, floor), own_target)


def weights_by_group(items: pl.DataFrame, kind: str) -> Floats:
    """`weights` within each `group`, and 0 for an item without demand."""
    volume = pl.when(pl.col("cover_rate") > 0).then("cover_rate")
    custom = pl.when(volume.is_not_null()).then("weight")
    weight = {
        "volume": volume,
        "turnover": volume * pl.col("unit_cost"),
        "equal": 0 * volume + 1,
        "custom": 0 * volume + pl.coalesce(custom, custom.median().over("group"), 0),
    }[kind]
    rows = items.select("group", volume=volume, weight=weight)
    total, all_volume = (pl.sum(name).over("group") for name in ("weight", "volume"))
    share = (
        pl.when(total > 0).then(pl.col("weight") / total).otherwise(pl.col("volume") / all_volume)
    )
    return rows.select(share.fill_null(0)).to_series().to_numpy()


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


def summary(group: Group, found: Allocation) -> dict[str, Any]:
    """The group's row of `groups`, from the levels of all its items."""
    if group.starts is not None:
        return _summaries(group, group.starts[:-1], found)
    objective = objective_of(group.settings)
    row = {"group": group.name, "model": group.settings["model"], "items": group.size}
    row |= {"objective": objective, "target": group.settings[objective]}
    kinds = {
        "fill_rate": group.settings["weights"],
        "fill_rate_by_volume": "volume",
        "fill_rate_by_turnover": "turnover",
    }
    selling = column(group.items, "cover_rate") > 0
    items, fill = rows_where(group.items, selling), found.fill_rate[selling]
    for name, kind in kinds.items():
        row[name] = round(float(np.sum(weights(items, kind) * fill)), 12) if items.height else 1.0
    value = column(group.items, "unit_cost") * found.on_hand
    row["stock_value"] = float(np.sum(value))
    row |= {"uniform_stock_value": found.uniform_stock_value, "lower_bound": found.lower_bound}
    pinned = group.items["pinned"].is_not_null().to_numpy()
    caps = [name for name in ("max_fill_rate", "max_cover_days") if group.items[name].count()]
    limit = " or ".join(caps or ["max_fill_rate"])
    reason = _reason(found.status, row, limit)
    alone = np.zeros(group.size, dtype=bool)
    if "own_objective" in group.items:
        alone = group.items["own_objective"].is_not_null().to_numpy() & ~pinned
    if found.status == "target_not_met" and objective in ITEM_OBJECTIVES:
        reason = (
            f"{limit} keeps items below their {objective}. The plan gives them the most that "
            "it allows. Raise the cap or lower the target."
        )
    elif found.status == "target_not_met" and (pinned & (found.fill_rate < row["target"])).any():
        reason = (
            f"With {count(int(pinned.sum()), 'pinned reorder point')}, the group gets "
            f"{row['fill_rate']:.2%} and misses its target of {row['target']:.2%}: the other items "
            "cannot make up for it. Raise or withdraw a pin, or lower the target."
        )
    elif found.status == "over_budget" and value[pinned].any():
        reason = (
            f"Pinned reorder points hold a stock value of {value[pinned].sum():,.2f}. With the "
            f"other items at their floors that makes {row['stock_value']:,.2f}, above the budget "
            f"of {row['target']:,.2f}. Lower a pin or min_fill_rate, or raise the budget."
        )
    elif found.status == "target_not_met" and (alone & (found.fill_rate < row["target"])).any():
        reason = (
            f"With {count(int(alone.sum()), 'item')} set by an objective of their own, the group "
            f"gets {row['fill_rate']:.2%} and misses its target of {row['target']:.2%}: the other "
            "items cannot make up for it. Move those items to another group, or lower the target."
        )
    elif found.status == "over_budget" and value[alone].any():
        reason = (
            f"Items with their own objective hold a stock value of {value[alone].sum():,.2f}. "
            f"With the other items at their floors that makes {row['stock_value']:,.2f}, above the "
            f"budget of {row['target']:,.2f}. Move them to another group, or raise the budget."
        )
    return row | {"status": found.status, "reason": reason}


def _summaries(bundle: Group, first: Ints, found: Allocation) -> dict[str, Any]:
    items, kind = bundle.items, bundle.settings["weights"]
    rates = {
        name: np.add.reduceat(weights_by_group(items, name) * found.fill_rate, first).round(12)
        for name in {kind, "volume", "turnover"}
    }
    return {
        "group": items["group"].gather(first),
        "model": bundle.settings["model"],
        "items": np.diff(first, append=items.height),
        "objective": "target_fill_rate",
        "target": items["target_fill_rate"].gather(first),
        "fill_rate": rates[kind],
        **{f"fill_rate_by_{name}": rates[name] for name in ("volume", "turnover")},
        "stock_value": np.add.reduceat(column(items, "unit_cost") * found.on_hand, first),
        **{name: getattr(found, name) for name in ("uniform_stock_value", "lower_bound", "status")},
    }


def _reason(status: str, row: dict[str, Any], limit: str) -> str | None:
    if status == "no_demand":
        return "No item of the group has any demand."
    if status == "target_not_met":
        return (
            f"{limit} keeps items below the target of {row['target']:.2%}. They get all that "
            f"it allows and the others the target, which makes {row['fill_rate']:.2%}. Raise the "
            "limit or lower the target."
        )
    if status == "over_budget":
        return (
            f"The floors alone need a stock value of {row['stock_value']:,.2f}, above the budget "
            f"of {row['target']:,.2f}. Every item is at its floor, or at the least that its packs "
            f"allow. Lower min_fill_rate (default {DEFAULT_FLOOR:g}) or raise the budget."
        )
    return None
