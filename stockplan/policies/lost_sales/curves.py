"""Trade-off curves under lost sales: an approximation, bent to pass through measured points.

The approximation is equation 5.19 of Bijvank (2009), with the mean position y in place of S:

    fill rate = y / (m (L + R) + E(y - D_(L+R))+ / the fill rate with backorders)

Between two measured levels it only supplies the shape. Above the last one, the shortage keeps its
ratio to the approximation's.
"""

import math

import numpy as np

from stockplan.distributions import families as backorder_families
from stockplan.policies.backorder.curves import BackorderCurves
from stockplan.policies.horizons import Horizons
from stockplan.policies.lost_sales.families import GAMMA, POISSON
from stockplan.policies.lost_sales.measuring import Effort, measure
from stockplan.policies.lost_sales.rules import LostSalesItems
from stockplan.support.arrays import Flags, Floats, Ints
from stockplan.support.compiled import inner, kernel

_LEAST_SHORT = 1e-14
# A shortage too rare for a simulation to meet is at most this.
_UNSEEN = 1e-6
# A simulated point also stands for levels whose shortage differs by less: in all, and relatively.
_NEAR, _NEAR_SHARE = 0.001, 0.1
# Each round of a search asks for much the same levels, some twenty of each item. So approximate
# values are kept in a hash table, with so many places for each item and at most 130 MB in all.
_PLACES, _MOST_PLACES = 64, 2**22
_SHORT, _STOCK, _ERROR, _ROUGH_SHORT, _ROUGH_STOCK, _LEVEL = range(6)


class LostSalesCurves:
    """Level -> (fill rate, stock), for the levels of an `LostSalesItems`."""

    def __init__(self, items: LostSalesItems) -> None:
        self.items, count = items, items.family.size
        lead_time, review = items.timing
        whole = items.family != GAMMA
        variance = items.rate * (items.dispersion + items.timing_dispersion)
        # Roughly how long an order waits for those before it. Measurements correct the rest.
        crowding = items.lead_time_sd / np.maximum(review, items.lot / items.rate) * ~items.overtake
        lead_time = lead_time + items.lead_time_sd * np.minimum(np.log1p(crowding**2 / 2) / 2, 2.5)
        self._review, self._cover = items.rate * review, items.rate * (lead_time + review)
        # Under min/max the position after ordering keeps nearer to its top than with lots.
        width = items.lot**2 / (items.lot + self._review + items.dispersion)
        width = np.where(items.in_lots, items.lot, np.where(whole, np.ceil(width), width))
        width = np.where(items.base_stock, 1.0 * whole, width)
        self._shift = np.where(items.base_stock, items.step, items.lot) - width
        self._middle = (width + whole) / 2
        family = np.where(
            (items.family == POISSON) & (items.timing_dispersion == 0),
            backorder_families.POISSON,
            backorder_families.NEGATIVE_BINOMIAL,
        )
        family = np.where(whole, family, backorder_families.GAMMA)
        moments = (items.rate, variance, items.rate, variance)
        self._waiting = BackorderCurves(
            family, Horizons(lead_time, 0 * review, review, *moments), width
        )

        self.discrete, self.lowest = np.ones(count, dtype=bool), np.full(count, -1.0)
        self.highest = np.ceil(self._waiting.highest * (1 + items.capped) / items.step) + 1
        self.spread = np.maximum(self._waiting.spread / items.step, 1)
        # Steady demand in lots gives steps that the approximation lacks, about a deviation wide.
        deviation = np.sqrt(self._cover * items.dispersion)
        self._reach = np.maximum(0.1 * deviation, 1e-4 * self._cover) / items.step
        # Complex numbers hold pairs: item (from 1) and level, then shortage and stock.
        places = min(_PLACES * count + 1, _MOST_PLACES - 1)
        self._asked, self._answers = np.zeros((2, places), dtype=complex)
        # The measured points, by item and level. Each item's first is that of no stock at all.
        self._points = np.tile([1.0, 0.0, np.nan, 1.0, 0.0, -1.0], (count, 1))
        self._starts = np.arange(count + 1)

    def learn(self, rows: Ints, levels: Floats, effort: Effort) -> None:
        """Measure these levels and bend the curves to them."""
        keys = np.sort(rows + 1j * np.maximum(levels, -1))
        keys = keys[np.diff(keys, prepend=-1) != 0]
        rows, levels = keys.real.astype(np.int64), keys.imag.astype(np.float64)
        below = self._bent(rows, levels)[2]
        if not (new := self._points[below, _LEVEL] != levels).any():
            return
        rows, levels, some = rows[new], levels[new], self.items[rows[new]]
        short, stock, error = measure(some.rows(), some.rules(levels), effort)
        rough = self._remembered(rows, levels)
        short = np.where(short > _LEAST_SHORT, short, np.minimum(rough[0], _UNSEEN))
        points = np.column_stack([np.minimum(short, 1), stock, error, *rough, levels])
        self._points = np.insert(self._points, below[new] + 1, points, axis=0)
        self._starts[1:] += np.cumsum(np.bincount(rows, minlength=self.lowest.size))

    def forget_simulated(self) -> None:
        """Keep only the exact points."""
        exact = np.isnan(self._points[:, _ERROR])
        self._points, self._starts = self._points[exact], np.append(0, exact.cumsum())[self._starts]

    def evaluate(self, rows: Ints, levels: Floats) -> tuple[Floats, Floats]:
        """Fill rate and stock of the items `rows` at `levels`."""
        short, stock, _ = self._bent(rows, levels)
        return np.where(levels >= self.highest[rows], 1.0, 1 - short), stock

    def guess(self, fill_rate: Floats) -> Floats:
        """A level near the one that gives `fill_rate`."""
        point = np.maximum(self._waiting.guess(fill_rate) * fill_rate - self._shift, 0)
        return point / self.items.step

    def standing(self, rows: Ints, levels: Floats) -> tuple[Flags, Floats]:
        """Whether a measured point vouches for each level, and its standard error (NaN: exact)."""
        short, _, below = self._bent(rows, levels)
        short = np.where(levels >= self.highest[rows], 0, short)
        above = np.minimum(below + 1, self._starts[rows + 1] - 1)
        low, high = self._points[below].T, self._points[above].T
        nearest = np.where(abs(high[_SHORT] - short) < abs(low[_SHORT] - short), high, low)
        on_point = low[_LEVEL] == levels
        # A sold-out item's position is whole lots, so the fill rate jumps where the reorder point
        # reaches one more lot, by up to what that whole lot would add.
        lot = self.items.lot[rows] / self.items.step[rows]
        across = np.floor(levels / lot + 1e-9) != np.floor(nearest[_LEVEL] / lot + 1e-9)
        across &= self.items.in_lots[rows]
        jump = short - self._bent(rows, levels + np.ceil(lot) * across)[0]
        apart = np.maximum(abs(nearest[_SHORT] - short), jump)
        near = apart <= np.minimum(_NEAR, _NEAR_SHARE * short + _UNSEEN / 10)
        near &= abs(nearest[_LEVEL] - levels) <= self._reach[rows]
        error = np.where(on_point, low[_ERROR], nearest[_ERROR])
        return on_point | (near & ~np.isnan(error)), error

    def _bent(self, rows: Ints, levels: Floats) -> tuple[Floats, Floats, Ints]:
        """Shortage and stock, and the last point at or below each level."""
        rows, levels = np.array(rows, dtype=np.int64), np.array(levels, dtype=np.float64)
        short, stock = self._remembered(rows, levels)
        below = np.empty(rows.size, dtype=np.int64)
        _bend(self._starts, self._points, rows, levels, short, stock, below)
        return short, stock, below

    def _remembered(self, rows: Ints, levels: Floats) -> tuple[Floats, Floats]:
        asked = rows + 1 + 1j * levels
        places = (rows * _PLACES + levels.astype(np.int64)) % self._asked.size
        answers = self._answers[places]
        if (new := np.flatnonzero(self._asked[places] != asked)).size:
            short, stock = self._approximate(rows[new], levels[new])
            answers[new] = short + 1j * stock
            self._asked[places[new]], self._answers[places[new]] = asked[new], answers[new]
        return answers.real.copy(), answers.imag.copy()

    def _approximate(self, rows: Ints, levels: Floats) -> tuple[Floats, Floats]:
        point = levels * self.items.step[rows] + self._shift[rows]
        served, held = self._waiting.evaluate(rows, point)
        # That stock is the mean of its values before and after the sales of a review.
        left = np.where(served > 1e-9, np.maximum(held - served * self._review[rows] / 2, 0), 0)
        position = point + self._middle[rows]
        fill = position / np.maximum(self._cover[rows] + left / np.maximum(served, 1e-9), 1e-300)
        # Far out in the tail that quotient is all rounding error, and backorders are as good.
        short = np.where(served > 1 - 1e-9, 1 - served, np.minimum(1 - fill, 1 - served))
        short = np.clip(
            np.maximum(short, (1 - served) * self._review[rows] / self._cover[rows]),
            _LEAST_SHORT,
            1,
        )
        stock = left + (1 - short) * np.minimum(self._review[rows], position) / 2
        return np.where(levels < 0, 1, short), np.where(levels < 0, 0, stock)


@inner
def _part(so_far: float, rough: float, measured: float, first: bool) -> float:
    """How much of a `measured` change has come about where `so_far` of the `rough` one has.

    Above the last point, all changes are the rough ones. The `first` stretch ends with that slope
    too, since a kink at an item's only point would push its level away to one that is not measured.
    """
    if rough == 0:
        return max(so_far, 0.0)
    way = min(max(so_far / rough, 0.0), 1.0)
    bend = min(max(rough / measured - 1, -1.0), 1.0) if first else 0.0
    return measured * way * (1 - bend * (1 - way))


@kernel
def _bend(
    starts: Ints,
    points: Floats,
    rows: Ints,
    levels: Floats,
    short: Floats,
    stock: Floats,
    below: Ints,
) -> None:
    """Move the approximate `short` and `stock` to pass through the points, and fill `below`."""
    for k in range(rows.size):
        low, last = starts[rows[k]], starts[rows[k] + 1] - 1
        while low < last and points[low + 1, _LEVEL] <= levels[k]:
            low += 1
        high, below[k] = low + (low < last), low
        first = low == starts[rows[k]]
        fallen = _part(
            math.log(points[low, _ROUGH_SHORT] / short[k]),
            math.log(points[low, _ROUGH_SHORT] / points[high, _ROUGH_SHORT]),
            math.log(points[low, _SHORT] / points[high, _SHORT]),
            first,
        )
        risen = _part(
            stock[k] - points[low, _ROUGH_STOCK],
            points[high, _ROUGH_STOCK] - points[low, _ROUGH_STOCK],
            points[high, _STOCK] - points[low, _STOCK],
            first,
        )
        short[k], stock[k] = points[low, _SHORT] * math.exp(-fallen), points[low, _STOCK] + risen


class Part:
    """The curves of some of the items. Any `lowest` level below -1 also stands for no stock."""

    def __init__(self, curves: LostSalesCurves, rows: Ints, lowest: Floats | None = None) -> None:
        self._curves, self._rows = curves, rows
        self.discrete = curves.discrete[rows]
        self.lowest = (curves.lowest if lowest is None else lowest)[rows]
        self.highest, self.spread = curves.highest[rows], curves.spread[rows]

    def evaluate(self, rows: Ints, levels: Floats) -> tuple[Floats, Floats]:
        return self._curves.evaluate(self._rows[rows], levels)

    def guess(self, fill_rate: Floats) -> Floats:
        wanted = np.full(self._curves.lowest.size, 0.5)
        wanted[self._rows] = fill_rate
        return self._curves.guess(wanted)[self._rows]
