"""What the allocator is given, and what it knows of a policy."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from stockplan.support.arrays import Flags, Floats, Ints

# Rounding error by which a fill rate may fall short of its target and still meet it.
SLACK = 1e-13


class Curves(Protocol):
    """Level -> (fill rate, stock) for each item of a group.

    Both rise with the level. The fill rate gained per unit of stock may rise at first, but once it
    falls it must keep falling: the lower bound rests on that.
    """

    discrete: Flags  # levels must be whole
    lowest: Floats  # no stock at all
    highest: Floats  # a fill rate of 1, for all purposes
    spread: Floats  # a change of level that moves the fill rate noticeably

    def evaluate(self, rows: Ints, levels: Floats) -> tuple[Floats, Floats]:
        """Fill rate and stock of the items `rows` at `levels`."""
        ...

    def guess(self, fill_rate: Floats) -> Floats:
        """A level near the one that gives each item `fill_rate`. It only has to be quick."""
        ...


class Bounds(NamedTuple):
    """Levels that no floor or target may pass. Where they cross, `least` holds.

    A floor alone raises a level to `most_for_floor` at most; the group's target may go beyond.
    An item goes beyond `in_proportion` only to reach the target itself, and not to excuse others.
    """

    least: Floats
    most: Floats
    most_for_floor: Floats
    in_proportion: Floats = np.array(np.inf)

    def clip(self, levels: Floats) -> Floats:
        return np.maximum(np.minimum(levels, self.most), self.least)


NO_BOUNDS = Bounds(np.array(-np.inf), np.array(np.inf), np.array(np.inf))


@dataclass(frozen=True)
class Problem:
    """Minimise sum(unit_cost x stock) subject to sum(weight x fill rate) >= `target`.

    With `budget` instead, maximise that fill rate subject to the stock value. Weights sum to 1.
    Each fill rate lies between `floor` and `cap`; where no level does, the floor wins, and
    `bounds` win over both.
    `own_target` is NaN except for items that have a target of their own.
    """

    curves: Curves
    unit_cost: Floats
    weight: Floats
    demand_rate: Floats
    floor: Floats
    cap: Floats
    own_target: Floats
    whole_units: bool
    target: float | None = None
    budget: float | None = None
    bounds: Bounds = NO_BOUNDS

    @cached_property
    def rows(self) -> Ints:
        return np.arange(self.weight.size)

    @cached_property
    def whole(self) -> Flags:
        return self.curves.discrete | self.whole_units

    @property
    def aim(self) -> float | Floats | None:
        """The target of each item's group."""
        return self.target

    def reaches(self, levels: Floats) -> bool | Flags:
        """For each item, whether its group meets its target, if it has one."""
        return self.target is None or self.totals(levels)[0] >= self.target

    def totals(self, levels: Floats) -> tuple[float, float]:
        """The group's fill rate and stock value."""
        fill, stock = self.curves.evaluate(self.rows, levels)
        return float(np.sum(self.weight * fill)), float(np.sum(self.unit_cost * stock))
