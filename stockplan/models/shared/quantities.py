"""Each item's order quantity, or for min/max the distance from the minimum to the maximum."""

import numpy as np
import polars as pl

from stockplan.errors import InputError
from stockplan.lot_sizing.economic import cheapest_multiple, unchecked_eoq
from stockplan.models.base import Group
from stockplan.models.shared import demand as demand_of
from stockplan.models.shared.joint_quantities import joint_quantities
from stockplan.models.shared.limits import longest_lot
from stockplan.models.shared.own_levels import objectives
from stockplan.models.shared.previous import steady_lots
from stockplan.purchasing.prices import Prices
from stockplan.schema.settings import DAYS_PER_YEAR
from stockplan.schema.traits import traits_of
from stockplan.settings.objectives import objective_of
from stockplan.support.arrays import Flags, Floats, Ints, column
from stockplan.support.words import some

_JOINT_OBJECTIVES = ("backorder_cost", "target_fill_rate")


def check_quantities(group: Group) -> None:
    """Refuse a joint optimum where an item's objective defines none."""
    aims = _objectives(group)
    wrong = (group.items["lot_sizing"] == "joint") & ~aims.is_in(_JOINT_OBJECTIVES)
    if wrong.any():
        raise InputError(
            f"group '{group.name}': lot_sizing = \"joint\" needs a target_fill_rate or a "
            f"backorder_cost, but the items {some(group.items['item'].filter(wrong))} are planned "
            f"for a {aims.filter(wrong)[0]}. Remove lot_sizing, or change the objective."
        )


def order_quantities(group: Group, family: Ints | None = None) -> Floats:
    """Whole packs, at least the minimum, and the cheapest such if orders or small lots cost money.

    None is above `longest_lot`, and the previous plan's stays if it is nearly as cheap.
    `family` is each item's distribution. Left out, it is the one that goes with the quantity.
    The joint optimum assumes backorders, so other models get the economic quantity.
    """
    return steady_lots(group.items, _best_quantities(group, family))


def _best_quantities(group: Group, family: Ints | None) -> Floats:
    whole_units = group.settings["whole_units"]
    quantity = _cheapest(group.items, None, whole_units)
    if (
        traits_of(group.settings["model"]).lots != "joint"
        or group.items["ordering_cost"].count() == 0
    ):
        return quantity
    items = group.items.with_columns(objective=_objectives(group))
    asked, objective = pl.col("lot_sizing"), pl.col("objective")
    joint = items.select(
        ((asked == "joint") | ((asked == "auto") & (objective == "backorder_cost")))
        & objective.is_in(_JOINT_OBJECTIVES)
        & (pl.col("policy") != "base_stock")
        & pl.col("ordering_cost").is_not_null()
        & (pl.min_horizontal("cover_rate", "unit_cost") > 0)
    )
    todo: Flags = joint.to_series().to_numpy()
    if not todo.any():
        return quantity
    demand = demand_of.horizons(items)
    used = demand_of.families(items, demand, quantity) if family is None else family
    quantity[todo] = _cheapest(items.filter(todo), used[todo], whole_units)
    if family is None:  # the automatic distribution can turn on the quantity
        final = demand_of.families(items, demand, quantity)
        if (again := todo & (final != used)).any():
            quantity[again] = _cheapest(items.filter(again), final[again], whole_units)
    return quantity


def _objectives(group: Group) -> pl.Series:
    return objectives(group).fill_null(objective_of(group.settings))


def _cheapest(items: pl.DataFrame, family: Ints | None, whole_units: bool) -> Floats:
    """The best of the best quantities at each price.

    Prices fall from break to break, so a quantity that passes the next break costs no more than it
    is taken to. The least of these costs is therefore a true one.
    """
    prices, rate, minimum = (
        Prices.of(items),
        column(items, "cover_rate"),
        column(items, "min_order"),
    )
    price = prices.unit_cost[prices.starts[:-1]]
    quantity, cost = _at_price(items, family, whole_units, price, minimum)
    cost = cost + price * rate
    for at, index in prices.tiers(np.arange(items.height)):
        allowed = prices.quantity[index] <= longest_lot(items[at]) + 1e-9
        if not allowed.any():
            continue
        at, index = at[allowed], index[allowed]
        price, fixed = prices.unit_cost[index], prices.fixed[index]
        # What the units below an incremental break cost more is paid with every order.
        offer = items[at].with_columns(ordering_cost=pl.col("ordering_cost").fill_null(0) + fixed)
        least = np.maximum(prices.quantity[index], minimum[at])
        families = None if family is None else family[at]
        large, own = _at_price(offer, families, whole_units, price, least)
        own = own + price * rate[at] + fixed * column(offer, "holding_rate") / DAYS_PER_YEAR / 2
        take = (own < cost[at]) | (quantity[at] >= least)
        quantity[at[take]], cost[at[take]] = large[take], own[take]
    return quantity


def _at_price(
    items: pl.DataFrame, family: Ints | None, whole_units: bool, price: Floats, minimum: Floats
) -> tuple[Floats, Floats]:
    """The best quantity from `minimum` on and its daily cost; with a `family`, the joint optimum.

    Of a lot that is made while it sells, only the share 1 - d / p is ever in stock. That is the
    usual problem with the ordering cost divided by this share, and all costs multiplied by it.
    """
    rate = column(items, "cover_rate")
    share = 1 - rate / column(items, "production_per_day")
    share = np.where(share > 0, share, 1)
    holding = price * column(items, "holding_rate") / DAYS_PER_YEAR
    ordering = np.where(holding > 0, np.nan_to_num(column(items, "ordering_cost")), 0) / share
    economic = unchecked_eoq(rate, ordering, np.where(holding > 0, holding, 1))
    quantity = np.minimum(
        cheapest_multiple(column(items, "lot_size"), minimum, economic),
        longest := longest_lot(items),
    )
    if family is None:
        return quantity, share * (holding * quantity / 2 + ordering * rate / quantity)
    terms = (family, holding, ordering, minimum, quantity)
    quantity, cost = joint_quantities(items, *terms, whole_units=whole_units)
    return np.minimum(quantity, longest), share * cost
