"""From a network group's rows to its parameter rows."""

import numpy as np
import polars as pl

from stockplan.allocation.allocate import Allocation
from stockplan.arrays import Floats, column
from stockplan.distributions.laws import NAMES
from stockplan.models import demand as demand_of
from stockplan.models.constraint import summary
from stockplan.models.group import Group, GroupResult
from stockplan.models.network.approximate import Planner, Solution
from stockplan.models.network.trees import network_of
from stockplan.networks.network import Network


def solve(group: Group) -> GroupResult:
    """A level for every location. The saving is against planning each location alone."""
    network = network_of(group)
    in_units = group.settings["whole_units"] & ~demand_of.fractional(group.items)
    step = np.where(network.quantity == 0, 1.0 * in_units, 0)
    pin = column(group.items, "pinned")
    whole = network.supplies | (network.law <= 1)
    planner = Planner(group, network, np.where(whole, np.floor(pin), pin + step))
    found = planner.solve()

    selling = network.demand.cover_rate > 0
    result = Allocation(found.level, found.fill_rate, found.on_hand, 0.0, 0.0, found.status)
    row = summary(group, result)
    target = row["target"] if row["objective"] == "target_fill_rate" else row["fill_rate"]
    # A selling warehouse's fill rate is measured after its level is set, with some noise.
    status, slack = found.status, 0.005 if group.settings["allocation"] == "uniform" else 1e-9
    if row["objective"] == "budget" and row["stock_value"] > row["target"] * (1 + 1e-9):
        status = "over_budget"
    elif row["objective"] == "target_fill_rate" and row["fill_rate"] < target - slack:
        status = "target_not_met"
    alone = planner.alone(target) if selling.any() else row["stock_value"]
    bound = min(planner.bound(target), row["stock_value"])
    result = Allocation(found.level, found.fill_rate, found.on_hand, alone, bound, status)
    return GroupResult(_levels(group, network, found, step), summary(group, result))


def _levels(group: Group, network: Network, found: Solution, step: Floats) -> pl.DataFrame:
    base_stock = (group.items["policy"] == "base_stock").to_numpy()
    top = found.level + found.span
    stocked = top > 0
    # A warehouse that ships only whole packs orders at the same moments with either lot.
    by_unit = base_stock | (network.quantity == 1)
    point = np.where(by_unit, top - np.where(network.quantity == 0, step, 1), found.level)
    point = np.where(stocked, point, -1)
    pin = column(group.items, "pinned")
    own = network.demand
    covered = own.cover_mean + (network.rate - own.cover_rate) * own.cover_days
    covered += network.rate * found.delay

    def only(values: Floats, used: np.ndarray) -> pl.Series:
        return pl.Series(np.where(used, values, np.nan), nan_to_null=True)

    return pl.DataFrame(
        {
            "row": group.items["row"],
            "reorder_point": np.where(np.isnan(pin), point, pin) + 0.0,
            "order_quantity": only(np.where(stocked, network.quantity, 1), ~base_stock | ~stocked),
            "order_up_to": only(np.where(stocked, top, 0), base_stock),
            "safety_stock": np.where(
                network.rate > 0, np.where(base_stock, top, point) - covered, 0
            ),
            "demand_sd_per_day": np.sqrt(own.cover_variance_rate),
            "distribution": pl.Series(NAMES).gather(network.law),
            "fill_rate": np.round(found.fill_rate, 12),
            "on_hand": found.on_hand,
            "evaluation": found.evaluation,
            "delay_days": found.delay,
            "supplied_per_day": only(network.rate - own.cover_rate, network.supplies),
        }
    )
