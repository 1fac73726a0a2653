"""A sentence for each order line."""

import polars as pl

from stockplan.ordering.rule import DECIMALS
from stockplan.ordering.terms import unstocked
from stockplan.support.words import quantity_text

col = pl.col


def reason() -> pl.Expr:
    """For rows with the levels, terms and stock, and the units at each step of `sizing`."""
    in_time = (col("on_order") - col("too_late")).round(DECIMALS)
    parts = pl.concat_str(
        pl.format("{} on hand", _number("on_hand")),
        pl.when(in_time > 0).then(pl.format(" + {} on order", _number(in_time))),
        pl.when(col("on_loan") > 0).then(pl.format(" + {} on loan", _number("on_loan"))),
        pl.when(col("moved") > 0).then(pl.format(" + {} to move here", _number("moved"))),
        pl.when(col("inherited") > 0)
        .then(pl.format(" + {} left of {}", _number("inherited"), "inherited_from"))
        .when(col("inherited") < 0)
        .then(pl.format(" - {} owed of {}", _number(-col("inherited")), "inherited_from")),
        _less("backorders", "owed"),
        _less("to_send", "to send on now"),
        _less("committed", "for customers' orders"),
        _less("ahead", "for the longer wait"),
        ignore_nulls=True,
    )
    side = pl.when(col("position") < col("reorder_point")).then(pl.lit("below"))
    trigger = pl.format(
        "is {} the reorder point {}", side.otherwise(pl.lit("at")), _number("reorder_point")
    )
    trigger = (
        pl.when(unstocked())
        .then(pl.lit("is short, and the item is not stocked"))
        .otherwise(trigger)
    )
    position = pl.format("Position {} ({})", _number("position"), parts)
    by_policy = pl.concat_str(
        pl.format("{} {}: ", position, trigger),
        _policy(),
        pl.when(col("wanted") < col("uncapped")).then(
            pl.format(", capped at {}", _number("wanted"))
        ),
        _terms(),
        pl.when(col("asked") > col("packed")).then(
            pl.format(", raised to {} for a lower price", _number("asked"))
        ),
        pl.lit("."),
        ignore_nulls=True,
    )
    own = col("asked") * (col("order_on") == 0)
    change = _number((col("quantity") - own).round(DECIMALS).abs())
    return pl.concat_str(
        pl.when(own > 0).then(by_policy).otherwise(pl.format("{} needs no order today.", position)),
        pl.when(own > 0, col("turn") > 0).then(pl.lit("It would not last until its own turn.")),
        pl.when(col("quantity") > own).then(
            pl.format("{} more fill the supplier's order.", change)
        ),
        pl.when(col("quantity") < own).then(
            pl.format("{} are left out. {}", change, why_left_out())
        ),
        pl.when(col("too_late") > 0).then(
            pl.format(
                "{} on order come too late to count: order this, or have those brought forward.",
                _number("too_late"),
            )
        ),
        separator=" ",
        ignore_nulls=True,
    )


def why_left_out() -> pl.Expr:
    short = pl.format("{} has too little for all its transfers.", "supplied_by")
    least = pl.lit("The supplier's minimum is beyond the budget, or buys less service than others.")
    by_budget = pl.when("under_minimum").then(least)
    return pl.coalesce(short, by_budget, pl.lit("The budget buys more service elsewhere."))


def _less(name: str, words: str) -> pl.Expr:
    return pl.when(col(name) > 0).then(pl.format(f" - {{}} {words}", _number(name)))


def _policy() -> pl.Expr:
    lots, lot = (col("uncapped") / col("order_quantity")).round(), _number("order_quantity")
    return (
        pl.when(unstocked())
        .then(pl.format("{} to cover it", _number("uncapped")))
        .when(col("order_up_to").is_not_null())
        .then(pl.format("{} to reach {}", _number("uncapped"), _number("order_up_to")))
        .when(col("order_quantity") == 1)
        .then(pl.format("{} to get above it", _number("uncapped")))
        .when(lots == 1)
        .then(pl.format("1 lot of {} to get above it", lot))
        .otherwise(pl.format("{} lots of {} to get above it", _number(lots), lot))
    )


def _terms() -> pl.Expr:
    quantity, pack = _number("packed"), _number("lot_size")
    return (
        pl.when(col("packed") == col("wanted"))
        .then(None)
        .when(col("wanted") < col("min_order"))
        .then(pl.format(", raised to {} for the minimum of {}", quantity, _number("min_order")))
        .otherwise(pl.format(", rounded to {} for whole packs of {}", quantity, pack))
    )


def _number(value: str | pl.Expr) -> pl.Expr:
    return quantity_text(col(value) if isinstance(value, str) else value)
