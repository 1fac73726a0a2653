"""Settings and trees that Clark-Scarf and guaranteed service cannot plan."""

from collections.abc import Callable

import numpy as np

from stockplan.errors import InputError
from stockplan.models.base import Group
from stockplan.schema.settings import ECHELON_METHODS
from stockplan.settings.objectives import objective_of
from stockplan.support.arrays import Flags, Ints, column


def check_echelon(group: Group, parent: Ints, refuse: Callable[[Flags, str, str], None]) -> None:
    """`refuse` takes the faulty rows, the fault and the cure."""
    items, method = group.items, group.settings["allocation"]
    aim, other = ECHELON_METHODS[method], 'or use allocation = "optimal" with a target_fill_rate.'
    if objective_of(group.settings) != aim:
        raise InputError(
            f"group '{group.name}': allocation = \"{method}\" plans for a {aim}. Give the group "
            f"one, {other}"
        )
    refuse(
        (items["own_objective"] != aim).fill_null(False).to_numpy(),
        f"has its own {{own_objective}}, but {method} plans for a {aim}",
        "Empty that.",
    )
    for name in ("own_target", "min_fill_rate", "max_fill_rate"):
        setting = name.replace("own_target", "target_fill_rate")
        given = items[name].is_not_null().to_numpy()
        refuse(given, f"has a {setting}, which {method} cannot keep", f"Remove it, {other}")
    lots = (column(items, "lot_size") != 1) | (column(items, "min_order") > 1)
    refuse(
        (lots | (column(items, "ordering_cost") > 0))
        & (items["policy"] != "base_stock").to_numpy(),
        f"orders in lots, but {method} sets base-stock levels",
        f'Set policy = "base_stock", {other}',
    )
    review, supplied = column(items, "review_days"), parent >= 0
    refuse(
        supplied & ~np.isclose(review, review[parent], equal_nan=True),
        f"has other review_days than its supplier, but {method} needs one review for an item",
        f"Make them the same, {other}",
    )
    if method == "guaranteed_service":
        low = np.nan_to_num(column(items, aim), nan=group.settings[aim]) < 0.5
        refuse(low, f"has a {aim} below 0.5, so its safety stock would be negative", "Raise it.")
        return
    receivers = np.bincount(parent[supplied], minlength=parent.size)
    refuse(
        supplied & np.where(receivers > 0, (receivers > 1) | (receivers[parent] > 1), False),
        f"is a middle level in a tree that branches, but {method} plans only a chain, or one "
        "warehouse with its outlets",
        f'Use allocation = "guaranteed_service" with a target_cycle_service, {other}',
    )
    refuse(
        (receivers > 0) & (column(items, "demand_per_day") > 0),
        f"supplies others and has customers too, which {method} cannot plan",
        f"Give its customers a location of their own with a lead time of 0, {other}",
    )
