"""Choose order quantities for the most service: within a sum of money, or within a space.

Each line offers some quantities, and one is chosen for each: a multiple-choice knapsack. A line
with many packs first offers a coarse grid, and then finer ones around what was chosen.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from stockplan.allocation.hull import step_prices
from stockplan.allocation.knapsack import pack
from stockplan.purchasing.prices import Prices
from stockplan.support.arrays import Floats, Ints

# A line with no more packs than this offers every quantity at once.
_GRID = 24
# The knapsack stops within this share of the most service, or after so many partial solutions.
_TOLERANCE, _WORK = 1e-7, 2_000_000
# A larger knapsack is left to the greedy choice, which is then within one step of very many.
_MOST_OPEN_LINES = 400
# Each round of topping up adds something. These are many more than a fill needs.
_MOST_ROUNDS = 200
# Sums of money or space that differ by less are equal.
SLACK = 1e-6


@dataclass(frozen=True)
class Lines:
    """Lines that may be raised from `low` to `high`, in whole `pack`s and to at least `least`.

    `gain` and `prices` know them by their `rows`. `load` is the space of a unit.
    """

    rows: Ints
    low: Floats
    high: Floats
    pack: Floats
    least: Floats
    load: Floats
    prices: Prices
    gain: Callable[[Ints, Floats], Floats]

    def cost(self, units: Floats) -> Floats:
        return self.prices.cost(self.rows, units)


class _Options(NamedTuple):
    """By `line` and then by `units`. `used` is the money or space beyond the line's `low`."""

    line: Ints
    starts: Ints
    units: Floats
    cost: Floats
    gain: Floats
    used: Floats


def most_service(lines: Lines, limit: float, *, by_load: bool = False) -> Floats:
    """Quantities that add at most `limit` in money, for the most gain.

    With `by_load` the limit is on space, which goes to the units that gain most for their cost.
    """
    chosen, low, high = lines.low, lines.low, lines.high
    while lines.rows.size:
        options = _options(lines, low, high, chosen, limit, by_load)
        greedy, price = _by_price(options, limit)
        chosen = options.units[greedy if by_load else _exactly(options, limit, greedy, price)]
        step = np.ceil((high - low) / lines.pack / _GRID - 1e-9) * lines.pack
        if (step <= lines.pack).all():
            break
        low, high = np.maximum(chosen - step, lines.low), np.minimum(chosen + step, lines.high)
    for _ in range(_MOST_ROUNDS if lines.rows.size else 0):
        spent = lines.cost(chosen) - lines.cost(lines.low)
        left = limit - ((chosen - lines.low) * lines.load if by_load else spent).sum()
        rest = replace(lines, low=chosen)
        options = _options(rest, chosen, lines.high, chosen, left, by_load)
        if options.line.size == chosen.size:
            break
        chosen = options.units[_by_price(options, left)[0]]
    return chosen


def at_least(lines: Lines, money: float) -> Floats:
    """Quantities that add `money` or, where packs do not sum to it, the cheapest step more."""
    chosen = most_service(lines, money)
    if (lines.cost(chosen) - lines.cost(lines.low)).sum() >= money - SLACK:
        return chosen
    more = np.maximum(chosen + lines.pack, lines.least).round(9)
    extra = np.where(more <= lines.high, lines.cost(more) - lines.cost(chosen), np.inf)
    if np.isfinite(extra).any():
        chosen = np.where(np.arange(chosen.size) == extra.argmin(), more, chosen)
    return chosen


def _options(
    lines: Lines, low: Floats, high: Floats, chosen: Floats, limit: float, by_load: bool
) -> _Options:
    """The line's own low, what is chosen, its breaks, and a grid; of those, what fits alone."""
    every = np.arange(low.size)
    first = np.maximum(np.maximum(low, lines.low + lines.pack), lines.least)
    packs = np.floor((high - first) / lines.pack + 1e-9)
    count = np.minimum(packs + 1, _GRID + 1).clip(0).astype(np.int64)
    on_grid = np.repeat(every, count)
    place = np.arange(on_grid.size) - np.repeat(np.cumsum(count) - count, count)
    steps = np.round(place * (packs / np.maximum(count - 1, 1))[on_grid])
    parts = [(every, lines.low), (every, chosen)]
    parts.append((on_grid, first[on_grid] + steps * lines.pack[on_grid]))
    for at, index in lines.prices.tiers(lines.rows):
        units = np.ceil(lines.prices.quantity[index] / lines.pack[at] - 1e-9) * lines.pack[at]
        allowed = (units >= np.maximum(lines.low, lines.least)[at]) & (units <= lines.high[at])
        parts.append((at[allowed], units[allowed]))
    line, units = (np.concatenate(values) for values in zip(*parts, strict=True))
    order = np.lexsort((units := units.round(9), line))
    order = order[(np.diff(line[order], prepend=-1) > 0) | (np.diff(units[order], prepend=0) > 0)]
    line, units = line[order], units[order]
    cost = lines.prices.cost(lines.rows[line], units) - lines.cost(lines.low)[line]
    used = (units - lines.low[line]) * lines.load[line] if by_load else cost
    fits = (used <= limit + SLACK) | (np.diff(line, prepend=-1) > 0)
    line, units, cost, used = line[fits], units[fits], cost[fits], used[fits]
    starts = np.searchsorted(line, np.arange(low.size + 1))
    return _Options(line, starts, units, cost, lines.gain(lines.rows[line], units), used)


def _by_price(options: _Options, limit: float) -> tuple[Ints, float]:
    """Take the steps that gain most for their cost while they fit. Also the next step's price."""
    price = step_prices(options.starts, options.cost, options.gain)
    steps = np.flatnonzero(~np.isnan(price))
    steps = steps[np.argsort(price[steps], kind="stable")]
    beyond = np.cumsum(np.diff(options.used, prepend=0)[steps]) > limit + SLACK
    taken = int(beyond.argmax()) if beyond.any() else steps.size
    first = options.starts[:-1]
    chosen = first + np.bincount(options.line[steps[:taken]], minlength=first.size)
    return chosen, float(price[steps[taken]]) if taken < steps.size else np.inf


def _exactly(options: _Options, limit: float, greedy: Ints, price: float) -> Ints:
    """The best choice. The price of the greedy one rules out nearly all options beforehand."""
    if not 0 < price < np.inf:
        return greedy
    worth, known = options.gain - options.cost / price, float(options.gain[greedy].sum())
    best = np.maximum.reduceat(worth, options.starts[:-1])
    gap = best.sum() + limit / price - known
    kept = np.union1d(np.flatnonzero(best[options.line] - worth <= gap), greedy)
    if (np.bincount(options.line[kept]) > 1).sum() > _MOST_OPEN_LINES:
        return greedy
    found = pack(
        *(options.line[kept], -options.gain[kept], -options.cost[kept]),
        need=-limit - SLACK,
        to_beat=-known,
        tolerance=_TOLERANCE * abs(known),
        work=_WORK,
    )
    return greedy if found.options is None else kept[found.options]
