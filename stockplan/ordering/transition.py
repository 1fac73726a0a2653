"""The way from the stock that is there to the stock that a plan wants."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from stockplan.ordering.proposal import propose
from stockplan.result import Plan
from stockplan.schema.inputs import KEY
from stockplan.schema.settings import DAYS_PER_YEAR
from stockplan.support.words import count, money

# Stock that outlasts this many years counts as never selling: holding it has cost its whole value.
NEVER_YEARS = 4
# The shares of the excess for which the time to sell is given.
_SHARES = (0.5, 0.9)

col = pl.col


@dataclass(frozen=True)
class Transition:
    """Money at unit cost. `days` are those until half, and nine tenths, of `runs_down` is sold."""

    buy_now: float
    order_lines: int
    runs_down: float
    days: tuple[float, ...]
    never: float
    idle_items: int

    def sentences(self) -> list[str]:
        found = [f"To buy now: {money(self.buy_now)}, in {count(self.order_lines, 'order line')}."]
        if self.days:
            found.append(
                f"Above the plan's highest levels, {money(self.runs_down)} runs down by itself: "
                f"half of it in {self.days[0]:,.0f} days, and nine tenths in {self.days[1]:,.0f}."
            )
        if self.never:
            found.append(
                f"{money(self.never)} in {count(self.idle_items, 'item')} will not sell within "
                f"{NEVER_YEARS} years, if ever."
            )
        return found


def transition(plan: Plan, stock: pl.DataFrame, **terms: Any) -> Transition | None:
    """For the `stock` table; None if none of its rows is in the plan. Transfers buy nothing.

    `terms` are further arguments of `propose`.
    """
    top = pl.coalesce("order_up_to", col("reorder_point") + col("order_quantity")).clip(0)
    rate = col("demand_per_day") + col("supplied_per_day").fill_null(0)
    levels = plan.parameters.select(*KEY, top=top, rate=rate).hstack([plan.forecasts["unit_cost"]])
    rows = levels.join(stock.drop_nulls("on_hand"), KEY, nulls_equal=True)
    if rows.is_empty():
        return None
    position = col("on_hand") + col("on_order").fill_null(0) - col("backorders").fill_null(0)
    excess = (position - col("top")).clip(0)
    selling = pl.min_horizontal(excess, col("rate") * NEVER_YEARS * DAYS_PER_YEAR)
    rows = rows.select("unit_cost", "rate", selling=selling, never=excess - selling)
    runs_down, never = (float((rows[n] * rows["unit_cost"]).sum()) for n in ("selling", "never"))
    orders = propose(plan, stock, **terms).orders
    bought = orders.filter(~col("transfer"))
    days = _days_to_sell(rows.filter(col("selling") > 0), runs_down) if runs_down else ()
    idle = rows.filter(col("never") > 0).height
    return Transition(float(bought["value"].sum()), bought.height, runs_down, days, never, idle)


def _days_to_sell(rows: pl.DataFrame, total: float) -> tuple[float, ...]:
    """The value sold rises in straight lines, with a bend wherever an item's excess is gone."""
    rows = rows.select(day=col("selling") / col("rate"), pace=col("rate") * col("unit_cost")).sort(
        "day"
    )
    gone, going = (col("day") * col("pace")).cum_sum(), col("pace").sum() - col("pace").cum_sum()
    sold = rows.select(gone + going * col("day")).to_series()
    points = [0, *sold], [0, *rows["day"]]
    return tuple(float(np.interp(share * total, *points)) for share in _SHARES)
