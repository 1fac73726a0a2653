"""The group's trade-off between stock value and service, evaluated only where it matters.

Each curve is known at a few levels. Taking the steps between them in order of price (stock value
per unit of group fill rate) until the constraint holds solves the problem on those points, and
the price of the last step is the Lagrange multiplier. Then the gaps beside each chosen level are
halved, and so on until its neighbours are one step away. No evaluation is ever repeated, and the
multiplier and the levels converge together.
"""

import numpy as np

from stockplan.allocation.hull import step_prices
from stockplan.allocation.problem import SLACK, Limits, Problem
from stockplan.arrays import Flags, Floats, Ints

_MOST_ROUNDS = 300
# A group with at most this many possible levels in all has every one evaluated.
_ENUMERATE = 4000


class Frontier:
    """The known points of all curves, item by item in rising order of level."""

    def __init__(self, problem: Problem, limits: Limits, step: Floats) -> None:
        self.problem, self._limits, self._step = problem, limits, step
        top = np.ceil((limits.high - limits.low) / step)
        if top.sum() <= _ENUMERATE:
            counts = top.astype(np.int64) + 1
            self.item = np.repeat(problem.rows, counts)
            self.rung = (
                np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts) + 0.0
            )
        else:
            far = np.maximum(np.ceil(1.5 * problem.curves.spread / step), 3)
            seeds = np.column_stack([0 * top, 0 * top + 1, 0 * top + 2, far, top])
            wanted = seeds < top[:, None]
            wanted[:, -1] = True
            self.item, self.rung = np.nonzero(wanted)[0], seeds[wanted]
        self.cost, self.gain = self._evaluate(self.item, self.rung)
        self.starts = np.searchsorted(self.item, np.arange(top.size + 1))
        # The solution so far, as a point per item, and its multiplier.
        self.chosen = self.starts[:-1].copy()
        self.multiplier = 0.0

    def levels(self) -> Floats:
        """The chosen level of each item."""
        return self._level(self.problem.rows, self.rung[self.chosen])

    def solve(self) -> None:
        """Choose the levels that the multiplier prefers, rounded to the feasible side."""
        for _ in range(_MOST_ROUNDS):
            price = step_prices(self.starts, self.cost, self.gain)
            marginal = self._choose(price)
            # A curve that starts flat may pay only from some distance above its floor. So beside
            # the chosen points, look also at the hull's next corner for items left at the floor.
            first, last = self.starts[:-1], self.starts[1:] - 1
            jumping = np.append(first[(self.chosen == first) & (first < last)] + 1, marginal)
            corners = np.flatnonzero(np.append(price[1:] != price[:-1], True))
            near = np.zeros(price.size, dtype=bool)
            near[self.chosen] = near[corners[np.searchsorted(corners, jumping)]] = True
            if not self.split(self.gaps() & (near[:-1] | near[1:])):
                return

    def gaps(self) -> Flags:
        """For each point but the last, whether unknown levels lie between it and the next."""
        return (np.diff(self.rung) > 1) & (self.item[1:] == self.item[:-1])

    def split(self, gaps: Flags) -> bool:
        """Evaluate one more level in each of `gaps`. False if there are none."""
        left = np.flatnonzero(gaps)
        if not left.size:
            return False
        item, start = self.item[left], self.rung[left]
        # The top of a curve is far away: approach it by doubling, not by halving.
        rung = start + np.minimum((self.rung[left + 1] - start) // 2, np.maximum(start, 1))
        is_top = left + 2 == self.starts[item + 1]
        rung = np.where(is_top, rung, (start + self.rung[left + 1]) // 2)
        cost, gain = self._evaluate(item, rung)
        moved = np.concatenate([[0], np.cumsum(gaps), [left.size]])
        old = np.arange(self.item.size) + moved[:-1]
        new = old[left] + 1
        for name, values in (("item", item), ("rung", rung), ("cost", cost), ("gain", gain)):
            merged = np.empty(old.size + new.size, dtype=values.dtype)
            merged[old], merged[new] = getattr(self, name), values
            setattr(self, name, merged)
        self.starts, self.chosen = self.starts + moved[self.starts], old[self.chosen]
        return True

    def regret(self) -> tuple[Floats, float]:
        """How far each point lies above its item's least Lagrangian value, and their sum."""
        value = self.cost - self.multiplier * self.gain
        least = np.minimum.reduceat(value, self.starts[:-1])
        return value - least[self.item], float(least.sum())

    def lower_bound(self, fill_rate: float) -> float:
        """A stock value below which no levels reach `fill_rate`."""
        at_floors = float(self.cost[self.starts[:-1]].sum())
        return max(self.regret()[1] + self.multiplier * fill_rate, at_floors)

    def _choose(self, price: Floats) -> Ints:
        """Take the cheapest steps. Returns the point that the marginal step leads to, if any."""
        first, target, budget = self.starts[:-1], self.problem.target, self.problem.budget
        spent = self.gain if budget is None else self.cost
        goal = target - SLACK if target is not None else budget or 0.0
        need = goal - float(spent[first].sum())
        steps = np.flatnonzero(np.isfinite(price))
        self.chosen, self.multiplier = first.copy(), 0.0
        if need <= 0 or not steps.size:
            return steps[:0]
        amount, price = spent[steps] - spent[steps - 1], price[steps]
        self.multiplier = _threshold(price, amount, need)
        taken = price < self.multiplier
        tied = np.flatnonzero(price == self.multiplier)
        reached = np.cumsum(amount[tied]) >= need - amount[taken].sum()
        last = int(reached.argmax()) if reached.any() else tied.size
        taken[tied[: last + (budget is None)]] = True
        self.chosen += np.bincount(self.item[steps[taken]], minlength=first.size)
        return steps[tied[last : last + 1]]

    def _level(self, item: Ints, rung: Floats) -> Floats:
        return np.minimum(self._limits.low[item] + rung * self._step[item], self._limits.high[item])

    def _evaluate(self, item: Ints, rung: Floats) -> tuple[Floats, Floats]:
        item = np.ascontiguousarray(item)
        fill, stock = self.problem.curves.evaluate(item, self._level(item, rung))
        return self.problem.unit_cost[item] * stock, self.problem.weight[item] * fill


def _threshold(price: Floats, amount: Floats, need: float) -> float:
    """The lowest price at which the amounts on offer add up to `need`, in linear time."""
    while price.size > 512:
        pivot = np.median(price[:: price.size // 256])
        cheaper = price <= pivot
        offered = float(np.sum(amount * cheaper))
        keep = np.flatnonzero(cheaper if offered >= need else ~cheaper)
        if keep.size in (0, price.size):
            break
        need -= 0 if offered >= need else offered
        price, amount = price[keep], amount[keep]
    order = np.argsort(price, kind="stable")
    reached = np.cumsum(amount[order]) >= need
    return float(price[order[reached.argmax() if reached.any() else -1]])
