"""Tell order lines from period totals by their dates."""

from datetime import date, timedelta
from typing import Literal

import polars as pl

Grain = Literal["lines", "week", "month"]


def grain_of(times: pl.Series, period: str | None = None) -> Grain:
    """Whether the timestamps are those of weekly totals, monthly totals, or anything finer.

    Totals share one time of day, and fall on one weekday or on one day of each month (the last
    day counts as one). Some two of them must be neighbours, unless `period`, the user's setting,
    already says what they are. A day in the middle of the month needs three such pairs.
    """
    stamps = times.unique()
    days = stamps.dt.date().sort()
    if on_calendar(stamps, "month"):
        neighbours = ((days.dt.year() * 12 + days.dt.month()).diff() == 1).sum()
        at_edge = days[0].day == 1 or (days == days.dt.month_end()).all()
        if neighbours >= 3 or (at_edge and (neighbours or period == "month")):
            return "month"
    if on_calendar(stamps, "week"):
        neighbours = (days.diff().dt.total_days() == 7).sum()
        if neighbours or (period == "week" and days.len() > 1):
            return "week"
    return "lines"


def on_calendar(times: pl.Series, grain: Grain) -> bool:
    """Whether all timestamps could label totals of one weekly or monthly calendar."""
    if times.is_empty() or times.dt.time().n_unique() > 1:
        return False
    days = times.dt.date()
    if grain == "week":
        return days.dt.weekday().n_unique() == 1
    return days.dt.day().n_unique() == 1 or bool((days == days.dt.month_end()).all())


def span_of(day: date, grain: Grain) -> tuple[date, date]:
    """The days that a row dated `day` stands for: the first, and the one after the last."""
    if grain == "month":
        first = day.replace(day=1)
        return first, (first + timedelta(days=31)).replace(day=1)
    return day, day + timedelta(days=7 if grain == "week" else 1)
