"""Shortage and stock of many items: by the chain where it is small enough, else by simulation."""

from typing import NamedTuple

import numpy as np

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
    simulate,
)
from stockplan.support.arrays import Floats, Ints
from stockplan.support.compiled import kernel, on_all_cores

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
    out = np.full((3, len(items)), np.nan)
    items = np.pad(items, [(0, 0), (0, OVERTAKE + 1 - items.shape[1])])
    items, rules = (np.ascontiguousarray(table, dtype=np.float64) for table in (items, rules))
    rows = np.flatnonzero((items[:, FAMILY] != GAMMA) & (items[:, DEVIATION] == 0))
    if rows.size:
        on_all_cores(_exact, rows.size, rows, items, rules, float(effort.transitions), out, chunk=8)
    rows = np.flatnonzero(np.isnan(out[0]))
    if rows.size:
        arguments = (rows, items, rules, *shuffles(), effort.precision, out)
        on_all_cores(simulate, rows.size, *arguments, chunk=8)
    return Measured(*out)


@kernel
def _exact(
    first: int, stop: int, rows: Ints, items: Floats, rules: Floats, limit: float, out: Floats
) -> None:
    """As `exact.evaluate_policy`, with the review as the unit of time. Passes over large chains."""
    for place in range(first, stop):
        row = rows[place]
        item, rule = items[row], rules[row]
        top, mean, slots = int(chain.highest_position(rule)), item[MEAN], int(item[SLOTS])
        largest = limit * (_ONE_ORDER if 2 * rule[chain.POINT] < top else 1)
        transitions = chain.transitions(rule, slots, largest)
        if transitions > largest:
            continue
        pmfs, stocks = np.zeros((3, top + 1)), np.zeros((2, top + 1))
        spans = (item[SHARE], 1 - item[SHARE], 1.0)
        for span in range(3):
            probabilities(item[FAMILY], mean * spans[span], item[DISPERSION], pmfs[span])
        steps = int(_STEPS_AT_LIMIT * limit / transitions)
        if np.isnan(chain.long_run(rule, slots, pmfs, _TOLERANCE, steps, stocks)):
            continue
        size, lost, held = (1 + item[DISPERSION]) / 2, 0.0, 0.0
        for span in range(2):
            below, left, area = 0.0, 0.0, 0.0
            for stock in range(top + 1):
                lost += stocks[span, stock] * max(mean * spans[span] - stock + left, 0.0)
                trapezoid = spans[span] * (stock + left) / 2
                mean_stock = trapezoid if item[FAMILY] == NEGATIVE_BINOMIAL else area
                held += stocks[span, stock] * mean_stock
                below += pmfs[span, stock]
                left += below
                # The time that the next unit spends in stock.
                area += (stock + 1 - left + (size - 1) * (1 - below)) / mean
        out[0, row], out[1, row] = lost / mean, held
