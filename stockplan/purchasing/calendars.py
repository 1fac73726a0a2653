"""On which days each item can be ordered, and when such an order arrives.

A supplier's closure stops both its orders and the clock of the lead time. Our own keeps us from
ordering and from receiving. Days are counted from a `start`, and an order that is placed on day t
with a lead time of n days is in stock on the n-th day after t that counts.
"""

from datetime import date

import numpy as np
import polars as pl

from stockplan.schema.frames import complete
from stockplan.schema.inputs import CLOSURES
from stockplan.schema.settings import LONGEST_CLOSURE_DAYS, WEEKDAYS
from stockplan.settings.parse import Settings
from stockplan.support.arrays import Flags, Floats, Ints, column

col = pl.col
# Calendar days in a working day, on average. Plans keep every lead time in calendar days.
WORKING_DAY = 7 / 5
# Closures that follow each other for longer than this are taken to end then.
_LONGEST_DELAY = 3 * LONGEST_CLOSURE_DAYS
_CALENDAR = ("source", "transfer", "location", "working")


def whole_days(days: Floats) -> Ints:
    """Rounded up, but not for a rounding error."""
    return np.ceil(days - 1e-6).astype(np.int64)


def longest_gap(order_days: list[str]) -> int:
    """The most days from one order day to the next."""
    days = sorted({WEEKDAYS.index(name) for name in order_days})
    return int(np.diff([*days, days[0] + 7]).max())


class Calendars:
    """For rows with `supplier`, `supplied_by`, `location`, `count_working_days`, `review_days` and
    `lead_time_days` without any closure. Orders are placed from day `first` to day `last`."""

    def __init__(
        self,
        rows: pl.DataFrame,
        closures: pl.DataFrame | None,
        settings: Settings,
        start: date,
        last: int,
        first: int = 0,
    ) -> None:
        days = (col("from", "to") - start).dt.total_days() - first
        closed = complete(CLOSURES, closures).with_columns(days).filter(col("to") >= 0)
        order_days = settings.suppliers_with("order_days")
        keys, self._of = _distinct(rows, closed, list(order_days))
        self._first, self._working = first, keys["working"].to_numpy()[self._of]
        self.lead_time, self.review = (
            np.nan_to_num(column(rows, name)) for name in ("lead_time_days", "review_days")
        )
        self._steps = whole_days(self.lead_time / np.where(self._working, WORKING_DAY, 1))
        # A week each for the next order day, the weekend, and the days that round up.
        length = last - first + int(self.lead_time.max(initial=0)) + 21
        length += min(int((closed["to"] - closed["from"] + 7).sum()), _LONGEST_DELAY)
        weekday = (np.arange(length) + first + start.weekday()) % 7
        theirs, ours = _closed(keys, closed, length)
        taken, gap = np.ones(theirs.shape, dtype=bool), np.ones(keys.height, np.int64)
        for place, (source, transfer) in enumerate(keys.select("source", "transfer").rows()):
            if not transfer and (names := order_days.get(source)):
                taken[place] = np.isin(weekday, [WEEKDAYS.index(name) for name in names])
                gap[place] = longest_gap(names)
        counts = ~theirs & ~(keys["working"].to_numpy()[:, None] & (ours | (weekday >= 5)))
        self._gap, self._clock = gap[self._of], counts.cumsum().reshape(counts.shape)
        self._order, self._receipt = _next(taken & ~theirs & ~ours), _next(~ours)
        self.special: Flags = ~(taken & counts & ~ours).all(axis=1)[self._of]

    def order_day(self, rows: Ints, day: Ints) -> Ints:
        """The first day from `day` on that an order can be placed."""
        return np.maximum(self._order[self._of[rows], self._inside(day)] + self._first, day)

    def days_to_stock(self, rows: Ints, day: Ints) -> Floats:
        """The lead time of an order that is placed on `day`."""
        own, at, steps = self._of[rows], self._inside(day), self._steps[rows]
        done = np.searchsorted(self._clock.ravel(), self._clock[own, at] + steps)
        done = np.clip(done - own * self._clock.shape[1], at, self._clock.shape[1] - 1)
        late = np.maximum(self._receipt[own, done] - at - steps, 0)
        return late + np.where(self._working[rows], steps, self.lead_time[rows])

    def next_review(self, rows: Ints, day: Ints) -> Floats:
        """When the chance to order comes again, after a review on `day`."""
        usual = np.maximum(whole_days(self.review[rows]), self._gap[rows])
        following = self.order_day(rows, day + usual - self._gap[rows] + 1)
        return following - usual + np.maximum(self.review[rows], usual * (self._gap[rows] > 1))

    def cover(self, rows: Ints, day: Ints) -> Floats:
        """Days from a review on `day` until what is ordered at the next one is in stock."""
        following = self.next_review(rows, day)
        return following - day + self.days_to_stock(rows, whole_days(following))

    def _inside(self, day: Ints) -> Ints:
        return np.clip(day - self._first, 0, self._clock.shape[1] - 1)


def _distinct(
    rows: pl.DataFrame, closed: pl.DataFrame, named: list[str]
) -> tuple[pl.DataFrame, Ints]:
    """The calendars that differ, and the number of each row's."""
    places = closed["location"].drop_nulls().to_list()
    sources = [*named, *places, *closed["supplier"].drop_nulls()]
    source = pl.coalesce("supplied_by", "supplier")
    own = rows.select(
        source=pl.when(source.is_in(pl.Series(sources, dtype=pl.String).implode())).then(source),
        transfer=col("supplied_by").is_not_null(),
        location=pl.when(col("location").is_in(closed["location"].implode())).then("location"),
        working=col("count_working_days").fill_null(False),
    )
    keys = own.unique().with_row_index("calendar")
    numbers = own.join(keys, _CALENDAR, "left", nulls_equal=True, maintain_order="left")
    return keys, numbers["calendar"].to_numpy().astype(np.int64)


def _closed(keys: pl.DataFrame, closed: pl.DataFrame, length: int) -> tuple[Flags, Flags]:
    """By calendar and day: whether the source is closed, and whether the location is."""
    closed = closed.rename({"location": "place"})
    here = col("place").is_null() | (col("place") == col("location"))
    own = keys.join(closed.filter(col("supplier").is_null()), how="cross")
    upstream = col("transfer") & (col("place").is_null() | (col("place") == col("source")))
    theirs = keys.join(closed, left_on="source", right_on="supplier").filter(here)
    spans = ("calendar", "from", "to")
    found = []
    for pairs in (pl.concat([theirs[spans], own.filter(upstream)[spans]]), own.filter(here)):
        changes, calendar = np.zeros((keys.height, length + 1), np.int32), pairs["calendar"]
        np.add.at(changes, (calendar.to_numpy(), pairs["from"].clip(0, length).to_numpy()), 1)
        np.add.at(changes, (calendar.to_numpy(), (pairs["to"] + 1).clip(0, length).to_numpy()), -1)
        found.append(changes.cumsum(axis=1)[:, :-1] > 0)
    return found[0], found[1]


def _next(open_days: Flags) -> Ints:
    """For each day, the first from it on that is open."""
    days = np.where(open_days, np.arange(open_days.shape[1]), open_days.shape[1])
    return np.minimum.accumulate(days[:, ::-1], axis=1)[:, ::-1]
