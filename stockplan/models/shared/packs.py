"""Rules whose orders a supplier accepts as they are, so that nothing is rounded after the plan.

Base stock and min/max order the gap to a level. Rounding that gap to packs, or raising it to a
minimum, holds more stock than either policy's formulas say, and each ERP does it in its own way.
So such an item is planned and published under the nearest rule that needs no rounding:

    base stock in packs           lots of the least order; of one pack, this is the same rule
    base stock with a minimum     min/max, with the minimum between its two levels
    min/max in packs              lots of its order quantity
"""

from dataclasses import replace

import numpy as np
import polars as pl

from stockplan.models.base import Group
from stockplan.models.shared.demand import fractional
from stockplan.models.shared.limits import least_order
from stockplan.support.arrays import Flags, column

# Rounding to a pack of at most one unit is left out where the pack is under this share of the
# demand over lead time plus review. It adds half a pack to the position.
_FINE_PACK = 0.02
# What would make a lot larger than the least order. Base stock uses none of it.
_LOT_TERMS = "^(ordering_cost|price_breaks)$"


def as_ordered(group: Group, *, has_min_max: bool = True) -> Group:
    """The group with the `policy` that each item's packs and minimum allow.

    A model plans this group, and returns its `policy` column with the levels. One that has no
    min/max gets lots in its place.
    """
    items = group.items
    if (items["policy"] == "lots").all():
        return group
    base_stock, in_packs = (items["policy"] == "base_stock").to_numpy(), _in_packs(items)
    raised = base_stock & (least_order(items) > np.maximum(column(items, "lot_size"), 1))
    policy = (
        pl.when(pl.Series(in_packs))
        .then(pl.lit("lots"))
        .when(pl.Series(raised))
        .then(pl.lit("min_max" if has_min_max else "lots"))
        .otherwise("policy")
    )
    unused = pl.when(pl.Series(~base_stock)).then(pl.col(_LOT_TERMS)).name.keep()
    return replace(group, items=items.with_columns(unused, policy=policy))


def _in_packs(items: pl.DataFrame) -> Flags:
    """Whether what was sold may be no whole number of packs, by enough to matter."""
    pack = column(items, "lot_size")
    days = column(items, "lead_time_days") + column(items, "review_days")
    divides = ~fractional(items) & (np.round(1 / pack, 9) % 1 == 0)
    cover = days * column(items, "cover_rate")
    return (pack > 1) | (~divides & (cover > 0) & (pack > _FINE_PACK * cover))
