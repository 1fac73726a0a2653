"""The cheapest levels, with a proof.

The multiplier leaves a gap of at most one step of one item. Only a level whose Lagrangian regret
is below that gap can be part of a better solution, so those few go into an exact knapsack.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from stockplan.allocation.frontier import Frontier
from stockplan.allocation.knapsack import Packing, pack
from stockplan.allocation.limits import Limits
from stockplan.allocation.problem import SLACK, Problem
from stockplan.support.arrays import Flags, Floats

# Groups up to this size are solved exactly; for larger ones the search aims at 0.001% of their
# stock value, and the proof at nine times that.
SMALL_GROUP = 200
EXACT, _NEAR = 1e-11, 1e-5
_NEAR_ENOUGH = 9
# Partial solutions that the knapsack may look at: in all, and in a first try on a few points.
_WORK, _CORE_WORK, _CORE = 30_000_000, 200_000, 120
_MOST_EXTRA_POINTS = 100_000
# Fractional levels are searched in steps of this share of an item's spread.
_FINE = 1e-4


def grid_step(problem: Problem, whole: Flags) -> Floats:
    """The distance between the levels that are tried."""
    return np.where(whole, 1.0, _FINE * problem.curves.spread)


def optimal_levels(problem: Problem, limits: Limits) -> tuple[Floats, float, float]:
    """The best levels, a stock value below which none reach as much service, and its price."""
    frontier = Frontier(problem, limits, grid_step(problem, problem.whole))
    frontier.solve()
    proven = _close_gap(frontier) if frontier.multiplier > 0 else -np.inf
    levels = use_up_slack(problem, limits, frontier.levels(), problem.whole)
    if problem.target is None:
        return levels, frontier.lower_bound(problem.totals(levels)[0]), frontier.multiplier
    # The knapsack proves nothing about levels between the rungs of a fractional grid.
    proven = proven if problem.whole.all() else -np.inf
    return levels, max(frontier.lower_bound(problem.target), proven), frontier.multiplier


def multiplier_bound(problem: Problem, limits: Limits, fill_rate: float) -> float:
    """The Lagrangian bound alone: a stock value below which no levels reach `fill_rate`."""
    problem = replace(problem, target=fill_rate, budget=None)
    frontier = Frontier(problem, limits, grid_step(problem, problem.whole))
    frontier.solve()
    return frontier.lower_bound(fill_rate)


def use_up_slack(problem: Problem, limits: Limits, levels: Floats, whole: Flags) -> Floats:
    """Move one fractional level so that the target or budget is met exactly."""
    on_target = problem.target is not None
    movable = ~whole & (levels > limits.low) & (on_target | (levels < limits.high))
    if not movable.any():
        return levels
    row = np.array([np.argmax(np.where(movable, problem.weight, -1))])
    fill, value = problem.totals(levels)
    if problem.target is not None:
        part, scale, end = 0, -problem.weight[row], limits.low[row]
        slack = fill - problem.target - 1e-11
    else:
        part, scale, end = 1, problem.unit_cost[row], limits.high[row]
        slack = (problem.budget or 0) * (1 - 1e-11) - value
    start = problem.curves.evaluate(row, levels[row])[part]

    def left(level: float) -> float:
        now = problem.curves.evaluate(row, np.array([level]))[part]
        return slack - float((scale * (now - start))[0])

    if slack > 0:
        levels = levels.copy()
        exact = 1e-12 * problem.curves.spread[row[0]]
        levels[row] = end if left(end[0]) >= 0 else brentq(left, levels[row[0]], end[0], xtol=exact)
    return levels


def _close_gap(frontier: Frontier) -> float:
    """Improve `frontier.chosen`. With a target, returns the stock value proven to be needed."""
    problem = frontier.problem
    exact = problem.rows.size <= SMALL_GROUP and problem.whole.all()
    tolerance = (EXACT if exact else _NEAR) * float(frontier.cost[frontier.chosen].sum())
    if _gap(frontier) <= tolerance:
        return -np.inf
    if not exact:  # a large group nearly always has enough small steps close to the multiplier
        _repack(frontier, tolerance, _CORE)
        tolerance *= _NEAR_ENOUGH
        if _gap(frontier) <= tolerance:
            return -np.inf
    bound = _repack(frontier, tolerance)
    known = frontier.item.size
    while problem.whole.all() and frontier.item.size < known + _MOST_EXTRA_POINTS:
        if not frontier.split(_promising_gaps(frontier)):
            break
    if frontier.item.size > known:
        bound = _repack(frontier, tolerance)
    unknown = _promising_gaps(frontier)
    if unknown.any() and problem.target is not None and problem.whole.all():
        # Too many levels to try: credit each unknown stretch with its best gain at its least cost.
        gain = np.where(np.append(unknown, False), np.roll(frontier.gain, -1), frontier.gain)
        return _pack(frontier, gain, tolerance).bound
    return bound


def _gap(frontier: Frontier) -> float:
    """The most by which other levels could beat the chosen ones, in stock value."""
    problem, least = frontier.problem, frontier.regret()[1]
    if problem.target is not None:
        value, fill = float(frontier.cost[frontier.chosen].sum()), problem.target - SLACK
    else:
        value, fill = problem.budget or 0.0, float(frontier.gain[frontier.chosen].sum())
    return value - frontier.multiplier * fill - least


def _promising_gaps(frontier: Frontier) -> Flags:
    promising = frontier.regret()[0] < _gap(frontier)
    return frontier.gaps() & (promising[:-1] | promising[1:])


def _repack(frontier: Frontier, tolerance: float, core: int | None = None) -> float:
    packing = _pack(frontier, frontier.gain, tolerance, core)
    if packing.options is not None:
        frontier.chosen = packing.options
    return packing.bound


def _pack(frontier: Frontier, gain: Floats, tolerance: float, core: int | None = None) -> Packing:
    """With `core`, only that many other points are tried, and the bound means nothing."""
    problem, chosen = frontier.problem, frontier.chosen
    regret = frontier.regret()[0] - frontier.multiplier * (gain - frontier.gain)
    eligible = regret <= _gap(frontier)
    if core is not None:
        regret[chosen] = np.inf
        eligible[np.argsort(regret, kind="stable")[core:]] = False
    eligible[chosen] = True
    points = np.flatnonzero(eligible)
    if problem.target is not None:
        cost, need = frontier.cost, problem.target - SLACK
        to_beat = float(cost[chosen].sum())
    else:  # the mirror image: give up the least service that brings the value within the budget
        cost, gain, need = -frontier.multiplier * gain, -frontier.cost, -(problem.budget or 0.0)
        to_beat = float(cost[chosen].sum())
    options, bound = pack(
        frontier.item[points],
        cost[points],
        gain[points],
        need=need,
        to_beat=to_beat,
        tolerance=tolerance,
        work=_WORK if core is None else _CORE_WORK,
    )
    return Packing(None if options is None else points[options], bound)
