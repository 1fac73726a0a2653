"""The tables of a time-phased plan."""

from datetime import date

import numpy as np
import polars as pl

from stockplan.mrp.problem import MrpProblem
from stockplan.mrp.program import Resources
from stockplan.mrp.requirements import Requirements
from stockplan.support.arrays import Ints

col = pl.col
_DECIMALS = 9


def planned_orders(
    plan_id: str,
    items: pl.DataFrame,
    problem: MrpProblem,
    requirements: Requirements,
    start: date,
    days: int,
    release_day: Ints | None = None,
    arrival_day: Ints | None = None,
) -> pl.DataFrame:
    """A row for each order, the earliest first. A period has `days` days.

    An order is released and arrives at the start of a period, unless its days are given.
    """
    row, period = np.nonzero(requirements.releases)
    arrival = problem.arrivals(np.arange(items.height))[row, period]
    arrival = np.where(arrival < 0, period + problem.lead_time[row], arrival)
    first, quantity = np.diff(row, prepend=-1) > 0, requirements.releases[row, period]
    waiting, shortage = np.arange(problem.periods) < arrival[first, None], np.zeros(row.size)
    shortage[first] = np.maximum(-requirements.projected[row[first]] * waiting, 0).max(axis=1)
    orders = items[row].with_columns(
        release=period * days if release_day is None else release_day[row, period],
        arrival=arrival * days if arrival_day is None else arrival_day[row, period],
        quantity=quantity,
        days_late=requirements.periods_late[row] * days * first,
        shortage=shortage,
    )
    value = col("quantity") * col("unit_cost")
    if problem.prices is not None:
        value = pl.when(col("price_breaks").is_null()).then(value)
        value = value.otherwise(pl.Series(problem.prices.cost(row, quantity)))
    return orders.select(
        pl.lit(plan_id).alias("plan_id"),
        *("item", "location", "kind"),
        source=pl.when(col("kind") != "make").then(pl.coalesce("supplied_by", "supplier")),
        release_date=pl.lit(start) + pl.duration(days="release"),
        due_date=pl.lit(start) + pl.duration(days="arrival"),
        quantity=col("quantity").round(_DECIMALS),
        value=value.round(_DECIMALS),
        past_due=col("days_late") > 0,
        days_late="days_late",
        shortage=col("shortage").round(3),
        stock_assumed=col("on_hand").is_null(),
    ).sort("release_date", "item", "location")


def resource_loads(
    resources: Resources, requirements: Requirements, dates: list[date]
) -> pl.DataFrame:
    """The hours used and the hours at hand, by resource and period."""
    return pl.DataFrame(
        [
            pl.Series("resource", [name for name in resources.names for _ in dates], pl.String),
            pl.Series("date", dates * len(resources.names), pl.Date),
            pl.Series("hours", resources.load(requirements.releases).ravel().round(6)),
            pl.Series("capacity", resources.capacity.ravel().round(6), nan_to_null=True),
        ]
    )
