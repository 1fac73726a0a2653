"""Demand that finds no stock waits for the next delivery."""

from dataclasses import replace

import numpy as np
import polars as pl

from stockplan.distributions.families import NAMES, NEGATIVE_BINOMIAL
from stockplan.distributions.generating import BINOMIAL
from stockplan.models.backorder.checks import check, overstated_by_normal
from stockplan.models.backorder.distribution import COMPOUNDINGS, distributions
from stockplan.models.base import Group, GroupResult, Model
from stockplan.models.shared import demand as demand_of
from stockplan.models.shared.constraint import summary
from stockplan.models.shared.limits import least_order
from stockplan.models.shared.own_levels import objectives, own_levels
from stockplan.models.shared.packs import as_ordered
from stockplan.models.shared.pinned import allocate_around
from stockplan.models.shared.quantities import order_quantities
from stockplan.policies.backorder.curves import BackorderCurves
from stockplan.policies.backorder.mixed import BY_FAMILY, Items, MixedCurves
from stockplan.schema.settings import ITEM_OBJECTIVES
from stockplan.settings.objectives import objective_of
from stockplan.support.arrays import Flags, Floats, column


def solve(group: Group) -> GroupResult:
    """Levels for lots, min/max and base stock under the group's objective."""
    group = as_ordered(group)
    selling = group.items["cover_rate"].to_numpy() > 0
    base_stock = (group.items["policy"] == "base_stock").to_numpy()
    lot = np.where(base_stock, 1, order_quantities(group))
    demand, family, compounding = distributions(group.items, lot)
    discrete = family <= NEGATIVE_BINOMIAL
    quantity = np.where(base_stock & ~discrete, 0, lot)
    policy = group.items["policy"]
    by_lots = (policy == "lots").to_numpy()
    items = Items(
        family, compounding, demand, quantity, (policy == "min_max").to_numpy(), base_stock
    )

    # Base stock orders after any demand at all: one unit, or with fractions any amount.
    in_units = discrete | (group.settings["whole_units"] & ~demand_of.fractional(group.items))
    pin = column(group.items, "pinned")
    pinned = ~np.isnan(pin)
    pinned_level = np.where(discrete, np.floor(pin), pin + (base_stock & in_units))

    def curves_of(some: Flags) -> BackorderCurves:
        chosen = items.take(np.flatnonzero(some))
        if chosen.undershooting.any() or (chosen.compounding != BY_FAMILY).any():
            return MixedCurves(chosen, all_measures=group.settings["allocation"] == "h3")
        return BackorderCurves(chosen.family, chosen.demand, chosen.quantity)

    alone = objectives(group).is_not_null().to_numpy() & selling & ~pinned
    (capped, kept), settled = np.zeros((2, group.size), dtype=bool), pinned_level
    if alone.any():
        own, capped, kept = own_levels(
            group, alone, lambda some: MixedCurves(items.take(np.flatnonzero(some)))
        )
        settled = np.where(alone, own, pinned_level)

    fixed_level = np.where(pinned, pinned_level, -quantity)
    idle_stock = _stock_without_demand(fixed_level, quantity, discrete)
    idle_stock = np.where(items.min_max, np.maximum(fixed_level + quantity, 0), idle_stock)
    found = allocate_around(group, curves_of, settled, idle_stock, alone)
    if capped.any() and objective_of(group.settings) in ITEM_OBJECTIVES:
        found = replace(found, status="target_not_met")
    level, fill, on_hand = (
        np.where(selling, found.levels, fixed_level),
        found.fill_rate,
        found.on_hand,
    )

    # Buying for each customer leaves the rest of a pack in stock, so that is no rule for no stock.
    stocked = (level + quantity > 0) | (selling & ~pinned & (least_order(group.items) > 1))
    order_up_to = np.where(stocked, level + quantity, 0)
    reorder_point = np.where(stocked, np.where(base_stock, order_up_to - in_units, level), -1)
    protected = np.where(base_stock, order_up_to, np.where(stocked, level, -1))
    variance = demand_of.variance_rate_used(family, demand)
    variance = np.where(compounding == BINOMIAL, demand.cover_variance_rate, variance)
    names = np.select([compounding == kind for kind in COMPOUNDINGS.values()], [-2, -1], family)
    levels = pl.DataFrame(
        {
            "row": group.items["row"],
            "policy": policy,
            "reorder_point": np.where(pinned, pin, reorder_point) + 0.0,
            "order_quantity": _only(np.where(stocked, lot, 1), by_lots | ~stocked),
            "order_up_to": _only(order_up_to, ~by_lots),
            "safety_stock": np.where(selling | stocked, protected - demand.cover_mean, 0),
            "demand_sd_per_day": np.sqrt(variance * selling),
            "distribution": pl.Series([*NAMES, *COMPOUNDINGS]).gather(names),
            "fill_rate": np.round(fill, 12),
            "on_hand": on_hand,
            "capped": capped,
            "kept": kept if found.kept is None else kept | found.kept,
        }
    ).with_columns(overstated_by_normal(items, level, fill))
    return GroupResult(levels, summary(group, found))


def _stock_without_demand(level: Floats, quantity: Floats, discrete: Flags) -> Floats:
    """The mean of the positive part of a position spread over `level` to `level` + `quantity`."""
    top, bottom = np.maximum(level + quantity, 0), np.maximum(level, 0)
    share = np.divide(top - bottom, quantity, out=np.ones_like(top), where=quantity > 0)
    return share * (top + bottom + discrete) / 2


def _only(values: Floats, used: np.ndarray) -> pl.Series:
    return pl.Series(np.where(used, values, np.nan), nan_to_null=True)


MODEL = Model(solve, check, checks_items_alone=True, takes_bundles=True)
