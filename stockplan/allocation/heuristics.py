"""The heuristics of van Donselaar, Broekmeulen and de Kok (2021), and one target for all.

With multiplier lam, weight w, unit cost c, daily demand mu and lot Q:

    h1      fill = lam w / (lam w + c mu)                 formula 8
    h2      cost per unit of service is equal for all     formula 13
    h3      P(D_cover <= s) = 1 - c Q / (lam w)           formula 17
    h4      fill = 1 - c / lam                            formula 22
    greedy  from the floors, take the step with the most service for its cost

Against a target, h1 to h4 find fractional levels and then round up. Against a budget, the
rounded levels are what must fit.
"""

from collections.abc import Callable
from typing import Protocol, cast

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from stockplan.allocation.frontier import Frontier
from stockplan.allocation.limits import Limits
from stockplan.allocation.optimal import grid_step, use_up_slack
from stockplan.allocation.problem import Curves, Problem
from stockplan.allocation.roots import smallest_level
from stockplan.support.arrays import Floats, Ints

_GREEDY_FRACTION = 0.1
# The logarithm of the multiplier is searched this far beyond the items' own ratios.
_MARGIN = 25.0


class CoverCurves(Curves, Protocol):
    """What h3 needs to know beyond the trade-off."""

    quantity: Floats
    review_demand: Floats

    def cover_probability(self, rows: Ints, levels: Floats) -> Floats: ...


def uniform_levels(problem: Problem, limits: Limits, fill_rate: float | Floats) -> Floats:
    """Each item reaches `fill_rate` by itself, or its own target if it has one."""
    wanted = np.where(np.isnan(problem.own_target), fill_rate, problem.own_target)
    levels = smallest_level(problem.curves, np.minimum(wanted, problem.cap), problem.whole)
    # A cap below the target holds; one that only rounding crosses gives way to the target.
    levels = np.where(problem.cap < wanted, np.minimum(levels, limits.high), levels)
    return np.maximum(problem.bounds.clip(levels), limits.low)


def uniform_within_budget(problem: Problem, limits: Limits) -> Floats:
    """The highest common fill rate that the budget pays for."""

    def levels(log_odds: float) -> Floats:
        return np.minimum(uniform_levels(problem, limits, float(expit(log_odds))), limits.high)

    return _fit(problem, levels, -_MARGIN, _MARGIN)


def greedy_levels(problem: Problem, limits: Limits) -> Floats:
    """Marginal analysis in steps of one unit, or of a tenth for fractional levels."""
    frontier = Frontier(problem, limits, np.where(problem.whole, 1.0, _GREEDY_FRACTION))
    frontier.solve()
    return frontier.levels()


def heuristic_levels(method: str, problem: Problem, limits: Limits) -> Floats:
    """The levels of h1, h2, h3 or h4."""
    curves = problem.curves
    whole = problem.whole if problem.target is None else curves.discrete
    fractional = Limits(smallest_level(curves, problem.floor, whole), limits.high)
    fractional = Limits(np.clip(fractional.low, limits.low - 1 + whole, limits.low), limits.high)
    fractional = Limits(np.maximum(fractional.low, problem.bounds.least), limits.high)
    if method == "h2":
        frontier = Frontier(problem, fractional, grid_step(problem, whole))
        frontier.solve()
        levels = use_up_slack(problem, fractional, frontier.levels(), whole)
    else:
        levels = _by_criterion(method, problem, fractional, whole)
    levels = np.where(problem.whole, np.ceil(levels - 1e-7), levels)
    return np.clip(levels, limits.low, limits.high)


def _by_criterion(method: str, problem: Problem, limits: Limits, whole: np.ndarray) -> Floats:
    curves, weight = problem.curves, np.maximum(problem.weight, 1e-30)
    measure = None
    if method == "h1":
        ratio = problem.unit_cost * problem.demand_rate / weight
    elif method == "h3":
        cover = cast(CoverCurves, curves)
        lot = np.where(cover.quantity > 0, cover.quantity, cover.review_demand)
        ratio, measure = problem.unit_cost * lot / weight, cover.cover_probability
    else:
        ratio = problem.unit_cost
    log_ratio = np.log(np.maximum(ratio, 1e-30))
    low, high = float(log_ratio.min()) - _MARGIN, float(log_ratio.max()) + _MARGIN

    def criterion(log_multiplier: float) -> Floats:
        if method == "h1":
            return expit(log_multiplier - log_ratio)
        return -np.expm1(np.minimum(log_ratio - log_multiplier, 0))

    def levels(log_multiplier: float) -> Floats:
        found = smallest_level(curves, criterion(log_multiplier), whole, measure)
        return np.clip(found, limits.low, limits.high)

    target = problem.target
    if target is None or method == "h3":
        return _fit(problem, levels, low, high)
    # Here the criterion is the fill rate itself, so the multiplier needs no levels.
    least, most = (curves.evaluate(problem.rows, end)[0] for end in (limits.low, limits.high))

    def surplus(log_multiplier: float) -> float:
        return (
            float(np.sum(problem.weight * np.clip(criterion(log_multiplier), least, most))) - target
        )

    return levels(_edge(surplus, low, high))


def _fit(problem: Problem, levels: Callable[[float], Floats], low: float, high: float) -> Floats:
    """`levels(x)`, which rise with x, at the x that just satisfies the target or the budget."""
    target, budget = problem.target, problem.budget or 0.0
    if target is not None:
        return levels(_edge(lambda x: problem.totals(levels(x))[0] - target, low, high))
    return levels(-_edge(lambda x: budget - problem.totals(levels(-x))[1], -high, -low))


def _edge(surplus: Callable[[float], float], low: float, high: float) -> float:
    """The least x at which the rising `surplus` is not negative; it may jump."""
    if surplus(low) >= 0:
        return low
    if surplus(high) < 0:
        return high
    enough = [high]

    def watched(x: float) -> float:
        value = surplus(x)
        if value >= 0:
            enough.append(x)
        return value

    brentq(watched, low, high, xtol=1e-9, maxiter=300, disp=False)
    return min(enough)
