"""Each item's order quantity, or for min/max the distance from the minimum to the maximum."""

import numpy as np
import polars as pl

from stockplan.arrays import Flags, Floats, Ints, column
from stockplan.errors import InputError
from stockplan.lot_sizing import economic_order_quantity, order_quantity
from stockplan.models import demand as demand_of
from stockplan.models.group import Group
from stockplan.models.joint_quantities import joint_quantities
from stockplan.settings.definitions import DAYS_PER_YEAR
from stockplan.settings.objectives import objective_of
from stockplan.words import some

_JOINT_OBJECTIVES = ("backorder_cost", "target_fill_rate")


def check_quantities(group: Group) -> None:
    """Refuse a joint optimum where the group's objective defines none."""
    objective = objective_of(group.settings)
    asking = group.items.filter(pl.col("lot_sizing") == "joint")["item"]
    if asking.len() and objective not in _JOINT_OBJECTIVES:
        raise InputError(
            f"group '{group.name}': lot_sizing = \"joint\" needs a target_fill_rate or a "
            f"backorder_cost, but the group has a {objective}. Remove lot_sizing for "
            f"{some(asking)}, or change the objective."
        )


def order_quantities(group: Group, law: Ints | None = None) -> Floats:
    """Whole packs, at least the minimum, and the cheapest such if orders or small lots cost money.

    `law` is each item's law of demand. Left out, it is the one that goes with the quantity.
    """
    items = group.items
    quantity = _cheapest(items, None, group)
    objective, asked = objective_of(group.settings), items["lot_sizing"]
    joint = (asked == "joint") | ((asked == "auto") & (objective == "backorder_cost"))
    rows = joint & (items["policy"] != "base_stock") & (objective in _JOINT_OBJECTIVES)
    todo: Flags = rows.to_numpy() & (column(items, "ordering_cost") >= 0)
    todo &= (column(items, "cover_rate") > 0) & (column(items, "unit_cost") > 0)
    if not todo.any():
        return quantity
    demand = demand_of.horizons(items)
    used = demand_of.laws(items, demand, quantity) if law is None else law
    quantity[todo] = _cheapest(items.filter(todo), used[todo], group)
    if law is None:  # the automatic law can turn on the quantity
        final = demand_of.laws(items, demand, quantity)
        if (again := todo & (final != used)).any():
            quantity[again] = _cheapest(items.filter(again), final[again], group)
    return quantity


def _cheapest(items: pl.DataFrame, law: Ints | None, group: Group) -> Floats:
    """The better of the best quantities at the usual price and at the discounted one."""
    price, low_price = column(items, "unit_cost"), column(items, "discount_unit_cost")
    minimum, least = column(items, "min_order"), column(items, "discount_quantity")
    quantity, cost = _at_price(items, law, group, price, minimum)
    offer = (low_price < price) & ~np.isnan(least)
    if offer.any():
        terms = (low_price[offer], np.maximum(least, minimum)[offer])
        laws = None if law is None else law[offer]
        large, large_cost = _at_price(items.filter(offer), laws, group, *terms)
        saving = (price - low_price)[offer] * column(items, "cover_rate")[offer]
        take = (large_cost - saving < cost[offer]) | (quantity >= least)[offer]
        quantity[offer] = np.where(take, large, quantity[offer])
    return quantity


def _at_price(
    items: pl.DataFrame, law: Ints | None, group: Group, price: Floats, minimum: Floats
) -> tuple[Floats, Floats]:
    """The best quantity from `minimum` on and its daily cost; with a `law`, the joint optimum.

    Of a lot that is made while it sells, only the share 1 - d / p is ever in stock. That is the
    usual problem with the ordering cost divided by this share, and all costs multiplied by it.
    """
    rate = column(items, "cover_rate")
    share = 1 - rate / column(items, "production_per_day")
    share = np.where(share > 0, share, 1)
    holding = price * column(items, "holding_rate") / DAYS_PER_YEAR
    ordering = np.where(holding > 0, np.nan_to_num(column(items, "ordering_cost")), 0) / share
    economic = economic_order_quantity(rate, ordering, np.where(holding > 0, holding, 1))
    quantity = order_quantity(column(items, "lot_size"), minimum, economic)
    if law is None:
        return quantity, share * (holding * quantity / 2 + ordering * rate / quantity)
    quantity, cost = joint_quantities(
        Group(group.name, group.settings, items), law, holding, ordering, minimum, quantity
    )
    return quantity, share * cost
