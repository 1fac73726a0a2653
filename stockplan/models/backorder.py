"""Demand that finds no stock waits for the next delivery."""

import numpy as np
import polars as pl

from stockplan.allocation.allocate import allocate
from stockplan.arrays import Floats
from stockplan.distributions.laws import NAMES, NEGATIVE_BINOMIAL
from stockplan.models import demand as demand_of
from stockplan.models.constraint import problem_of, summary
from stockplan.models.group import Group, GroupResult
from stockplan.policies.backorder import BackorderCurves


def solve(group: Group) -> GroupResult:
    """Levels for lot ordering and base stock under the group's constraint."""
    demand, selling = demand_of.horizons(group.items), group.items["cover_rate"].to_numpy() > 0
    base_stock = (group.items["policy"] == "base_stock").to_numpy()
    lot = np.where(base_stock, 1, demand_of.lots(group.items))
    law = demand_of.laws(group.items, demand, lot)
    discrete = law <= NEGATIVE_BINOMIAL
    quantity = np.where(base_stock & ~discrete, 0, lot)

    items, found = group.items.filter(selling), None
    level, fill, on_hand = -quantity, np.ones(group.size), np.zeros(group.size)
    if items.height:
        curves = BackorderCurves(law[selling], demand_of.horizons(items), quantity[selling])
        found = allocate(problem_of(group, items, curves), group.settings["allocation"])
        level[selling], fill[selling], on_hand[selling] = (
            found.levels,
            found.fill_rate,
            found.on_hand,
        )

    stocked = level + quantity > 0
    order_up_to = np.where(stocked, level + quantity, 0)
    # Base stock orders after any demand at all: one unit, or with fractions any amount.
    in_units = discrete | (group.settings["whole_units"] & ~demand_of.fractional(group.items))
    reorder_point = np.where(base_stock, order_up_to - in_units, level)
    protected = np.where(base_stock, order_up_to, np.where(stocked, level, -1))
    levels = pl.DataFrame(
        {
            "row": group.items["row"],
            "reorder_point": np.where(stocked, reorder_point, -1) + 0.0,
            "order_quantity": _only(np.where(stocked, lot, 1), ~base_stock | ~stocked),
            "order_up_to": _only(order_up_to, base_stock),
            "safety_stock": np.where(selling, protected - demand.cover_mean, 0),
            "demand_sd_per_day": np.sqrt(demand_of.variance_rate_used(law, demand) * selling),
            "distribution": pl.Series(NAMES).gather(law),
            "fill_rate": np.round(fill, 12),
            "on_hand": on_hand,
            "undershoots": demand_of.undershoots(demand, quantity) & ~discrete,
        }
    )
    return GroupResult(levels, summary(group, items, found))


def _only(values: Floats, used: np.ndarray) -> pl.Series:
    return pl.Series(np.where(used, values, np.nan), nan_to_null=True)
