"""Shortage and stock of many items: by the chain where it is small enough, else by simulation."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stockplan.policies.lost_sales import chain
from stockplan.policies.lost_sales.families import GAMMA, NEGATIVE_BINOMIAL, probabilities
from stockplan.policies.lost_sales.sampling import (
    DEVIATION,
    DISPERSION,
    FAMILY,
    MEAN,
    OVERTAKE,
    SHARE,
    SLOTS,
    shuffles,
    simulated,
)
from stockplan.support.arrays import Floats
from stockplan.support.compiled import inner, kernel, on_all_cores

# A chain has settled when its distribution moves by less than the tolerance. The largest may take
# so many sweeps, and a smaller one more, before the item is simulated instead.
_TOLERANCE, _STEPS_AT_LIMIT = 1e-9, 300
# With one order open at a time, a chain settles so much sooner that it may be this much larger.
_ONE_ORDER = 40


class Effort(NamedTuple):
    """The largest chain to solve, and the standard error of a simulated fill rate."""

    transitions: float
    precision: float


class Measured(NamedTuple):
    """The share of demand lost, the mean stock, and the share's standard error (NaN: exact)."""

    short: Floats
    stock: Floats
    error: Floats


def measure(items: Floats, rules: Floats, effort: Effort) -> Measured:
    """Evaluate a row of `rules` (see `chain`) for each row of `items` (see `sampling`).

    Items without the last two columns have a fixed lead time.
    """
    out = np.empty((3, len(items)))
    items = np.pad(items, [(0, 0), (0, OVERTAKE + 1 - items.shape[1])])
    items, rules = (np.ascontiguousarray(table, dtype=np.float64) for table in (items, rules))
    arguments = (items, rules, *shuffles(), float(effort.transitions), effort.precision, out)
    on_all_cores(_measure, len(items), *arguments, chunk=8)
    return Measured(*out)


@kernel
def _measure(
    first: int,
    stop: int,
    items: Floats,
    rules: Floats,
    shuffled: NDArray[np.uint16],
    deals: NDArray[np.uint16],
    limit: float,
    precision: float,
    out: Floats,
) -> None:
    for row in range(first, stop):
        item, rule = items[row], rules[row]
        short, stock, error = np.nan, np.nan, np.nan
        if item[FAMILY] != GAMMA and item[DEVIATION] == 0:
            one_order = 2 * rule[chain.POINT] < chain.highest_position(rule)
            largest = limit * (_ONE_ORDER if one_order else 1)
            size = chain.transitions(rule, int(item[SLOTS]), largest)
            if size <= largest:
                short, stock = _exact(rule, item, int(_STEPS_AT_LIMIT * limit / size))
        if np.isnan(short):
            short, stock, error = simulated(rule, item, shuffled, deals, precision)
        out[0, row], out[1, row], out[2, row] = short, stock, error


@inner
def _exact(rule: Floats, item: Floats, steps: int) -> tuple[float, float]:
    """As `exact.evaluate_policy`, with the review as the unit of time."""
    top, mean = int(chain.highest_position(rule)), item[MEAN]
    pmfs, stocks = np.zeros((3, top + 1)), np.zeros((2, top + 1))
    spans = (item[SHARE], 1 - item[SHARE], 1.0)
    for span in range(3):
        probabilities(item[FAMILY], mean * spans[span], item[DISPERSION], pmfs[span])
    if np.isnan(chain.long_run(rule, int(item[SLOTS]), pmfs, _TOLERANCE, steps, stocks)):
        return np.nan, np.nan
    size, lost, held = (1 + item[DISPERSION]) / 2, 0.0, 0.0
    for span in range(2):
        below, left, area = 0.0, 0.0, 0.0
        for stock in range(top + 1):
            lost += stocks[span, stock] * max(mean * spans[span] - stock + left, 0.0)
            trapezoid = spans[span] * (stock + left) / 2
            held += stocks[span, stock] * (trapezoid if item[FAMILY] == NEGATIVE_BINOMIAL else area)
            below += pmfs[span, stock]
            left += below
            # The time that the next unit spends in stock.
            area += (stock + 1 - left + (size - 1) * (1 - below)) / mean
    return lost / mean, held
