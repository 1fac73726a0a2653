"""One item's projected stock, day by day."""

from collections.abc import Mapping
from datetime import date

import numpy as np
import polars as pl

from stockplan.ordering.book import book_of
from stockplan.ordering.outlook import Outlook
from stockplan.ordering.projection import Projection, first_day
from stockplan.ordering.terms import levels_and_terms
from stockplan.result import Plan
from stockplan.schema.outputs import QUANTILES

# No quantile of demand lies this many deviations above its mean (Cantelli's inequality).
_DEVIATIONS = 5


def stock_path(
    plan: Plan, row: int, stock: float, tables: Mapping[str, pl.DataFrame], today: date, days: int
) -> pl.DataFrame:
    """The `expected` stock at the start of each `day`, and the range from `low` to `high` that
    holds it nine times in ten. `stock` is the `undated_stock` of that row of the plan."""
    outlook = Outlook(plan, today)
    projection = Projection(outlook, book_of(levels_and_terms(plan), tables, today), plan.period)
    rows, ahead = np.full(days + 1, row), np.arange(days + 1.0)
    had = (
        stock + projection.arrived.before(rows, ahead + 1) - projection.ordered.before(rows, ahead)
    )
    mean = projection.unknown(rows, ahead)
    most = mean + _DEVIATIONS * np.sqrt(mean * outlook.dispersion[rows]) + 1
    step = 1 if outlook.discrete[row] else most / 1000

    def demand(chance: float) -> np.ndarray:
        def enough(steps: np.ndarray) -> np.ndarray:
            return outlook.chance(rows, mean, (steps - 1) * step) <= 1 - chance

        return first_day(enough, 0 * most, most / step + 1) * step

    low, high = (had - demand(QUANTILES[name]) for name in ("q95", "q05"))
    path = pl.DataFrame(
        {"day": ahead.astype(int), "expected": had - mean, "low": low, "high": high}
    )
    return path.with_columns(day=pl.lit(today) + pl.duration(days="day"))
