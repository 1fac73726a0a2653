"""What there is too much of."""

import numpy as np
import polars as pl

from stockplan.ordering.rule import DECIMALS, purchase_size
from stockplan.ordering.sizing import POSITION
from stockplan.ordering.terms import STOCK_FIGURES
from stockplan.purchasing.prices import Prices
from stockplan.schema.inputs import KEY
from stockplan.schema.settings import DAYS_PER_YEAR
from stockplan.support.arrays import column

col = pl.col


def overstock(rows: pl.DataFrame) -> pl.DataFrame:
    """Positions that our own orders cannot have caused, even rounded to packs and minimums.

    What is left of a replaced item is no excess of its successor, and nor is what a customer has
    ordered for any day.
    """
    rows = rows.with_columns(
        col("inherited").clip(None, 0), committed=pl.max_horizontal("committed", "promised")
    )
    rows = rows.with_columns(position=POSITION).with_columns(col("on_order") - col("too_late"))
    top = pl.coalesce("order_up_to", col("reorder_point") + col("order_quantity"))
    pack = col("lot_size").fill_null(1)
    smallest = purchase_size(1e-6, column(rows.select(pack), "lot_size"), column(rows, "min_order"))
    rate = col("demand_per_day") + col("supplied_per_day").fill_null(0)
    longest = col("max_lot_days").fill_null(DAYS_PER_YEAR) * rate
    prices = Prices.of(rows)
    reached = prices.reached(np.arange(rows.height), column(rows.select(most=longest), "most"))
    largest_break = (pl.lit(pl.Series(prices.quantity[reached])) / pack - 1e-9).ceil() * pack
    packs_a_lot = (col("order_quantity") / pack).round(DECIMALS)
    rounded = col("order_up_to").is_not_null() | (packs_a_lot % 1 != 0)
    rows = rows.with_columns(
        maximum=top.clip(0).round(DECIMALS),
        excess=(col("position") - top.clip(0)).round(DECIMALS),
        smallest=pl.max_horizontal(pl.Series(smallest), largest_break),
    )
    return (
        rows.filter(
            col("excess") > 0,
            ~rounded | (col("excess") >= pack),
            col("position") > (col("reorder_point") + col("smallest")).round(DECIMALS),
        )
        .select(
            "supplier",
            *KEY,
            *STOCK_FIGURES,
            "position",
            "maximum",
            "excess",
            excess_value=(col("excess") * col("unit_cost")).round(DECIMALS),
            excess_on_order=pl.min_horizontal("excess", "on_order"),
            excess_days=pl.when(rate > 0).then((col("excess") / rate).round(1)),
        )
        .sort("excess_value", descending=True, nulls_last=True, maintain_order=True)
    )
