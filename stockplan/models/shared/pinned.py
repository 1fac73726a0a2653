"""Levels that the planner has fixed. They count in the group, and the other items adapt."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from stockplan.allocation.allocate import Allocation, allocate
from stockplan.allocation.limits import PRACTICAL_CAP
from stockplan.allocation.problem import Curves
from stockplan.models.base import Group
from stockplan.models.shared.bundle import allocate_bundle
from stockplan.models.shared.constraint import problem_of, weights
from stockplan.models.shared.limits import Scale, real_levels
from stockplan.models.shared.previous import previous_levels
from stockplan.settings.objectives import objective_of
from stockplan.support.arrays import Flags, Floats, column, rows_where

# A target that any levels meet, so that only the floors hold.
_NO_TARGET = 1e-9


def allocate_around(
    group: Group,
    curves_of: Callable[[Flags], Curves],
    pinned: Floats,
    idle_stock: Floats,
    alone: Flags | None = None,
    scale: Scale | None = None,
) -> Allocation:
    """The levels of all the group's items. `pinned` is NaN where the level is free.

    An item without demand holds `idle_stock`; unless it is pinned, its level is NaN. If the pins
    put the target out of reach, the other items meet it among themselves: piling up stock without
    limit would still not make up for them. `alone` marks the levels in `pinned` that come from an
    item's own objective: they miss no target unless other items are to share one with them.
    `scale` says how the model counts levels, if not in the usual way.
    """
    if group.starts is not None:
        return allocate_bundle(group, curves_of, idle_stock)
    selling, cost = column(group.items, "cover_rate") > 0, column(group.items, "unit_cost")
    fixed, free = selling & ~np.isnan(pinned), selling & np.isnan(pinned)
    levels, fill, stock = pinned.copy(), np.ones(group.size), np.where(selling, 0.0, idle_stock)
    weight, kept = np.zeros(group.size), np.zeros(group.size, dtype=bool)
    if selling.any():
        weight[selling] = weights(rows_where(group.items, selling), group.settings["weights"])
    if fixed.any():
        curves = curves_of(fixed)
        within = np.clip(pinned[fixed], curves.lowest, np.ceil(curves.highest))
        fill[fixed], stock[fixed] = curves.evaluate(np.arange(within.size), within)
        stock[fixed] += np.maximum(pinned[fixed] - within, 0)
    spent = float(np.sum(cost * stock))
    budget, target = group.settings["budget"], group.settings["target_fill_rate"]
    method = group.settings["allocation"]

    status, uniform, bound = "ok", spent, spent
    if free.any():
        items, curves = rows_where(group.items, free), curves_of(free)
        scale = Scale.of(curves) if scale is None else scale.take(free)
        problem = problem_of(group, items, curves, scale)
        share = float(weight[free].sum())
        if fixed.any() and share > 0:
            problem = replace(problem, weight=weight[free] / share)
        if budget is not None:
            problem = replace(problem, budget=max(budget - spent, 0))
        elif fixed.any() and method != "uniform":
            missing = target - float(np.sum(weight[fixed] * fill[fixed]))
            needed = max(missing / share, _NO_TARGET) if share > 0 else _NO_TARGET
            if needed <= max(PRACTICAL_CAP, target):
                problem = replace(problem, target=needed)
        found = allocate(problem, method, previous_levels(items, problem.curves, scale))
        levels[free], kept[free] = real_levels(problem.curves, found.levels), found.kept
        fill[free], stock[free] = found.fill_rate, found.on_hand
        status = found.status
        uniform, bound = spent + found.uniform_stock_value, spent + found.lower_bound
    judged = fixed if alone is None or (free.any() and method != "uniform") else fixed & ~alone
    on_fill_rate = objective_of(group.settings) == "target_fill_rate"
    if budget is not None and spent > budget * (1 + 1e-12):
        status = "over_budget"
    elif on_fill_rate and judged.any() and np.sum(weight * fill) < target - 1e-9:
        status = "target_not_met"
    elif not selling.any():
        status = "no_demand"
    return Allocation(levels, fill, stock, uniform, bound, status, kept)
