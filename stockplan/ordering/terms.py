"""Each item's levels beside the terms on which it is bought."""

import polars as pl

from stockplan.result import Plan

col = pl.col


def levels_and_terms(plan: Plan) -> pl.DataFrame:
    """`parameters` with `unit_cost`, `supplier`, `supplied_by`, `lot_size` and `min_order`.

    `order_up_to` is null under `lots`. A term that the plan does not know is null.
    """
    known = plan.details.items if plan.details else pl.DataFrame()
    terms = dict.fromkeys(("supplier", "supplied_by"), pl.String()) | dict.fromkeys(
        ("lot_size", "min_order"), pl.Float64()
    )
    return plan.parameters.with_columns(
        plan.forecasts["unit_cost"],
        *(known[n] if n in known else pl.lit(None, kind).alias(n) for n, kind in terms.items()),
        order_up_to=pl.when(col("policy").ne_missing("lots")).then("order_up_to"),
    )


def unstocked() -> pl.Expr:
    """Whether an item is bought only for backorders."""
    top = pl.coalesce("order_up_to", col("reorder_point") + col("order_quantity"))
    return (col("reorder_point") == -1) & (top == 0)
