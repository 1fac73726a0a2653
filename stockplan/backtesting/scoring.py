"""Replay one series of plans, and measure what it delivered."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from stockplan.backtesting.interval import fill_rate_interval
from stockplan.backtesting.trees import replay_trees
from stockplan.backtesting.window import Window, warm_up
from stockplan.schema.frames import model_has
from stockplan.schema.settings import PERIOD_DAYS
from stockplan.schema.traits import traits_of
from stockplan.simulation import Levels, simulate
from stockplan.support.arrays import Flags, Floats, Ints, column


@dataclass(frozen=True)
class Scored:
    """A replay. Tables are items x periods, and zero in the periods that are not scored."""

    window: Window
    counted: Flags
    cover: Floats  # per item: lead time plus review, in periods
    spans: Ints  # per item: the periods that its stock is averaged over
    demand: Floats
    served: Floats
    on_hand: Floats
    orders: Floats
    unplanned: Floats  # demand while the item had no level
    expected: Floats  # the plan's demand per day
    promised: Floats  # the plan's fill rate
    promised_value: Floats
    errors: Floats  # per item, summed over origins: demand, error and absolute error

    def measures(self, rows: Ints, weights: str) -> dict[str, Any]:
        """The figures of those items together. A ratio with nothing under it is None."""
        demand, served, expected = self.demand[rows], self.served[rows], self.expected[rows]
        cost = column(self.window.items, "unit_cost")[rows]
        per_unit = planned = np.ones((rows.size, 1))
        if weights == "turnover" and cost @ demand.sum(axis=1) > 0:
            per_unit = planned = cost[:, None]
        elif weights in ("equal", "custom"):
            given = self.window.items["weight"].gather(rows)
            own = given.fill_null(given.median() or 0).to_numpy()[:, None]
            own = own if weights == "custom" else per_unit
            if (own * demand).any():
                per_unit, planned = (
                    _share(own, x.sum(axis=1)[:, None]) for x in (demand, expected)
                )
        volume, unplanned = demand.sum(), self.unplanned[rows].sum()
        weighted, used = per_unit * demand, self.counted[rows].any(axis=0)
        cover = _ratio(self.cover[rows] @ weighted.sum(axis=1), weighted.sum()) or 1
        bounds = fill_rate_interval((per_unit * served)[:, used], weighted[:, used], cover)
        actual, error, absolute = self.errors[rows].sum(axis=0)
        per_period = _share(np.ones(rows.size), self.spans[rows]) if used.any() else None
        promised = planned * expected
        return {
            "items": int(self.counted[rows].any(axis=1).sum()),
            "promised_fill_rate": _ratio((promised * self.promised[rows]).sum(), promised.sum()),
            "delivered_fill_rate": _ratio((per_unit * served).sum(), weighted.sum()),
            "delivered_low": bounds and bounds[0],
            "delivered_high": bounds and bounds[1],
            "promised_stock_value": _mean(self.promised_value[rows], per_period),
            "stock_value": _mean(cost[:, None] * self.on_hand[rows], per_period),
            "orders": int(self.orders[rows].sum()),
            "forecast_error": _ratio(absolute, actual),
            "forecast_bias": _ratio(error, actual),
            "demand": float(volume),
            "served": float(served.sum()),
            "demand_without_level": float(unplanned),
        }


def score(window: Window, plans: Sequence[pl.DataFrame]) -> Scored:
    """Replay the window through `plans`: one frame per origin, with the rows of `window.items`."""

    def table(name: str) -> Floats:
        return np.column_stack([column(plan, name) for plan in plans])

    point, lead_time, review = map(table, ("reorder_point", "lead_time_days", "review_days"))
    lot, up_to, cap = map(table, ("order_quantity", "order_up_to", "order_cap"))
    step = window.step_days
    # A bin takes only what fits, which its levels already say.
    in_bin = plans[-1].select(model_has(lambda model: model.keeps_capacity)).to_series().to_numpy()
    pack = np.where(in_bin, np.nan, column(window.items, "lot_size"))
    terms = pack[:, None], column(window.items, "min_order")[:, None]
    levels = Levels(point, lot, up_to, cap, lead_time / step, review / step, *terms)
    lost = plans[-1].select(model_has(lambda model: model.lost_sales)).to_series().to_numpy()
    replay = simulate(window.demand, levels, changes=window.changes, lost_sales=lost)
    groups = window.items["group"]
    linked = [g for g in groups.unique() if traits_of(window.settings.model(g)).links_locations]
    if linked:
        daily = table("demand_per_day"), table("demand_sd_per_day")
        replay_trees(window, levels, daily, groups.is_in(linked).to_numpy(), replay)

    numbers, lengths = np.arange(window.periods), np.diff(window.edges)
    origin, cover_days = window.in_force, lead_time + review
    first_cover = cover_days[np.arange(point.shape[0]), np.isnan(point).argmin(axis=1)]
    usual = column(window.items, "lead_time_days") + column(window.items, "review_days")
    cover = np.where(np.isnan(first_cover), usual, first_cover) / PERIOD_DAYS[window.period]
    demand, unknown = (window.by_period(f(window.demand)) for f in (np.nan_to_num, _unknown))
    open_ = (numbers >= warm_up(cover)[:, None]) & ((unknown == 0) | (demand > 0))
    counted = open_ & ~np.isnan(point)[:, origin]

    def scored(values: Floats) -> Floats:
        return np.where(counted, values, 0)

    rate = table("demand_per_day")
    orders = np.minimum(replay.orders, 1) if step == 1 else replay.orders  # one a day at most
    return Scored(
        window=window,
        counted=counted,
        cover=cover,
        spans=open_.sum(axis=1),
        demand=scored(demand),
        served=scored(window.by_period(replay.served)),
        on_hand=scored(window.by_period(replay.on_hand) / lengths),
        orders=scored(window.by_period(orders)),
        unplanned=np.where(open_ & ~counted, demand, 0),
        expected=scored(rate[:, origin]),
        promised=scored(table("fill_rate")[:, origin]),
        promised_value=scored(table("stock_value")[:, origin]),
        errors=_errors(window, rate * cover_days, cover_days / step),
    )


def _errors(window: Window, forecast: Floats, steps: Floats) -> Floats:
    """Compare each forecast with the demand over its `steps`, where all of that is known."""
    length = window.demand.shape[1]
    ends = window.changes + np.round(np.nan_to_num(steps), 9)
    last = np.minimum(ends.astype(np.int64), length - 1)

    def over_cover(values: Floats) -> Floats:
        before = np.cumsum(values, axis=1) - values
        whole, part = (np.take_along_axis(x, last, axis=1) for x in (before, values))
        return whole + (ends - last) * part - before[:, window.changes]

    usable = ~np.isnan(forecast) & (ends <= length) & (over_cover(_unknown(window.demand)) == 0)
    actual = np.where(usable, over_cover(np.nan_to_num(window.demand)), 0)
    error = np.where(usable, forecast - actual, 0)
    return np.column_stack([x.sum(axis=1) for x in (actual, error, np.abs(error))])


def _unknown(demand: Floats) -> Floats:
    return np.isnan(demand).astype(np.float64)


def _mean(values: Floats, per_period: Floats | None) -> float | None:
    return None if per_period is None else float(values.sum(axis=1) @ per_period)


def _share(part: Floats, whole: Floats | Ints) -> Floats:
    return np.divide(part, whole, out=np.zeros(whole.shape), where=whole > 0)


def _ratio(part: float, whole: float) -> float | None:
    return float(part / whole) if whole > 0 else None
