"""Costs and settings that are missing, or that the plan could not follow."""

import polars as pl

from stockplan.planning.exceptions.rule import SELLING, Rule
from stockplan.planning.wording import number

col = pl.col


def cost_rules() -> tuple[Rule, ...]:
    source = col("cost_source")
    best_known = pl.when(source == "given").then(2).when(source == "price").then(1).otherwise(0)
    return (
        Rule(
            "zero_cost",
            SELLING & (col("unit_cost") == 0),
            pl.lit(
                "The unit_cost is 0, so its stock cannot be weighed against that of other items. "
                "It gets the target fill rate and no more. Check the cost."
            ),
        ),
        # Where a whole group lacks costs, one row for the group says so.
        Rule(
            "assumed_cost",
            SELLING & (best_known < best_known.max().over("group")),
            pl.format(
                "No unit_cost is given, so the plan uses {}{}. Add the cost to the items table.",
                number(col("unit_cost")),
                pl.when(source == "price").then(pl.lit(", its median price")).otherwise(pl.lit("")),
            ),
        ),
        Rule(
            "assumed_weight",
            SELLING & (col("weights") == "custom") & col("weight").is_null(),
            pl.lit("No weight is given, so the plan uses the median of its group. Add the weight."),
        ),
    )


def setting_rules() -> tuple[Rule, ...]:
    asked = col("asked_distribution")
    packed = (col("lot_size") > 1) | (col("min_order") > 1) | (col("ordering_cost") > 0)
    return (
        Rule(
            "other_distribution",
            SELLING & (asked != "auto") & (asked != col("distribution")),
            pl.format(
                "The {} distribution cannot describe a fractional lot or, if it is Poisson, a "
                "varying lead time. The plan uses {}. Check lot_size and lead_time_sd_days.",
                asked,
                "distribution",
            ),
        ),
        Rule(
            "large_orders",
            SELLING & pl.any_horizontal(False, col("^undershoots$")),
            pl.format(
                "With continuous review, the {} distribution assumes a steady trickle of demand. "
                "This item varies too much for that, so the fill rate is overstated. Set "
                "review_days to the real time between checks, such as 1.",
                "distribution",
            ),
        ),
        Rule(
            "lot_ignored",
            SELLING & (col("policy") == "base_stock") & packed,
            pl.lit(
                "Base stock orders exactly what was sold, so lot_size, min_order and ordering_cost "
                'are not used. Set policy = "lots" if they matter.'
            ),
        ),
        Rule(
            "planned_alone",
            SELLING & col("supplied_by").is_not_null() & (col("model") != "network"),
            pl.format(
                "It is supplied by {}, but planned as if that never ran short, and {} does not "
                'plan for its demand. Set model = "network" for the group.',
                *("supplied_by", "supplied_by"),
            ),
        ),
        Rule(
            "above_cap",
            SELLING & col("pinned").is_null() & (col("fill_rate") > col("max_fill_rate") + 1e-9),
            pl.format(
                "The lowest level that reaches the item's floor or target gives a fill rate of {}, "
                "above max_fill_rate. The plan keeps that level. Check the floor and the cap.",
                col("fill_rate").round(4),
            ),
        ),
    )
