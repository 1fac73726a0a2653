"""From floors, caps and bounds to the range of levels that each item may get."""

from dataclasses import dataclass

import numpy as np

from stockplan.allocation.problem import Problem
from stockplan.allocation.roots import largest_level, smallest_level
from stockplan.support.arrays import Floats

# Where a budget or an unreachable target would buy stock without end, items stop here.
PRACTICAL_CAP = 0.99999
# Under a budget, an item may go out of proportion to reach the default target.
_USUAL_TARGET = 0.95


@dataclass(frozen=True)
class Limits:
    """The lowest and highest level that each item may get."""

    low: Floats
    high: Floats


def limits_of(problem: Problem, practical: bool = False) -> Limits:
    """With `practical`, no item goes beyond the level that gives it `PRACTICAL_CAP`."""
    curves, whole, bounds = problem.curves, problem.whole, problem.bounds
    low = smallest_level(curves, problem.floor, whole)
    if not (curves.evaluate(problem.rows, low)[0] >= problem.floor - 1e-6).all():
        raise RuntimeError("an item cannot be brought to its floor. This is a fault in stockplan.")
    low = bounds.clip(np.minimum(low, bounds.most_for_floor))
    high = largest_level(curves, problem.cap, whole)
    if practical and (endless := problem.cap > PRACTICAL_CAP).any():
        high = np.minimum(high, smallest_level(curves, np.where(endless, PRACTICAL_CAP, 1), whole))
    return _in_proportion(problem, Limits(low, np.maximum(bounds.clip(high), low)))


def _in_proportion(problem: Problem, limits: Limits) -> Limits:
    """The limits with `Bounds.in_proportion`, unless the group's target is then out of reach."""
    high = np.clip(problem.bounds.in_proportion, limits.low, limits.high)
    if not (lowered := high < limits.high).any():
        return limits
    target = _USUAL_TARGET if problem.aim is None else problem.aim
    if (short := lowered & (problem.curves.evaluate(problem.rows, high)[0] < target)).any():
        needed = smallest_level(problem.curves, np.where(short, target, 0), problem.whole)
        high = np.where(short, np.minimum(needed, limits.high), high)
    return Limits(limits.low, np.where(problem.reaches(high), high, limits.high))
