"""The best multiple of a pack, each with its own best reorder point, for any law of demand.

The least cost for a given quantity falls and then rises with it (Axsäter 2006, section 6.1.1), so
bisection on its slope finds what Federgruen and Zheng's search finds, in steps that grow only with
the logarithm of the quantity.
"""

from collections.abc import Callable

import numpy as np

from stockplan.allocation.roots import smallest_level
from stockplan.arrays import Flags, Floats, Ints
from stockplan.policies.backorder import BackorderCurves
from stockplan.policies.horizons import Horizons

# Neighbours closer than this share differ in cost by less than its rounding error.
_RESOLUTION = 1e-4


def cheapest_count(cost: Callable[[Ints, Floats], Floats], least: Floats, start: Floats) -> Floats:
    """The whole count from `least` on with the lowest `cost(rows, counts)`, sought from `start`."""
    low, high = least - 1, np.full(least.size, np.inf)
    rows, trial = np.arange(least.size), np.maximum(start, least)
    for step in range(200):
        if not rows.size:
            break
        gap = np.ceil(_RESOLUTION * trial)
        here, beyond = cost(np.tile(rows, 2), np.concatenate([trial, trial + gap])).reshape(2, -1)
        rising = ~(beyond < here)
        high[rows[rising]], low[rows[~rising]] = trial[rising], trial[~rising]
        growth = 1.25 if step < 2 else 2.0
        middle = np.floor((low[rows] + high[rows]) / 2)
        downward = np.maximum(middle, np.floor(trial / growth))
        unsettled = high[rows] - low[rows] > gap
        trial = np.where(low[rows] < least[rows], downward, middle)
        trial = np.where(np.isinf(high[rows]), np.ceil(low[rows] * growth), trial)
        rows, trial = rows[unsettled], trial[unsettled]
    return high


def least_backorder_cost(
    law: Ints, demand: Horizons, quantity: Floats, holding: Floats, waiting: Floats, whole: Flags
) -> Floats:
    """The daily cost of holding and backorders at the best reorder point for each quantity.

    Backorders are stock less the mean inventory level, so the cost stops falling where a unit more
    of reorder point adds b / (h + b) units of stock (5.61, 5.67).
    """
    curves = BackorderCurves(law, demand, quantity)
    whole = whole | curves.discrete
    up = np.where(whole, 1, 1e-4 * curves.spread)
    down = np.where(whole, 0, up)

    def slope(rows: Ints, levels: Floats) -> Floats:
        above, below = (curves.evaluate(rows, levels + by[rows])[1] for by in (up, -down))
        return (above - below) / (up + down)[rows]

    def cost(level: Floats) -> Floats:
        stock = curves.evaluate(np.arange(law.size), level)[1]
        net = level + (quantity + curves.discrete - demand.lead_mean - demand.cover_mean) / 2
        return holding * stock + waiting * (stock - net)

    level = smallest_level(curves, waiting / (holding + waiting), whole, slope)
    # That search never answers with the level that holds no stock at all.
    return np.minimum(cost(level), cost(np.where(whole, level - 1, level)))


def least_stock(law: Ints, demand: Horizons, quantity: Floats, fill_rate: Floats) -> Floats:
    """The stock that gives exactly the fill rate, between whole levels for a discrete law."""
    curves, rows = BackorderCurves(law, demand, quantity), np.arange(law.size)
    level = smallest_level(curves, fill_rate, curves.discrete)
    fill, stock = curves.evaluate(rows, level)
    lower_fill, lower_stock = curves.evaluate(rows, level - curves.discrete)
    excess = np.divide(fill - fill_rate, fill - lower_fill, out=0 * fill, where=fill > lower_fill)
    return stock - np.clip(excess, 0, 1) * (stock - lower_stock)
