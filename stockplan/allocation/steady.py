"""Keep the previous plan's levels where moving them is not worth it.

At the group's price of service p, a level costs its stock value less p x weight x fill rate. What
the previous level costs more than the best one is its regret. Levels are kept in rising order of
regret for as long as the group stays within `ALLOWANCE` of its optimum, and the other items are set
again around them, so that the target or the budget still holds.
"""

from collections.abc import Callable

import numpy as np

from stockplan.allocation.limits import Limits
from stockplan.allocation.problem import SLACK, Problem
from stockplan.support.arrays import Flags, Floats

# The share of its stock value that a group may spend on fewer changes in the ERP. It is well below
# what the forecast's own noise does to that value from plan to plan.
ALLOWANCE = 0.0175
# No level is kept whose regret is above this share of the item's own stock value. A cheap item's
# regret never matters to its group, and its level would otherwise go stale for good.
_MOST_OWN_REGRET = 0.5
# If the others cannot make up for the kept levels within the allowance, these shares are tried.
RETREATS = (1.0, 0.9, 0.75, 0.5, 0.25)


def steadied(
    problem: Problem,
    limits: Limits,
    best: Floats,
    previous: Floats,
    price: float,
    solve: Callable[[Limits], Floats],
) -> tuple[Floats, Flags]:
    """The levels, and which of them are `previous` ones that differ from the `best`.

    `solve` sets all levels again within the limits that it is given.
    """
    possible, regret, fill, stock = regrets_of(problem, limits, best, previous, price)
    old = np.where(possible, previous, best)
    service, value = float(problem.weight @ fill), float(problem.unit_cost @ stock)

    def acceptable(levels: Floats) -> bool:
        new_service, new_value = problem.totals(levels)
        if problem.budget is not None:
            affordable = new_value <= max(problem.budget, value) * (1 + 1e-12)
            lost = price * (service - new_service) if price else new_value - value
            return affordable and lost <= ALLOWANCE * value
        enough = new_service >= min(problem.target or 0, service) - SLACK
        return enough and new_value <= (1 + ALLOWANCE) * value

    regrets = np.sort(regret[possible])
    affordable = int(np.searchsorted(np.cumsum(regrets), ALLOWANCE * value, side="right"))
    for count in dict.fromkeys(int(share * affordable) for share in RETREATS):
        keep = possible & (regret <= regrets[count - 1]) if count else possible & False
        if not (keep & (old != best)).any():
            break
        levels = solve(Limits(np.where(keep, old, limits.low), np.where(keep, old, limits.high)))
        if acceptable(levels):
            return levels, (levels == previous) & (levels != best)
    return best, np.zeros(best.size, dtype=bool)


def regrets_of(
    problem: Problem, limits: Limits, best: Floats, previous: Floats, price: float | Floats
) -> tuple[Flags, Floats, Floats, Floats]:
    """Which previous levels may be kept, and at what regret; and the best ones' fill and stock."""
    possible = (previous >= limits.low) & (previous <= limits.high)
    possible &= ~problem.whole | (previous % 1 == 0)
    (fill, stock), (old_fill, old_stock) = (
        problem.curves.evaluate(problem.rows, levels)
        for levels in (best, np.where(possible, previous, best))
    )
    regret = problem.unit_cost * (old_stock - stock) - price * problem.weight * (old_fill - fill)
    regret = np.maximum(regret, 0)
    possible &= regret <= _MOST_OWN_REGRET * problem.unit_cost * np.maximum(stock, old_stock)
    return possible, regret, fill, stock
