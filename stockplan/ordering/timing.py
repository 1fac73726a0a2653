"""When each item can be ordered, how long that order must last, and what counts for it."""

from datetime import date

import numpy as np
import polars as pl

from stockplan.ordering.projection import Projection, rows_in
from stockplan.ordering.rule import DECIMALS
from stockplan.ordering.terms import fixed_size, unstocked
from stockplan.purchasing.calendars import Calendars, whole_days
from stockplan.result import Plan
from stockplan.schema.settings import WEEKDAYS
from stockplan.settings.parse import Settings
from stockplan.support.arrays import Floats, Ints, column

col = pl.col
# An open order that comes within a week of a new one is better expedited than doubled.
_GRACE_DAYS = 7
# A Monday, from which turns are counted unless the settings name a day.
_FIRST_WEEK = date(2001, 1, 1)


def with_timing(
    rows: pl.DataFrame, plan: Plan, closures: pl.DataFrame, settings: Settings, today: date
) -> pl.DataFrame:
    """Add, in days from today: `open_on`, the first day on which the supplier takes an order;
    `turn`, the item's first turn; `arrives` and `arrives_in_turn`, for orders on those days; and
    `cover`, until the delivery after today's."""
    usual = rows.with_columns(col("lead_time_days") - col("calendar_days").fill_null(0))
    longest = int(np.nan_to_num(column(rows, "review_days")).max(initial=0)) + 7
    calendars = Calendars(usual, closures, settings, today, longest, -longest)
    every, now = np.arange(rows.height), np.zeros(rows.height, np.int64)
    open_on, cover = calendars.order_day(every, now), calendars.cover(every, now)
    turn = open_on.copy()
    at, first, base = _cycles(rows, plan, settings, today)
    own = base * column(rows, "cycle_multiple")[at]
    open_on[at], turn[at] = (_next_turn(calendars, at, first, n, 0) for n in (base, own))
    following = _next_turn(calendars, at, first, own, 1)
    cover[at] = following + calendars.days_to_stock(at, following)
    safety = np.nan_to_num(column(rows, "safety_days"))
    return rows.with_columns(
        open_on=open_on,
        turn=turn,
        arrives=open_on + calendars.days_to_stock(every, open_on) + safety,
        arrives_in_turn=turn + calendars.days_to_stock(every, turn) + safety,
        cover=cover + safety,
    )


def with_claims(rows: pl.DataFrame, projection: Projection) -> pl.DataFrame:
    """Add `horizon`, the days that today's decision is about, and what it changes in the position.

    `too_late` is on order for after that. `committed` is what customers have ordered beyond what
    the level provides, and `promised` the same for all time. `ahead` is the stock for the days
    that the level does not cover.
    """
    at, outlook = rows_in(rows), projection.outlook
    lead_time, review, deviation, safety, point = (
        np.nan_to_num(column(rows, name))
        for name in (
            *("lead_time_days", "review_days", "lead_time_sd_days"),
            *("safety_stock", "reorder_point"),
        )
    )
    planned = lead_time + review
    cover = np.maximum(column(rows, "cover"), planned)
    horizon = np.maximum(cover, lead_time + 1)
    in_time = lead_time + np.nan_to_num(column(rows, "safety_days"))
    in_time = np.maximum(horizon, in_time + np.maximum(2 * deviation, _GRACE_DAYS)) + 1
    ever = np.full(at.size, 1e6)
    too_late = projection.arrived.before(at, ever) - projection.arrived.before(at, in_time)
    wider = np.sqrt(np.divide(cover, planned, out=np.ones(at.size), where=planned > 0)) - 1
    ahead = outlook.mean(at, cover) - outlook.mean(at, planned) + np.maximum(safety, 0) * wider
    free = ~fixed_size()

    def units(values: Floats) -> pl.Expr:
        exact = pl.lit(pl.Series(values)).round(6)
        return pl.when(col("fractional")).then(exact).otherwise(exact.ceil()) * free

    def claimed(days: Floats) -> pl.Expr:
        ordered = projection.ordered.before(at, days)
        beyond = ordered + projection.unknown(at, days) - outlook.mean(at, days)
        return units(np.maximum(beyond, ordered - np.maximum(point + 1, 0)))

    return rows.with_columns(
        horizon=horizon,
        customer_orders=projection.ordered.before(at, horizon).round(DECIMALS),
        promised=claimed(ever),
        too_late=pl.Series(too_late).round(DECIMALS) * free,
        committed=claimed(horizon),
        ahead=units(ahead) * ~unstocked().fill_null(False),
    )


def _cycles(
    rows: pl.DataFrame, plan: Plan, settings: Settings, today: date
) -> tuple[Ints, Floats, Floats]:
    """The rows that take turns, and for each a day on which all are ordered and the base cycle."""
    starts = {
        name: (_FIRST_WEEK - today).days + WEEKDAYS.index(days[0])
        for name, days in settings.suppliers_with("order_days").items()
    } | {
        name: (date.fromisoformat(day) - today).days
        for name, day in settings.suppliers_with("cycle_start").items()
    }
    first = col("supplier").replace_strict(starts, default=None, return_dtype=pl.Float64)
    cycles = plan.suppliers.select("supplier", "base_days", first=first).drop_nulls()
    found = rows.select("supplier", "cycle_multiple").with_row_index("row")
    found = found.drop_nulls("cycle_multiple").join(cycles, "supplier")
    return rows_in(found), column(found, "first"), column(found, "base_days")


def _next_turn(calendars: Calendars, rows: Ints, first: Floats, cycle: Floats, day: int) -> Ints:
    """From `day` on. A turn that falls on a closed day is taken on the next open one."""
    number = whole_days((day - first) / cycle)
    missed, coming = (
        calendars.order_day(rows, np.floor(first + n * cycle + 1e-6).astype(np.int64))
        for n in (number - 1, number)
    )
    return np.where(missed >= day, missed, coming)
