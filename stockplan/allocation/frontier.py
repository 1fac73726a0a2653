"""The group's trade-off between stock value and service, evaluated only where it matters.

Each curve is known at a few levels. Taking the steps between them in order of price (stock value
per unit of group fill rate) until the constraint holds solves the problem on those points, and
the price of the last step is the Lagrange multiplier. Then the gaps beside each chosen level are
split, and so on until its neighbours are one step away. No evaluation is ever repeated, and the
multiplier and the levels converge together.
"""

import numpy as np

from stockplan.allocation.hull import step_prices
from stockplan.allocation.limits import Limits
from stockplan.allocation.problem import SLACK, Problem
from stockplan.allocation.steps import gaps_to_try, insert, take_cheapest
from stockplan.support.arrays import Flags, Floats, Ints

_MOST_ROUNDS = 300
# A group with at most this many possible levels in all has every one evaluated.
_ENUMERATE = 4000
# Evaluations that take about as long as the bookkeeping of a round.
_ROUND = 500
_MOST_PARTS = 16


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
            if not self.split(gaps_to_try(self.starts, self.rung, price, self.chosen, marginal)):
                return

    def gaps(self) -> Flags:
        """For each point but the last, whether unknown levels lie between it and the next."""
        return (np.diff(self.rung) > 1) & (self.item[1:] == self.item[:-1])

    def split(self, gaps: Flags) -> bool:
        """Evaluate more levels in each of `gaps`. False if there are none."""
        left = np.flatnonzero(gaps)
        if not left.size:
            return False
        start, width = self.rung[left], self.rung[left + 1] - self.rung[left]
        # A round has a fixed cost, so when few gaps remain each is cut into more parts.
        parts = min(max(max(self.chosen.size, _ROUND) // left.size, 2), _MOST_PARTS)
        # The top of a curve is far away: approach it by doubling, not by halving.
        is_top = left + 2 == self.starts[self.item[left] + 1]
        width = np.where(is_top, np.minimum(width, parts * np.maximum(start, 1)), width)
        added = np.minimum(width, parts).astype(np.int64) - 1
        gap = np.repeat(np.arange(left.size), added)
        nth = np.arange(1, gap.size + 1) - (np.cumsum(added) - added)[gap]
        after, rung = left[gap], start[gap] + np.floor(width[gap] * nth / (added[gap] + 1))
        item = self.item[after]
        cost, gain = self._evaluate(item, rung)
        old = self.item, self.rung, self.cost, self.gain
        self.item, self.rung, self.cost, self.gain = insert(old, after, (item, rung, cost, gain))
        moved = np.append(0, np.cumsum(np.bincount(item, minlength=self.chosen.size)))
        self.starts = self.starts + moved
        self.chosen = self.chosen + np.searchsorted(after, self.chosen)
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

    def _choose(self, price: Floats) -> int | Ints:
        """Take the cheapest steps. Returns the point that the marginal step leads to, or -1."""
        first, target, budget = self.starts[:-1], self.problem.target, self.problem.budget
        spent = self.gain if budget is None else self.cost
        goal = target - SLACK if target is not None else budget or 0.0
        need = goal - float(spent[first].sum())
        self.chosen, self.multiplier, marginal = take_cheapest(
            self.starts, price, spent, need, self.multiplier, overshoot=budget is None
        )
        return marginal

    def _level(self, item: Ints, rung: Floats) -> Floats:
        return np.minimum(self._limits.low[item] + rung * self._step[item], self._limits.high[item])

    def _evaluate(self, item: Ints, rung: Floats) -> tuple[Floats, Floats]:
        item = np.ascontiguousarray(item)
        fill, stock = self.problem.curves.evaluate(item, self._level(item, rung))
        return self.problem.unit_cost[item] * stock, self.problem.weight[item] * fill
