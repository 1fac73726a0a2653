"""Read each item's tree from `location` and `supplied_by`, or say what is wrong with it."""

from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from stockplan.distributions.choice import POISSON_BAND
from stockplan.distributions.families import GAMMA, NEGATIVE_BINOMIAL, POISSON
from stockplan.errors import InputError
from stockplan.models.base import Group
from stockplan.models.network.echelon_checks import check_echelon
from stockplan.models.network.lots import network_lots
from stockplan.models.shared import demand as demand_of
from stockplan.networks.network import Network
from stockplan.schema.settings import ECHELON_METHODS, NETWORK_HEURISTICS
from stockplan.settings.objectives import objective_of
from stockplan.support.arrays import Flags, Ints, column
from stockplan.support.words import count

_DEEPEST = 20
_FAMILIES = ("auto", "poisson", "negative_binomial", "gamma", "normal")


def check(group: Group) -> None:
    items = group.items
    parents(group)
    _refuse(
        group,
        items["lead_time_assumed"].to_numpy(),
        "has no lead time",
        "Give lead_time_days: the days from its supplier, without any wait for stock there.",
    )
    _refuse(
        group,
        ~items["distribution"].is_in(_FAMILIES).to_numpy(),
        "has a distribution that a network cannot use",
        f"Choose one of {', '.join(_FAMILIES)}.",
    )
    if group.settings["lost_sales"]:
        _check_lost_sales(group)
    if group.settings["allocation"] in ECHELON_METHODS:
        check_echelon(group, parents(group), partial(_refuse, group))
    else:
        _check_objective(group)


def _check_lost_sales(group: Group) -> None:
    method, start = group.settings["allocation"], f"group '{group.name}' has lost_sales = true,"
    if method in (*NETWORK_HEURISTICS, *ECHELON_METHODS):
        raise InputError(
            f'{start} but allocation = "{method}" assumes that customers wait. Use "optimal" or '
            '"uniform".'
        )
    costed = (group.items["own_objective"] == "backorder_cost").any()
    if costed or objective_of(group.settings) == "backorder_cost":
        raise InputError(
            f"{start} so it has no backorders to put a backorder_cost on. Give a target_fill_rate "
            "or a budget instead."
        )


def _check_objective(group: Group) -> None:
    objective, method = objective_of(group.settings), group.settings["allocation"]
    start, own = f"group '{group.name}' is a network,", group.items["own_objective"]
    if objective not in ("target_fill_rate", "budget", "backorder_cost"):
        raise InputError(
            f"{start} and cannot be planned for {objective}. Give it a target_fill_rate, a budget "
            'or a backorder_cost. A target_cycle_service needs allocation = "guaranteed_service".'
        )
    methods = ("optimal", "uniform", *(NETWORK_HEURISTICS * (objective == "target_fill_rate")))
    if method not in methods:
        raise InputError(
            f"{start} so with {objective} its allocation must be one of {', '.join(methods)}."
        )
    _refuse(
        group,
        (own != "backorder_cost").fill_null(False).to_numpy(),
        "has its own {own_objective}, which a network cannot plan for",
        "Empty that, or give a target_fill_rate.",
    )
    costed = own.is_not_null().to_numpy() | (objective == "backorder_cost")
    if objective != "backorder_cost" and (objective == "budget" or method != "uniform"):
        _refuse(
            group,
            costed,
            "has its own backorder_cost",
            'That needs a group with a backorder_cost, or a target and allocation = "uniform".',
        )
    if method in NETWORK_HEURISTICS:
        _check_exact(group, ~costed, f'allocation = "{method}"', 'Set allocation = "uniform".')
    elif costed.any():
        _check_exact(group, costed, "backorder_cost", "Give a target_fill_rate instead.")


def _check_exact(group: Group, asking: Flags, what: str, cure: str) -> None:
    """Refuse the settings that keep the items that are `asking` from the exact methods."""
    col, parent = pl.col, parents(group)
    supplies = np.isin(np.arange(parent.size), parent)
    packed = (col("lot_size") != 1) | (col("min_order") > 1) | (col("ordering_cost") > 0)
    dispersion = col("demand_sd_per_day") ** 2 / col("demand_per_day")
    scattered = ~dispersion.is_between(*POISSON_BAND) & (col("demand_per_day") > 0)
    faults = {
        "has review_days of {review_days:g}": col("review_days") > 0,
        "orders in lots": (col("policy") != "base_stock") & packed,
        "has a lead time that varies": col("lead_time_sd_days") > 0,
        "supplies others and has customers too": col("supplies") & (col("demand_per_day") > 0),
        "has demand that is not Poisson": ~col("supplies")
        & (col("distribution") != "poisson")
        & ((col("distribution") != "auto") | scattered),
    }
    if group.settings["allocation"] == "newsvendor":
        faults["is on a third level"] = pl.lit(pl.Series((parent >= 0) & (parent[parent] >= 0)))
    items = group.items.with_columns(supplies=supplies, asking=asking)
    for fault, holds in faults.items():
        faulty = items.select((holds & col("asking").any().over("item")).fill_null(False))
        _refuse(
            group,
            faulty.to_series().to_numpy(),
            fault,
            f"But {what} is for a warehouse and its outlets. {cure}"
            if "third" in fault
            else f"But {what} needs review_days = 0, lots of 1, constant lead times, and Poisson "
            f"demand at the outlets only. {cure}",
        )


def parents(group: Group) -> Ints:
    """The row of each row's supplier, or -1."""
    items = group.items.select("item", "location", "supplied_by")
    places = items.select("item", supplied_by="location").with_row_index("parent")
    found = items.join(places, ["item", "supplied_by"], "left", maintain_order="left")["parent"]
    _refuse(
        group,
        (found.is_null() & items["supplied_by"].is_not_null()).to_numpy(),
        "is supplied by {supplied_by!r}, which is not a location of that item in this group",
        "Add a row for it to the items table, or empty supplied_by if it is an outside supplier.",
    )
    parent = above = found.cast(pl.Int64).fill_null(-1).to_numpy()
    circling = np.zeros(parent.size, dtype=bool)
    for _ in range(_DEEPEST):
        circling |= above == np.arange(parent.size)
        above = np.where(above >= 0, parent[above], -1)
    _refuse(
        group,
        circling if circling.any() else above >= 0,
        "is supplied by {supplied_by!r}, and following supplied_by leads round in a circle",
        "Empty supplied_by at the location that buys from outside.",
    )
    return parent


def network_of(group: Group) -> Network:
    """Node i is row i of the group, which must be `with_policies`."""
    items, demand = group.items, demand_of.horizons(group.items)
    bare = Network(parents(group), demand, np.ones(group.size), np.zeros(group.size, np.int64))
    base_stock = (items["policy"] == "base_stock").to_numpy()
    lot = network_lots(items, bare)
    family = demand_of.families(items, demand, lot)
    variance = demand_of.variance_rate_used(family, demand) * (demand.cover_rate > 0)
    lead_variance = np.where(family == POISSON, 0, demand.lead_variance_rate)
    lead_variance = np.maximum(lead_variance, demand.lead_rate * (family <= NEGATIVE_BINOMIAL))
    demand = replace(demand, cover_variance_rate=variance, lead_variance_rate=lead_variance)
    quantity = np.where(base_stock & (family >= GAMMA) & ~bare.supplies, 0, lot)
    # Min/max with one unit between its levels is base stock, and the same as lots of one.
    min_max = (items["policy"] == "min_max").to_numpy() & ((lot != 1) | (family >= GAMMA))
    target = np.nan_to_num(column(items, "own_target"), nan=group.settings["target_fill_rate"])
    return Network(
        bare.parent,
        demand,
        quantity,
        family,
        column(items, "shared_error"),
        min_max & (bare.rate > 0),
        items["fair_share"].to_numpy(),
        column(items, "lot_size"),
        np.fmin(target, column(items, "max_fill_rate")) if group.settings["lost_sales"] else None,
    )


def _refuse(group: Group, faulty: Flags, fault: str, cure: str) -> None:
    if faulty.any():
        row = group.items.row(int(faulty.argmax()), named=True)
        place = "without a location" if row["location"] is None else f"at {row['location']!r}"
        others = (
            f" The same holds for {count(faulty.sum() - 1, 'more row')}."
            if faulty.sum() > 1
            else ""
        )
        raise InputError(
            f"in the network group '{group.name}', item {row['item']!r} {place} "
            f"{fault.format(**row)}.{others} {cure}"
        )
