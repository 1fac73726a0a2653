"""What an order does for service."""

from collections.abc import Callable

import polars as pl

from stockplan.ordering.projection import Projection, rows_in
from stockplan.result import Plan
from stockplan.support.arrays import Floats, Ints, column

col = pl.col


def shortage_prevented(
    rows: pl.DataFrame, projection: Projection
) -> Callable[[Ints, Floats], Floats]:
    """For places in `rows` and their orders: the fewer units short by the end of the `horizon`."""
    own, days, outlook = rows_in(rows), column(rows, "horizon"), projection.outlook
    mean = projection.unknown(own, days)
    stock = column(rows, "in_time") - projection.ordered.before(own, days)
    without = outlook.shortage(own, mean, stock)
    return lambda at, units: without[at] - outlook.shortage(own[at], mean[at], stock[at] + units)


def unit_weights(plan: Plan) -> pl.Series:
    """What a unit of each row counts in its group's fill rate, where an average one counts 1."""
    if plan.details is None or "weight_share" not in plan.details.items:
        return pl.repeat(1.0, plan.parameters.height, eager=True).alias("unit_weight")
    rate, share = col("demand_per_day"), pl.lit(plan.details.items["weight_share"])
    weight = pl.when(rate > 0).then(share * rate.sum().over("group") / rate)
    return plan.parameters.select(unit_weight=weight.fill_null(1.0)).to_series()
