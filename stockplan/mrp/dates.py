"""Dated orders and calendars, by period."""

from datetime import date
from typing import NamedTuple

import numpy as np
import polars as pl

from stockplan.ordering.book import Book
from stockplan.ordering.projection import consumption_days, rows_in
from stockplan.purchasing.calendars import Calendars, whole_days
from stockplan.settings.parse import Settings
from stockplan.support.arrays import Flags, Floats, Ints, column


class Timing(NamedTuple):
    """By item and period of release. `arrival` is the period, as `MrpProblem` has it."""

    arrival: Ints
    release_day: Ints
    arrival_day: Ints


def with_customers(daily: Floats, book: Book, period: str) -> Floats:
    """Demand by item and day. A customer's order consumes the forecast of its week."""
    lines = book.demand.filter(pl.col("day").is_between(0, daily.shape[1] - 1))
    rows, places = np.unique(rows_in(lines), return_inverse=True)
    ordered = np.zeros((rows.size, daily.shape[1]))
    np.add.at(ordered, (places, lines["day"].to_numpy()), column(lines, "quantity"))
    week = np.arange(daily.shape[1]) // consumption_days(period)
    starts = np.flatnonzero(np.diff(week, prepend=-1))
    known, forecast = (np.add.reduceat(v, starts, axis=1) for v in (ordered, daily[rows]))
    rest = np.maximum(forecast - known, 0) / np.where(forecast > 0, forecast, 1)
    daily[rows] = daily[rows] * rest[:, week] + ordered
    return daily


def receipts_of(book: Book, items: int, periods: int, length: int) -> Floats:
    """What open orders bring, by item and period. One counts for the period in which it comes."""
    lines = book.coming.filter(pl.col("arrival") < periods * length)
    receipts = np.zeros((items, periods))
    at = rows_in(lines), lines["arrival"].to_numpy() // length
    np.add.at(receipts, at, column(lines, "quantity"))
    return receipts


def timing_of(
    items: pl.DataFrame,
    free: Flags,
    closures: pl.DataFrame | None,
    settings: Settings,
    start: date,
    periods: int,
    length: int,
) -> Timing | None:
    """An order goes out on the first open day of its period. None if no calendar matters.

    Only the `free` items follow their calendars.
    """
    calendars = Calendars(items, closures, settings, start, periods * length)
    if not (at := np.flatnonzero(calendars.special & free)).size:
        return None
    release = np.tile(np.arange(periods) * length, (items.height, 1))
    arrival = release + whole_days(calendars.lead_time / length)[:, None] * length
    lands = arrival // length
    for period in range(periods):
        day = calendars.order_day(at, release[at, period])
        arrival[at, period] = day + whole_days(calendars.days_to_stock(at, day))
        closed = day >= (period + 1) * length
        lands[at, period] = np.where(closed, -1, whole_days(arrival[at, period] / length))
        release[at, period] = day
    return Timing(lands, release, arrival)
