"""Demand that finds no stock waits for the next delivery."""

import numpy as np
import polars as pl

from stockplan.arrays import Flags, Floats, column
from stockplan.distributions.laws import NAMES, NEGATIVE_BINOMIAL
from stockplan.models import demand as demand_of
from stockplan.models.constraint import summary
from stockplan.models.group import Group, GroupResult, Model
from stockplan.models.pinned import allocate_around
from stockplan.policies.backorder import BackorderCurves


def solve(group: Group) -> GroupResult:
    """Levels for lot ordering and base stock under the group's constraint."""
    demand, selling = demand_of.horizons(group.items), group.items["cover_rate"].to_numpy() > 0
    base_stock = (group.items["policy"] == "base_stock").to_numpy()
    lot = np.where(base_stock, 1, demand_of.lots(group.items))
    law = demand_of.laws(group.items, demand, lot)
    discrete = law <= NEGATIVE_BINOMIAL
    quantity = np.where(base_stock & ~discrete, 0, lot)

    # Base stock orders after any demand at all: one unit, or with fractions any amount.
    in_units = discrete | (group.settings["whole_units"] & ~demand_of.fractional(group.items))
    pin = column(group.items, "pinned")
    pinned = ~np.isnan(pin)
    pinned_level = np.where(discrete, np.floor(pin), pin + (base_stock & in_units))

    def curves_of(some: Flags) -> BackorderCurves:
        horizons = demand_of.horizons(group.items.filter(some))
        return BackorderCurves(law[some], horizons, quantity[some])

    fixed_level = np.where(pinned, pinned_level, -quantity)
    idle_stock = _stock_without_demand(fixed_level, quantity, discrete)
    found = allocate_around(group, curves_of, pinned_level, idle_stock)
    level, fill, on_hand = (
        np.where(selling, found.levels, fixed_level),
        found.fill_rate,
        found.on_hand,
    )

    stocked = level + quantity > 0
    order_up_to = np.where(stocked, level + quantity, 0)
    reorder_point = np.where(stocked, np.where(base_stock, order_up_to - in_units, level), -1)
    protected = np.where(base_stock, order_up_to, np.where(stocked, level, -1))
    levels = pl.DataFrame(
        {
            "row": group.items["row"],
            "reorder_point": np.where(pinned, pin, reorder_point) + 0.0,
            "order_quantity": _only(np.where(stocked, lot, 1), ~base_stock | ~stocked),
            "order_up_to": _only(order_up_to, base_stock),
            "safety_stock": np.where(selling | stocked, protected - demand.cover_mean, 0),
            "demand_sd_per_day": np.sqrt(demand_of.variance_rate_used(law, demand) * selling),
            "distribution": pl.Series(NAMES).gather(law),
            "fill_rate": np.round(fill, 12),
            "on_hand": on_hand,
            "undershoots": demand_of.undershoots(demand, quantity) & ~discrete,
        }
    )
    return GroupResult(levels, summary(group, found))


def _stock_without_demand(level: Floats, quantity: Floats, discrete: Flags) -> Floats:
    """The mean of the positive part of a position spread over `level` to `level` + `quantity`."""
    top, bottom = np.maximum(level + quantity, 0), np.maximum(level, 0)
    share = np.divide(top - bottom, quantity, out=np.ones_like(top), where=quantity > 0)
    return share * (top + bottom + discrete) / 2


def _only(values: Floats, used: np.ndarray) -> pl.Series:
    return pl.Series(np.where(used, values, np.nan), nan_to_null=True)


MODEL = Model(solve)
