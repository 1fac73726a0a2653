"""Demand that finds no stock is lost."""

import numpy as np
import polars as pl

from stockplan.distributions import families as backorder_families
from stockplan.models.base import Group, GroupResult, Model
from stockplan.models.lost_sales.checks import check
from stockplan.models.lost_sales.levels import settle
from stockplan.models.shared import demand as demand_of
from stockplan.models.shared.constraint import summary
from stockplan.models.shared.own_demand import lead_time_deviation, own_families
from stockplan.models.shared.packs import as_ordered
from stockplan.models.shared.quantities import order_quantities
from stockplan.policies.horizons import Horizons
from stockplan.policies.lost_sales import families as families
from stockplan.policies.lost_sales.rules import LostSalesItems
from stockplan.support.arrays import Flags, Floats, column

# Fractional levels move in steps of a power of ten, at most this share of the demand to cover.
_FINE = 1e-3
_STEADIEST = 1e-12
_UNCERTAIN = (
    "The simulation did not confirm this fill rate to within 0.3 points, as can happen with very "
    "rare bulk sales or a lot that lasts for years. The plan publishes its best estimate. Check "
    "the demand and the lot."
)


def solve(group: Group) -> GroupResult:
    """Levels for lots, min/max and base stock, with or without a cap on each order."""
    group = as_ordered(group)
    rows, demand = group.items, demand_of.horizons(group.items)
    selling, pin = demand.cover_rate > 0, column(rows, "pinned")
    items = _assortment(group, demand)
    discrete = items.family != families.GAMMA
    # Base stock orders after any demand at all: one unit, or with fractions any amount.
    in_units = discrete | (group.settings["whole_units"] & ~demand_of.fractional(rows))
    any_amount = items.base_stock & ~in_units
    pinned = np.where(discrete, np.floor(pin), np.round(pin / items.step, 9) - any_amount)
    pinned = np.where(pinned < 0, -1, pinned)

    point, lot, up_to, _ = items.rules(np.nan_to_num(pinned, nan=-1)).T
    idle_stock = np.where(pinned >= 0, np.where(items.in_lots, point + lot, up_to), 0)
    found, confirmed, error = settle(group, items, pinned, idle_stock)
    level = np.nan_to_num(found.levels, nan=-1)
    point, lot, up_to, cap = items.rules(level).T
    stocked = level >= 0
    point = np.where(stocked, np.where(items.base_stock, up_to - in_units, point), -1)
    up_to = np.where(stocked, up_to, 0)

    way = np.where(confirmed & ~items.continuous, ~np.isnan(error), 2)
    protected = np.where(items.base_stock, up_to, point)
    variance = np.where(items.family == families.POISSON, 0, demand.cover_variance_rate)
    variance = np.maximum(variance, demand.cover_rate * discrete)
    levels = pl.DataFrame(
        {
            "row": rows["row"],
            "policy": rows["policy"],
            "reorder_point": np.where(np.isnan(pin), point, pin) + 0.0,
            "order_quantity": _only(np.where(stocked, lot, 1), items.in_lots | ~stocked),
            "order_up_to": _only(up_to, ~items.in_lots),
            "order_cap": _only(cap, items.capped & stocked),
            "safety_stock": np.where(selling | stocked, protected - demand.cover_mean, 0),
            "demand_sd_per_day": np.sqrt(variance * selling),
            "distribution": pl.Series(families.NAMES).gather(items.family),
            "fill_rate": np.round(found.fill_rate, 12),
            "on_hand": found.on_hand,
            "kept": found.kept,
            "evaluation": pl.Series(["exact", "simulated", "approximate"]).gather(way),
            "exception:uncertain_fill_rate": pl.Series([None, _UNCERTAIN]).gather(
                (~confirmed | (error > 0.001)).astype(int)
            ),
        }
    )
    return GroupResult(levels, summary(group, found))


def _assortment(group: Group, demand: Horizons) -> LostSalesItems:
    """Independent demand with the forecast's mean and variance over lead time plus review.

    An item without demand has a stand-in rate, which is never evaluated.
    """
    rows, policy = group.items, group.items["policy"].to_numpy()
    base_stock = policy == "base_stock"
    lot = np.where(base_stock, 1, order_quantities(group))
    usual = own_families(rows, demand, lot)
    compound = (rows["distribution"] == "compound_poisson").to_numpy()
    family = np.select(
        [
            usual > backorder_families.NEGATIVE_BINOMIAL,
            compound,
            usual == backorder_families.POISSON,
        ],
        [families.GAMMA, families.COMPOUND_POISSON, families.POISSON],
        families.NEGATIVE_BINOMIAL,
    )
    rate = np.where(demand.cover_rate > 0, demand.cover_rate, 1)
    dispersion = np.where(family == families.POISSON, 1, demand.cover_variance_rate / rate)
    dispersion = np.maximum(dispersion, np.where(family == families.GAMMA, _STEADIEST * rate, 1))
    fine = 10 ** np.floor(np.log10(np.clip(_FINE * (demand.cover_mean + dispersion), 1e-6, 0.1)))
    step = np.where((family == families.GAMMA) & (not group.settings["whole_units"]), fine, 1)
    pin = column(rows, "pinned")
    below_a_step = base_stock & (family == families.GAMMA) & demand_of.fractional(rows) & (pin > 0)
    step = np.where(below_a_step, np.fmin(step, pin), step)
    return LostSalesItems(
        family=family,
        rate=rate,
        dispersion=dispersion,
        lead_time=demand.lead_time_days,
        review=demand.review_days,
        lot=lot,
        step=step,
        base_stock=base_stock,
        in_lots=policy == "lots",
        capped=rows["cap_orders"].to_numpy(),
        pack=column(rows, "lot_size"),
        lead_time_sd=lead_time_deviation(rows),
        overtake=rows["orders_overtake"].to_numpy(),
        timing_dispersion=demand.timing_variance / np.maximum(demand.cover_days, 1e-9) / rate,
    )


def _only(values: Floats, used: Flags) -> pl.Series:
    return pl.Series(np.where(used, values, np.nan), nan_to_null=True)


MODEL = Model(solve, check, checks_items_alone=True, takes_bundles=True, curve_items=200)
