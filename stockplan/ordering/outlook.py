"""The demand that a plan expects from today on: its mean by any day, and its distribution.

Time is in days from today, and demand "by t" is that of the days before t. Its variance is in
proportion to its mean, at the ratio that the plan has for lead time plus review.
"""

from datetime import date

import numpy as np
import polars as pl

from stockplan.result import Plan
from stockplan.schema.settings import PERIOD_DAYS
from stockplan.support.arrays import Floats, Ints, column

col = pl.col
# Variance over mean below which demand is certain, and the margin above 1 that is still Poisson.
_SLIGHT = 1e-7


class Outlook:
    """Rows are those of the plan. A warehouse's demand includes that of the locations below it."""

    def __init__(self, plan: Plan, today: date) -> None:
        rows = plan.parameters
        own, self._passed_on, sd = (
            np.nan_to_num(column(rows, name))
            for name in ("demand_per_day", "supplied_per_day", "demand_sd_per_day")
        )
        continuous = col("distribution").is_in(["gamma", "normal"]).fill_null(False)
        self.discrete = ~rows.select(continuous).to_series().to_numpy()
        ratio = np.divide(sd**2, own, out=np.ones(own.size), where=own > 0)
        self.dispersion = np.maximum(ratio, np.where(self.discrete, 1, _SLIGHT))
        # Each row's periods lie end to end. Without any, one period of a day holds the plan's rate.
        self._first, mean, self._edges = np.arange(own.size + 1), own, np.array([0.0, 1.0])
        if plan.period_pieces is not None:
            wanted = ("period_start", "ahead", "mean")
            periods = pl.concat(piece.select(wanted) for piece in plan.period_pieces())
            first = np.flatnonzero(periods["ahead"].to_numpy() == 1)
            if first.size == own.size:
                self._first, mean = np.append(first, periods.height), column(periods, "mean")
                longest = np.diff(self._first).argmax()
                starts = periods["period_start"][first[longest] : self._first[longest + 1]]
                self._edges = _edges(starts, PERIOD_DAYS[plan.period], today)
        self._total = np.append(0, np.cumsum(np.nan_to_num(mean)))
        self._today = self._since_start(np.arange(own.size), np.zeros(own.size))

    def mean(self, rows: Ints, days: Floats) -> Floats:
        return self._since_start(rows, days) - self._today[rows] + self._passed_on[rows] * days

    def overshoot(self, rows: Ints) -> Floats:
        """By how much demand passes a level on average when it first does (renewal theory)."""
        return (self.dispersion[rows] + self.discrete[rows]) / 2

    def chance(self, rows: Ints, mean: Floats, stock: Floats) -> Floats:
        """That demand with this mean exceeds the stock.

        A gamma distribution always has some demand, however rarely an item sells. So the chance is
        at most that of any sale, for Poisson sales of exponential size with the same variance.
        """
        any_sale = -np.expm1(-2 * mean / self.dispersion[rows])
        most = np.where(self.discrete[rows] | (stock.round(9) < 0), 1, any_sale)
        return np.minimum(self._tail(rows, mean, stock, 0), most)

    def shortage(self, rows: Ints, mean: Floats, stock: Floats) -> Floats:
        """The units by which it is expected to: E (D - x)+ = E [D; D > x] - x P(D > x)."""
        above = mean * self._tail(rows, mean, stock, 1)
        return np.maximum(above - stock * self._tail(rows, mean, stock, 0), 0)

    def _tail(self, rows: Ints, mean: Floats, stock: Floats, biased: int) -> Floats:
        """P(D > stock); if `biased`, with each outcome weighted by its size.

        SciPy has the families here, since loading the plan's kernels would double the time of a
        command that only reads.
        """
        from scipy.special import betainc, gammainc, gammaincc  # an export need not wait for it

        ratio, discrete = self.dispersion[rows], self.discrete[rows]
        stock = stock.round(9)
        units = np.where(discrete, np.floor(stock) + 1 - biased, stock)
        found = ((stock < 0) | (discrete & (units <= 0))).astype(np.float64)
        random = (mean > 0) & (found == 0)
        at = random & ~discrete
        found[at] = gammaincc(mean[at] / ratio[at] + biased, units[at] / ratio[at])
        at = random & discrete & (ratio <= 1 + _SLIGHT)
        found[at] = gammainc(units[at], mean[at])
        at = random & discrete & (ratio > 1 + _SLIGHT)
        found[at] = betainc(units[at], mean[at] / (ratio[at] - 1) + biased, 1 - 1 / ratio[at])
        return found

    def _since_start(self, rows: Ints, days: Floats) -> Floats:
        """Outside its periods, a row has their mean rate."""
        first, stop = self._first[rows], self._first[rows + 1]
        begins, ends = self._edges[0], self._edges[stop - first]
        inside = np.clip(days, begins, ends)
        place = np.interp(inside, self._edges, np.arange(self._edges.size))
        at = np.minimum(first + place.astype(np.int64), stop - 1)
        total = self._total[at] + (first + place - at) * (self._total[at + 1] - self._total[at])
        rate = (self._total[stop] - self._total[first]) / (ends - begins)
        return total - self._total[first] + (days - inside) * rate


def _edges(starts: pl.Series, length: float, today: date) -> Floats:
    """The days on which the periods begin, and on which the last ends."""
    if starts.has_nulls():
        return np.round(np.arange(starts.len() + 1) * length)
    days = (starts - today).dt.total_days().to_numpy().astype(np.float64)
    return np.append(days, days[-1] + round(length))
