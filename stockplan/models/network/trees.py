"""Read each item's tree from `location` and `supplied_by`, or say what is wrong with it."""

from dataclasses import replace

import numpy as np
import polars as pl

from stockplan.arrays import Flags, Ints
from stockplan.distributions.laws import GAMMA, NEGATIVE_BINOMIAL, POISSON
from stockplan.errors import InputError
from stockplan.models import demand as demand_of
from stockplan.models.group import Group
from stockplan.networks.network import Network
from stockplan.settings.objectives import objective_of
from stockplan.words import count

_DEEPEST = 20
_LAWS = ("auto", "poisson", "negative_binomial", "gamma", "normal")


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
        (items["policy"] == "min_max").to_numpy(),
        "has the policy min_max",
        'A network orders with "lots" or "base_stock".',
    )
    _refuse(
        group,
        ~items["distribution"].is_in(_LAWS).to_numpy(),
        "has a distribution that a network cannot use",
        f"Choose one of {', '.join(_LAWS)}.",
    )
    if (objective := objective_of(group.settings)) not in ("target_fill_rate", "budget"):
        raise InputError(
            f"group '{group.name}' is a network, and cannot be planned for {objective}. Give it "
            "a target_fill_rate or a budget."
        )
    if group.settings["allocation"] not in ("optimal", "uniform"):
        raise InputError(
            f"group '{group.name}' is a network, so its allocation must be optimal or uniform."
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
    """Node i is row i of the group. A warehouse's lot is sized for all that flows through it."""
    items, demand = group.items, demand_of.horizons(group.items)
    bare = Network(parents(group), demand, np.ones(group.size), np.zeros(group.size, np.int64))
    base_stock = (items["policy"] == "base_stock").to_numpy()
    lot = np.where(base_stock, 1, demand_of.lots(items.with_columns(cover_rate=bare.rate)))
    law = demand_of.laws(items, demand, lot)
    variance = demand_of.variance_rate_used(law, demand) * (demand.cover_rate > 0)
    lead_variance = np.where(law == POISSON, 0, demand.lead_variance_rate)
    lead_variance = np.maximum(lead_variance, demand.lead_rate * (law <= NEGATIVE_BINOMIAL))
    demand = replace(demand, cover_variance_rate=variance, lead_variance_rate=lead_variance)
    quantity = np.where(base_stock & (law >= GAMMA) & ~bare.supplies, 0, lot)
    return Network(bare.parent, demand, quantity, law)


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
