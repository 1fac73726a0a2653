"""The previous plan's lots and levels, where `steady_levels` may keep them."""

import numpy as np
import polars as pl

from stockplan.allocation.problem import Curves
from stockplan.allocation.steady import ALLOWANCE
from stockplan.models.shared.limits import Scale, least_order, longest_lot
from stockplan.purchasing.prices import Prices
from stockplan.support.arrays import Floats, column


def steady_lots(items: pl.DataFrame, lots: Floats) -> Floats:
    """The previous lot where it is allowed, and costs within `ALLOWANCE` of the one in `lots`.

    A lot of r times the best one costs (r + 1 / r) / 2 times as much (Axsäter 2006, section 4.1.2).
    """
    if "previous_lot" not in items:
        return lots
    old, prices, rows = column(items, "previous_lot"), Prices.of(items), np.arange(lots.size)
    packs = old / column(items, "lot_size")
    allowed = (np.abs(packs - packs.round()) < 1e-9) & (old >= least_order(items))
    allowed &= (old <= longest_lot(items)) & (
        prices.reached(rows, old) == prices.reached(rows, lots)
    )
    old = np.where(allowed & (column(items, "ordering_cost") > 0), old, lots)
    return np.where((old / lots + lots / old) / 2 <= 1 + ALLOWANCE, old, lots)


def previous_levels(items: pl.DataFrame, curves: Curves, scale: Scale) -> Floats | None:
    """The previous levels on these curves; NaN where the lot changes anyway."""
    if "previous_top" not in items:
        return None
    top, lot = column(items, "previous_top"), column(items, "previous_lot")
    same_lot = (np.abs(lot - scale.lot) < 1e-9) | ((lot <= 1) & (scale.lot <= 1))
    level = np.where(same_lot, scale.level(top), np.nan)
    for published in (top, column(items, "previous_point")):  # to the last digit, or it would move
        level = np.where(np.abs(level - published) < 1e-8, published, level)
    return np.where(top == 0, curves.lowest, level)


def steady_alone(
    items: pl.DataFrame, curves: Curves, scale: Scale, levels: Floats, highest: Floats
) -> Floats:
    """For items that are set by themselves: the previous level, where it serves as well as the one
    in `levels`, is not above the `highest`, and holds no more than `ALLOWANCE` more stock."""
    if (old := previous_levels(items, curves, scale)) is None:
        return levels
    rows = np.arange(levels.size)
    old = np.where(
        (old >= levels) & (old <= highest) & (~curves.discrete | (old % 1 == 0)), old, levels
    )
    stock, old_stock = (curves.evaluate(rows, some)[1] for some in (levels, old))
    return np.where(old_stock <= (1 + ALLOWANCE) * stock, old, levels)
