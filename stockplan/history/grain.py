"""Tell order lines from period totals by their dates."""

from datetime import date, timedelta
from typing import Literal

import polars as pl

Grain = Literal["lines", "week", "month"]


def grain_of(times: pl.Series, period: str | None = None) -> Grain:
    """Whether the timestamps are those of weekly totals, monthly totals, or anything finer.

    Totals carry no time of day, and fall on one weekday or on one day of each month (the last
    day counts as one). Some two of them must be neighbours, unless `period`, the user's setting,
    already says what they are.
    """
    stamps = times.unique()
    days = stamps.dt.date().unique().sort()
    if days.is_empty() or days.len() < stamps.len() or stamps.dt.time().n_unique() > 1:
        return "lines"
    months = days.dt.year() * 12 + days.dt.month()
    day_of_month = days.dt.day()
    at_edge = (day_of_month == 1).all() or (days == days.dt.month_end()).all()
    if at_edge and (period == "month" or (months.diff() == 1).any()):
        return "month"
    if day_of_month.n_unique() == 1 and (months.diff() == 1).sum() >= 3:
        return "month"
    neighbours = (days.diff().dt.total_days() == 7).any()
    if days.dt.weekday().n_unique() == 1 and (neighbours or (period == "week" and days.len() > 1)):
        return "week"
    return "lines"


def span_of(day: date, grain: Grain) -> tuple[date, date]:
    """The days that a row dated `day` stands for: the first, and the one after the last."""
    if grain == "month":
        first = day.replace(day=1)
        return first, (first + timedelta(days=31)).replace(day=1)
    return day, day + timedelta(days=7 if grain == "week" else 1)
