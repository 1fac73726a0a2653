"""Many small groups, each with its own target, in the same arrays.

The steps are those of `optimal.py` and `steady.py`, and so are the levels. A group costs no Python
call of its own, which for ten items would take far longer than its arithmetic.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stockplan.allocation.frontier import Frontier
from stockplan.allocation.heuristics import uniform_levels
from stockplan.allocation.hull import step_prices
from stockplan.allocation.limits import PRACTICAL_CAP, Limits, limits_of
from stockplan.allocation.optimal import EXACT
from stockplan.allocation.problem import SLACK, Problem
from stockplan.allocation.steady import ALLOWANCE, RETREATS, regrets_of
from stockplan.allocation.together_kernels import choose_each, pack_each
from stockplan.support.arrays import Flags, Floats, Ints
from stockplan.support.compiled import on_all_cores

# A group that needs more points than this for its proof is left to be solved by itself.
_MOST_POINTS = 20_000


@dataclass(frozen=True, kw_only=True)
class Problems(Problem):
    """Group g has the items from `starts[g]` to before `starts[g + 1]`, at least one. Its weights
    sum to 1, and all levels are whole."""

    starts: Ints
    targets: Floats

    @cached_property
    def group(self) -> Ints:
        return np.repeat(np.arange(self.targets.size), np.diff(self.starts))

    @property
    def aim(self) -> Floats:
        return self.targets[self.group]

    def sums(self, values: ArrayLike) -> Floats:
        return np.add.reduceat(values, self.starts[:-1])

    def results(self, levels: Floats) -> tuple[Floats, Floats]:
        """Each group's fill rate and stock value."""
        fill, stock = self.curves.evaluate(self.rows, levels)
        return self.sums(self.weight * fill), self.sums(self.unit_cost * stock)

    def reaches(self, levels: Floats) -> Flags:
        return (self.results(levels)[0] >= self.targets)[self.group]


class Allocations(NamedTuple):
    """The first four fields are by item. A group that is not `solved` is to be solved by itself."""

    levels: Floats
    fill_rate: Floats
    on_hand: Floats
    kept: Flags
    uniform_stock_value: Floats
    lower_bound: Floats
    solved: Flags


def allocate_together(problems: Problems, previous: Floats | None = None) -> Allocations:
    """The optimal levels, steadied against the `previous` ones."""
    limits = limits_of(problems)
    best, bound, price, solved = _optimal(problems, limits)
    levels = best
    if previous is not None and not np.isnan(previous).all():
        levels, solved = _steadied(problems, limits, best, previous, price, solved)
    fill, stock = problems.curves.evaluate(problems.rows, levels)
    solved &= problems.sums(problems.weight * fill) >= problems.targets - 1e-9
    alike = replace(problems, own_target=problems.own_target * np.nan)
    uniform = uniform_levels(alike, limits, np.minimum(problems.aim, PRACTICAL_CAP))
    kept = (levels == previous) & (levels != best)
    bound = np.minimum(bound, problems.sums(problems.unit_cost * stock))
    return Allocations(levels, fill, stock, kept, problems.results(uniform)[1], bound, solved)


class _Frontiers(Frontier):
    problem: Problems

    def __init__(self, problems: Problems, limits: Limits) -> None:
        super().__init__(problems, limits, np.ones(problems.rows.size))
        self.prices, self.need = np.zeros(problems.targets.size), problems.targets - SLACK

    def _choose(self, price: Floats) -> Ints:
        marginal = np.empty(self.prices.size, dtype=np.int64)
        known = (self.problem.starts, self.starts, price, self.gain, self.need)
        choose_each(*known, self.prices, self.chosen, marginal)
        return marginal

    def slack(self) -> tuple[Floats, Floats]:
        """By how much each point's regret is below its group's gap, and each group's gap."""
        problems, price = self.problem, self.prices[self.problem.group]
        value = self.cost - price[self.item] * self.gain
        least = np.minimum.reduceat(value, self.starts[:-1])
        gap = problems.sums(self.cost[self.chosen] - least) - self.prices * self.need
        return (gap[problems.group] + least)[self.item] - value, gap

    def repack(self, wanted: Flags) -> Flags:
        """Choose the best of the known points for these groups. Gives those with too many."""
        eligible = (self.slack()[0] >= 0) & wanted[self.problem.group][self.item]
        eligible[self.chosen] = True
        points = np.flatnonzero(eligible)
        starts = np.searchsorted(points, self.starts)
        cost, gain = self.cost[points], self.gain[points]
        chosen, failed = np.searchsorted(points, self.chosen), np.zeros(wanted.size, dtype=bool)
        known = (self.problem.starts, starts, cost, gain, step_prices(starts, cost, gain))
        on_all_cores(pack_each, wanted.size, *known, self.need, EXACT, chosen, failed, chunk=64)
        self.chosen = points[chosen]
        return failed


def _optimal(problems: Problems, limits: Limits) -> tuple[Floats, Floats, Floats, Flags]:
    """The levels, and for each group a lower bound, its price, and whether the two are proven."""
    frontier = _Frontiers(problems, limits)
    frontier.solve()
    feasible = problems.sums(frontier.gain[frontier.chosen]) >= frontier.need - SLACK
    wanted = feasible & (frontier.prices > 0)
    failed, known = frontier.repack(wanted), np.diff(frontier.starts[problems.starts])
    while True:
        failed |= np.diff(frontier.starts[problems.starts]) > _MOST_POINTS
        promising = (frontier.slack()[0] > 0) & (wanted & ~failed)[problems.group][frontier.item]
        if not frontier.split(frontier.gaps() & (promising[:-1] | promising[1:])):
            break
    failed |= frontier.repack(~failed & (np.diff(frontier.starts[problems.starts]) > known))
    bound = problems.sums(frontier.cost[frontier.chosen]) * (1 - EXACT * wanted)
    return frontier.levels(), bound, frontier.prices, ~failed


def _steadied(
    problems: Problems, limits: Limits, best: Floats, previous: Floats, price: Floats, solved: Flags
) -> tuple[Floats, Flags]:
    group = problems.group
    possible, regret, fill, stock = regrets_of(problems, limits, best, previous, price[group])
    service, value = (
        problems.sums(v) for v in (problems.weight * fill, problems.unit_cost * stock)
    )
    most = (1 + ALLOWANCE) * value
    rising = np.where(possible, regret, np.inf)
    rising = rising[np.lexsort((rising, group))]
    # No term is above its group's value, so that the running sum keeps its digits.
    shares = np.minimum(rising / np.maximum(value, 1e-300)[group], 1)
    spent = np.cumsum(shares)
    spent -= (spent - shares)[problems.starts[:-1]][group]
    affordable = problems.sums((spent <= ALLOWANCE) * 1.0)
    levels, waiting, last = best, solved.copy(), np.full(value.size, -1)
    for share in RETREATS:
        count = (share * affordable).astype(np.int64)
        limit = np.where(count > 0, rising[problems.starts[:-1] + count - 1], -np.inf)
        keep = possible & (regret <= limit[group])
        waiting &= problems.sums((keep & (previous != best)) * 1.0) > 0
        trying, last = waiting & (count != last), count
        if not trying.any():
            continue
        fixed, held = keep | ~trying[group], np.where(keep, previous, best)
        tried, _, _, proven = _optimal(
            problems, Limits(*(np.where(fixed, held, end) for end in (limits.low, limits.high)))
        )
        new_service, new_value = problems.results(tried)
        good = trying & (new_service >= np.minimum(problems.targets, service) - SLACK)
        good &= new_value <= most
        levels, solved = np.where(good[group], tried, levels), solved & (proven | ~trying)
        waiting &= ~good
    return levels, solved
