"""Each item's levels beside the terms on which it is bought."""

import polars as pl

from stockplan.result import TERMS, Plan
from stockplan.schema.frames import model_has
from stockplan.schema.inputs import KEY

col = pl.col
STOCK_FIGURES = ("on_hand", "on_order", "backorders")


def levels_and_terms(plan: Plan) -> pl.DataFrame:
    """`parameters` with `unit_cost`, `lead_time_sd_days` and the `TERMS`.

    `order_up_to` is null under `lots`. A term that the plan does not know is null.
    """
    rows = plan.parameters
    known = plan.details.items if plan.details else pl.DataFrame()
    if plan.details is None and plan.terms is not None:
        known = rows.select(KEY).join(
            plan.terms, KEY, "left", nulls_equal=True, maintain_order="left"
        )
    return rows.with_columns(
        *plan.forecasts.select("unit_cost", "lead_time_sd_days"),
        *(known[n] if n in known else pl.lit(None, kind).alias(n) for n, kind in TERMS.items()),
        col("discontinued").fill_null(False),
        order_up_to=pl.when(col("policy").ne_missing("lots")).then("order_up_to"),
    )


def unstocked() -> pl.Expr:
    """Whether an item is bought only for backorders."""
    top = pl.coalesce("order_up_to", col("reorder_point") + col("order_quantity"))
    return (col("reorder_point") == -1) & (top == 0)


def fixed_size() -> pl.Expr:
    """Whether a row is a bin, a van or a fleet, which holds no more for a date or a price."""
    return model_has(lambda m: m.keeps_capacity or m.stock_is_lent or m.serves != "units")
