"""Clark-Scarf and guaranteed service, as local base-stock levels.

The method's levels are pinned, so the two-moment approximation only says what they deliver.
"""

from dataclasses import replace

import numpy as np
import polars as pl
from scipy.special import ndtri

from stockplan.distributions.families import NEGATIVE_BINOMIAL
from stockplan.models.base import Group
from stockplan.models.shared import demand as demand_of
from stockplan.networks.echelon.distribution import Outlets, distribution_optimum
from stockplan.networks.echelon.guaranteed import guaranteed_service
from stockplan.networks.echelon.serial import serial_optimum
from stockplan.networks.network import Network
from stockplan.schema.settings import DAYS_PER_YEAR, ECHELON_METHODS
from stockplan.support.arrays import Flags, Floats, Ints, column

_INSTEAD = "It is planned for the default target_fill_rate at each outlet instead."


def with_levels(group: Group, network: Network) -> tuple[Group, list[pl.Series]]:
    """The group with the method's reorder points pinned, and its columns of exceptions."""
    items, own, method = group.items, network.demand, group.settings["allocation"]
    aim = ECHELON_METHODS[method]
    value = np.nan_to_num(column(items, aim), nan=group.settings[aim])
    holding = column(items, "unit_cost") * column(items, "holding_rate") / DAYS_PER_YEAR
    sells, pin, top = own.cover_rate > 0, column(items, "pinned"), network.parent < 0
    in_tree = network.in_tree
    faults: dict[str, Flags] = {}
    if method == "clark_scarf":
        faults = {
            f"A warehouse of this item has sales of its own, which {method} cannot plan. "
            f"{_INSTEAD} Check whether they are transfers.": in_tree(sells & network.supplies),
            "Stock of this item, or a backorder, costs nothing at some location, so no level is "
            f"cheapest. {_INSTEAD} Check unit_cost, holding_rate and backorder_cost.": in_tree(
                (holding * value == 0) & (network.rate > 0)
            ),
        }
    unfit = np.logical_or.reduce([np.zeros(group.size, dtype=bool), *faults.values()])
    if method == "clark_scarf":
        level = _clark_scarf(network, holding, value, ~unfit)
    else:
        level = _guaranteed(network, holding, value)

    counted = network.supplies | (network.family <= NEGATIVE_BINOMIAL)
    in_units = group.settings["whole_units"] & ~demand_of.fractional(items)
    whole = np.round(level) if method == "clark_scarf" else np.ceil(level - 1e-9)
    level = np.where(counted | in_units, whole, level)
    point = np.maximum(level, 0) - (counted | in_units | (network.quantity > 0))
    point = np.where(unfit | (network.rate == 0), np.nan, point)
    pinned = pl.Series(np.where(np.isnan(pin), point, pin), nan_to_null=True)

    pins = (
        f"An override pins a level of this item. {method} sets its other locations as if there "
        "were no pin. Check their fill rates, which do allow for it."
    )
    rough = (
        f"{method} takes demand to be normal, but here its deviation exceeds its mean. Check the "
        'fill rate, or plan the item in a group with allocation = "optimal".'
    )
    notes = [
        _notes("method_not_used", {text: top & holds for text, holds in faults.items()}, top.size),
        _notes("pin_not_planned_for", {pins: top & ~unfit & in_tree(~np.isnan(pin))}, top.size),
        _notes(
            "demand_not_normal",
            {rough: sells & ~unfit & (own.cover_variance > own.cover_mean**2)},
            top.size,
        ),
    ]
    settings = group.settings | {"allocation": "uniform"}
    return replace(group, settings=settings, items=items.with_columns(pinned=pinned)), notes


def _notes(kind: str, messages: dict[str, Flags], size: int) -> pl.Series:
    which = np.zeros(size, dtype=np.int64)
    for number, holds in enumerate(messages.values(), 1):
        which[holds] = number
    return pl.Series(f"exception:{kind}", [None, *messages], dtype=pl.String).gather(which)


def _clark_scarf(network: Network, holding: Floats, backorder: Floats, fit: Flags) -> Floats:
    """Trees of one shape are solved together. Locations that no demand reaches are left out."""
    own, supplies = network.demand, network.supplies
    lead, timing = own.lead_time_days, (network.rate * own.lead_time_sd_days) ** 2
    mean = np.where(supplies, network.rate * lead, own.cover_mean)
    variance = np.where(supplies, network.variance_rate * lead + timing, own.cover_variance)
    used = np.flatnonzero(fit & (network.rate > 0))
    used = used[np.lexsort((network.depth[used], network.root[used]))]
    _, first, sizes = np.unique(network.root[used], return_index=True, return_counts=True)
    chain = network.depth[used[first + sizes - 1]] == sizes - 1
    level = np.zeros(network.size)

    def trees(some: Flags, size: int) -> Ints:
        return used[first[some & (sizes == size), None] + np.arange(size)]

    for size in np.unique(sizes[chain]):
        at = trees(chain, size)
        level[at] = serial_optimum(
            mean[at], variance[at], holding[at], backorder=backorder[at[:, -1]]
        ).local_levels
    for size in np.unique(sizes[~chain]):
        at = trees(~chain, size)
        top, at = at[:, 0], at[:, 1:]
        upstream = network.rate[at] * lead[top, None]
        outlets = Outlets(mean[at], np.sqrt(variance[at]), holding[at], backorder[at], upstream)
        found = distribution_optimum(outlets, np.sqrt(variance[top]), holding[top])
        level[top], level[at] = found.local_warehouse_level, found.local_outlet_levels
    return level


def _guaranteed(network: Network, holding: Floats, service: Floats) -> Floats:
    """Customers are served at once, so a location that has any also covers its review."""
    own, children = network.demand, np.flatnonzero(network.parent >= 0)
    sells, factor = own.cover_rate > 0, ndtri(service)
    found = guaranteed_service(
        links=np.column_stack([network.parent[children], children]),
        lead_times=own.lead_time_days + own.review_days * sells,
        demand_means=network.rate,
        demand_sds=np.sqrt(network.variance_rate),
        holding_costs=holding,
        safety_factors=factor,
        customer_service_times=np.where(sells, 0, np.nan),
        order_intervals=own.review_days * ~sells,
    )
    timing = factor * network.rate * own.lead_time_sd_days
    return network.rate * found.covered + np.hypot(found.safety_stock, timing)
