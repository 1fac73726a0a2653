"""The lists of a proposal, from rows whose quantities are final."""

from datetime import date

import numpy as np
import polars as pl

from stockplan.ordering.projection import Projection, rows_in
from stockplan.ordering.reasons import reason, why_left_out
from stockplan.ordering.reschedule import on_day
from stockplan.ordering.rule import DECIMALS
from stockplan.ordering.service import shortage_prevented
from stockplan.ordering.sizing import LEVELS
from stockplan.ordering.terms import STOCK_FIGURES
from stockplan.purchasing.prices import Prices
from stockplan.schema.inputs import KEY
from stockplan.settings.parse import Settings
from stockplan.support.arrays import column

col = pl.col
_WAITING = (col("customer_orders") - col("in_time")).round(DECIMALS) > 0


def with_risk(rows: pl.DataFrame, projection: Projection, today: date) -> pl.DataFrame:
    """Add `stockout_chance`, `shortage` and `runs_out`, all without today's order."""
    at, stock = rows_in(rows), column(rows, "opening")
    chance, shortage = projection.risk(at, stock, column(rows, "horizon"))
    day = pl.lit(pl.Series(projection.run_out_day(at, stock)))
    return rows.with_columns(
        stockout_chance=chance.round(4), shortage=shortage.round(3), runs_out=on_day(today, day)
    )


def with_minimums(rows: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Add `under_minimum`: whether the row's supplier has a minimum value, and gets no order."""
    names = pl.lit(list(settings.suppliers_with("min_order_value")), pl.List(pl.String))
    none = col("quantity").sum().over("supplier") == 0
    return rows.with_columns(under_minimum=col("supplier").is_in(names) & none)


def projected(rows: pl.DataFrame, today: date) -> pl.DataFrame:
    """Every row, with what runs out first at the top. Money decides within a day."""
    return rows.select(
        *("supplier", *KEY, *STOCK_FIGURES, "customer_orders", "runs_out"),
        undated_stock="opening",
        until=on_day(today, col("horizon") - 1),
        stockout_chance="stockout_chance",
        shortage="shortage",
        shortage_value=(col("shortage") * col("unit_cost")).round(2),
    ).sort("runs_out", -col("shortage_value"), nulls_last=True, maintain_order=True)


def order_lines(rows: pl.DataFrame, projection: Projection, today: date) -> pl.DataFrame:
    """By `rank`: first what customers are waiting for, and then by the value of the shortage."""
    lines = _ranked(rows, col("quantity"), projection)
    return lines.select(
        "supplier",
        *KEY,
        "quantity",
        pl.when(~col("loose")).then(col("quantity") / col("lot_size")).round().alias("packs"),
        *("lot_size", "unit_cost", "value", *STOCK_FIGURES, *LEVELS, "lead_time_days"),
        transfer=col("supplied_by").is_not_null(),
        reason=reason(),
        rank=pl.int_range(1, pl.len() + 1),
        due=on_day(today, col("arrives") - col("safety_days").fill_null(0)),
        **{name: name for name in ("runs_out", "stockout_chance", "shortage_prevented")},
    )


def not_due(rows: pl.DataFrame, projection: Projection, today: date) -> pl.DataFrame:
    """What is at or below its reorder point, and must wait for its day."""
    lines = _ranked(
        rows.filter(col("quantity") == 0, col("order_on") > 0), col("asked"), projection
    )
    waits = pl.when(col("open_on") == 0).then(pl.lit("It is not its turn"))
    cause = waits.otherwise(pl.lit("No order can be placed today"))
    return lines.select(
        *("supplier", *KEY, "quantity", "value"),
        order_on=on_day(today, "order_on"),
        runs_out="runs_out",
        reason=pl.format("{}: order on {}.", cause, on_day(today, "order_on")),
    ).sort("order_on", maintain_order=True)


def left_out(rows: pl.DataFrame, projection: Projection) -> pl.DataFrame:
    """What is asked for today, and is beyond the budget or the warehouse's stock."""
    rows = rows.filter(col("order_on") == 0).with_columns(
        col("in_time") + col("quantity"), ordered="quantity"
    )
    lines = _ranked(rows, (col("asked") - col("quantity")).round(DECIMALS), projection)
    return lines.select(
        *("supplier", *KEY, "quantity", "value", "ordered", "runs_out"),
        shortage="shortage_prevented",
        reason=why_left_out(),
    )


def whole_orders(rows: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Today's order of each supplier that has a minimum value or full loads."""
    terms = {
        name: col("supplier").replace_strict(
            settings.suppliers_with(name), default=None, return_dtype=pl.Float64
        )
        for name in ("min_order_value", "full_load")
    }
    lines = rows.filter(col("quantity") > 0, col("supplied_by").is_null()).with_columns(**terms)
    lines = lines.filter(pl.any_horizontal(col(*terms).is_not_null()))
    prices, every = Prices.of(lines), np.arange(lines.height)
    own = pl.min_horizontal("quantity", col("asked") * (col("order_on") == 0))
    value, needed = (
        prices.cost(every, column(lines.select(units=units), "units"))
        for units in ("quantity", own)
    )
    sums = (
        lines.with_columns(value=value, added=value - needed)
        .group_by("supplier")
        .agg(
            col(*terms).first(),
            col("value", "added").sum().round(2),
            loads=((col("quantity") * col("unit_load").fill_null(1)) / col("full_load")).sum(),
        )
    )
    loads = pl.when(col("full_load").is_not_null()).then(col("loads").round(4))
    short = col("value") < col("min_order_value") - 0.005
    return sums.with_columns(loads, below_minimum=short.fill_null(False)).sort("supplier")


def _ranked(rows: pl.DataFrame, units: pl.Expr, projection: Projection) -> pl.DataFrame:
    """The rows that have these `units`, as their `quantity`, at the price that they earn."""
    lines = rows.with_columns(quantity=units).filter(col("quantity") > 0)
    every, quantity = np.arange(lines.height), column(lines, "quantity")
    value = pl.lit(pl.Series(Prices.of(lines).cost(every, quantity))).round(DECIMALS)
    listed = col("price_breaks").is_not_null()
    lines = lines.with_columns(
        value=pl.when(listed | col("unit_cost").is_not_null()).then(value),
        unit_cost=pl.when(listed).then((value / col("quantity")).round(6)).otherwise("unit_cost"),
        shortage_prevented=shortage_prevented(lines, projection)(every, quantity).round(3),
    )
    worth = col("shortage_prevented") * col("unit_cost")
    return lines.sort(_WAITING, worth, descending=True, nulls_last=True, maintain_order=True)
