"""Each item's stock from today on, with its open orders and its customers' orders.

A delivery is there at the start of its day, and a customer's order leaves during its day. Such an
order consumes the forecast of its week, since the forecast holds it already (Axsäter 2006, 8.2.4).
"""

from collections.abc import Callable

import numpy as np
import polars as pl

from stockplan.ordering.book import Book
from stockplan.ordering.outlook import Outlook
from stockplan.purchasing.calendars import whole_days
from stockplan.schema.settings import PERIOD_DAYS
from stockplan.support.arrays import Flags, Floats, Ints, column, sums_by

col = pl.col
# Nothing is projected further than three years.
LAST_DAY = 1096
# More days than any line lies ahead, so that row and day make one number to search for.
_DAYS_A_ROW = 1 << 22
# The normal quantile beyond which a chance is lost in rounding.
_SURE = 7.0


def consumption_days(period: str) -> int:
    """A customer's order consumes the forecast of this many days, counted off from today."""
    return max(round(PERIOD_DAYS[period]), 7)


class Totals:
    """Running totals of quantities that are given by row and day."""

    def __init__(self, lines: pl.DataFrame, day: str = "day") -> None:
        key = col("row").cast(pl.Int64) * _DAYS_A_ROW + col(day)
        lines = lines.select("row", "quantity", key=key).sort("key")
        self._keys = np.append(-1, lines["key"].to_numpy())
        self._totals = np.append(0.0, lines.select(col("quantity").cum_sum().over("row")))

    def before(self, rows: Ints, days: Floats) -> Floats:
        if self._keys.size == 1:
            return np.zeros(rows.size)
        start = rows * _DAYS_A_ROW
        at = np.searchsorted(self._keys, start + whole_days(days).clip(0, _DAYS_A_ROW)) - 1
        return np.where(self._keys[at] >= start, self._totals[at], 0)


class Projection:
    """Rows are those of the plan, and `stock` is what a row has before any dated line."""

    def __init__(self, outlook: Outlook, book: Book, period: str) -> None:
        self.outlook, self._lines, self._week = outlook, book.coming, consumption_days(period)
        ahead = book.demand.filter(col("day") >= 0)
        self.arrived, self.ordered = Totals(self._lines, "arrival"), Totals(ahead)
        weeks = ahead.group_by("row", day=col("day") // self._week * self._week)
        sums = weeks.agg(pl.sum("quantity")).sort("row", "day")
        rows, first = rows_in(sums), column(sums, "day")
        forecast = outlook.mean(rows, first + self._week) - outlook.mean(rows, first)
        self._consumed = Totals(sums.with_columns(col("quantity").clip(None, pl.Series(forecast))))

    def unknown(self, rows: Ints, days: Floats) -> Floats:
        """The mean demand that nobody has ordered yet."""
        first = days // self._week * self._week
        early, late = (self._consumed.before(rows, first + day) for day in (0, 1))
        consumed = early + (late - early) * (days - first) / self._week
        return np.maximum(self.outlook.mean(rows, days) - consumed, 0)

    def is_out(self, rows: Ints, stock: Floats, days: Floats) -> Flags:
        """Whether this stock, with no delivery, is expected to have left demand unserved."""
        left = (stock - self.ordered.before(rows, days)).round(9)
        return (left < 0) | (self.unknown(rows, days) >= left + self.outlook.overshoot(rows))

    def run_out_day(self, rows: Ints, stock: Floats) -> Floats:
        """The day on which demand is expected to find no stock; NaN for none within `LAST_DAY`."""
        at, start, end = self._stretches(rows, np.full(rows.size, float(LAST_DAY)))
        had = stock[at] + self.arrived.before(rows[at], end)
        out = np.flatnonzero(self.is_out(rows[at], had, end))
        out = out[np.diff(at[out], prepend=-1) > 0]
        found, some, had = np.full(rows.size, np.nan), rows[at[out]], had[out]
        found[at[out]] = first_day(lambda t: self.is_out(some, had, t), start[out], end[out])
        return found

    def risk(self, rows: Ints, stock: Floats, days: Floats) -> tuple[Floats, Floats]:
        """The chance of running out within `days`, and the units that are expected to be late.

        Stock is lowest just before each delivery. The chance of passing all those points follows
        them in turn, with demand so far as a normal score (Mendell and Elston 1974).
        """
        from scipy.special import ndtr, ndtri  # an export need not wait for it

        at, start, end = self._stretches(rows, days)
        own, outlook = rows[at], self.outlook
        had = stock[at] + self.arrived.before(own, end)
        mean, left = self.unknown(own, end), had - self.ordered.before(own, end)
        late, chance = outlook.shortage(own, mean, left), outlook.chance(own, mean, left)
        later = np.flatnonzero(start > 0)
        waiting = had[later] - self.ordered.before(own[later], start[later])
        late[later] -= outlook.shortage(own[later], mean[later - 1], waiting)

        score, passed = ndtri(1 - chance).clip(-_SURE, _SURE), np.ones(rows.size)
        centre, variance = np.zeros(rows.size), np.ones(rows.size)
        points, shared = np.flatnonzero(start == 0), np.zeros(at.size)
        shared[later] = np.minimum(mean[later - 1] / np.maximum(mean[later], 1e-300), 1)
        while points.size:
            i, kept = at[points], shared[points]
            now, sd = centre[i] * np.sqrt(kept), np.sqrt(variance[i] * kept + 1 - kept)
            z = ((score[points] - now) / sd).clip(-_SURE, _SURE)
            pull = np.exp(-z * z / 2) / np.sqrt(2 * np.pi) / ndtr(z)
            centre[i], variance[i] = now - sd * pull, sd**2 * (1 - pull * (pull + z))
            passed[i] *= ndtr(z)
            points = points[points + 1 < at.size] + 1
            points = points[start[points] > 0]
        highest = np.zeros(rows.size)
        np.maximum.at(highest, at, chance)
        overall = np.clip(1 - passed, highest, np.minimum(sums_by(at, chance, rows.size), 1))
        return overall, sums_by(at, late, rows.size)

    def _stretches(self, rows: Ints, days: Floats) -> tuple[Ints, Floats, Floats]:
        """The times between deliveries: the place in `rows`, the start and the end of each."""
        ends = pl.DataFrame({"row": rows, "end": days}).with_row_index("at")
        cuts = ends.join(self._lines.select(col("row").cast(pl.Int64), "arrival"), "row")
        cuts = cuts.filter(col("arrival") > 0, col("arrival") < col("end"))
        cuts = cuts.select("at", end=col("arrival").cast(pl.Float64)).unique()
        both = pl.concat([cuts, ends.select("at", "end")]).sort("at", "end")
        at, end = both["at"].to_numpy().astype(np.int64), column(both, "end")
        return at, np.where(np.diff(at, prepend=-1) > 0, 0, np.roll(end, 1)), end


def first_day(holds: Callable[[Floats], Flags], start: Floats, end: Floats) -> Floats:
    """The first day from `start` on by whose end something `holds` that does so by `end`."""
    low, high = np.floor(start), np.ceil(end)
    while (high - low > 1).any():
        middle = np.ceil((low + high) / 2)
        reached = holds(middle) | (middle == high)
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    return np.maximum(high - 1, 0)


def rows_in(frame: pl.DataFrame) -> Ints:
    """The column `row`, for indexing."""
    return frame["row"].to_numpy().astype(np.int64)
