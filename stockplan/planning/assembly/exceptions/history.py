"""Items whose history is a weak base for a forecast."""

import polars as pl

from stockplan.planning.assembly.exceptions.rule import SELLING, SOLD, STOCK, Rule, serves_units
from stockplan.planning.forecast.stage import SHORT_HISTORY
from stockplan.schema.settings import PERIOD_DAYS
from stockplan.support.column_words import number, plural

col = pl.col
# What the item used to sell over lead time plus review.
_USUAL = col("usual_rate") * (col("lead_time_days") + col("review_days")) * col("unit_cost")
# Unmatched returns below this share of an item's sales appear only among the assumptions.
_NOTABLE_RETURNS = 0.25
# So small a share of stocked items is no assortment's, though it may be that of a few items.
_NEXT_TO_NONE, _FEWEST_ITEMS = 0.05, 10
_SUPPLIES = pl.sum_horizontal(0, pl.col("^supplied_per_day$")) > 0


def history_rules(period: str) -> tuple[Rule, ...]:
    periods = pl.format(f"{{}} {period}{{}}", "periods", plural("periods"))
    forecast = pl.format(f"{{}} a {period}", number(col("demand_per_day") * PERIOD_DAYS[period]))
    short = col("periods") < SHORT_HISTORY
    at_stake = pl.max_horizontal(STOCK, _USUAL)
    sold = col("usual_rate") * col("periods") * PERIOD_DAYS[period]
    in_a_year = col("level") + col("trend") * 365 / PERIOD_DAYS[period]
    falls = col("falling") | ((col("trend") < 0) & (in_a_year < 0.5 * col("level").clip(0)))
    silent = col("overdue") & (col("demands") > 1)
    faded = ~SELLING & ~col("overridden")
    by_hand = col("overridden") | col("pinned").is_not_null()
    return (
        Rule(
            "no_demand",
            ~SELLING & ~SOLD & ~by_hand & ~_SUPPLIES & serves_units(),
            pl.lit(
                "No demand is known, so the item is not stocked: it is ordered only for a waiting "
                "customer. If it is new, give it a demand_per_day."
            ),
        ),
        Rule(
            "single_sale",
            SOLD & (col("demands") == 1) & ~col("from_part"),
            pl.format(
                f"It sold in only one {period} of {{}}, so the forecast of {{}} rests on that. "
                "Check that the item should be stocked.",
                "periods",
                forecast,
            ),
        ),
        Rule(
            "short_history",
            SOLD & col("from_part"),
            pl.format(
                f"It sold only in a {period} that the history covers in part, so the forecast of "
                "{} rests on that. Check it, or give the item a demand_per_day.",
                forecast,
            ),
        ),
        Rule(
            "short_history",
            SOLD & short & (col("demands") > 1) & ~col("from_part"),
            pl.format(
                "The history is only {}, so the plan allows for the forecast error of a typical "
                "item. Check the forecast of {}.",
                periods,
                forecast,
            ),
        ),
        Rule(
            "constant_demand",
            SOLD & col("constant") & ~short,
            pl.format(
                "Demand was the same in each of {}, so the plan holds next to no safety stock. "
                "Check that these are real sales, not a budget.",
                periods,
            ),
        ),
        Rule(
            "falling_trend",
            SOLD & falls & ~silent,
            pl.format(
                "Demand is falling. The plan expects {}, and never less than zero. Check whether "
                "the item is being phased out.",
                forecast,
            ),
            at_stake,
        ),
        Rule(
            "dying",
            SOLD & (silent | (faded & (col("demands") > 1) & ~falls)),
            pl.format(
                f"Nothing has sold for {{}} {period}{{}}, which is unusual for this item. The plan "
                "expects {}. Check whether it is discontinued or out of stock.",
                "periods_since_demand",
                plural("periods_since_demand"),
                forecast,
            ),
            at_stake,
        ),
        Rule(
            "high_level",
            SOLD & ~short & ~by_hand & (col("reorder_point") > pl.max_horizontal(sold, 20)),
            pl.format(
                "The reorder point of {} is more than the {} units sold in the whole history, "
                "because of large, rare orders or a long lead time. Check whether such orders "
                "should be served from stock.",
                number(col("reorder_point")),
                number(sold),
            ),
        ),
        Rule(
            "unknown_demand",
            SOLD & (col("unknown_tail") >= 3),
            pl.format(
                f"Demand is unknown for the last {{}} {period}s, so the forecast of {{}} rests on "
                "the time before. Check that it still holds.",
                number(col("unknown_tail")),
                forecast,
            ),
        ),
        Rule(
            "fractional_demand",
            SOLD & col("fractional"),
            pl.format(
                "Demand comes in fractions, so the plan uses the {} distribution. Check that "
                "lot_size is in the same unit; whole_units = false allows fractional levels.",
                "distribution",
            ),
        ),
        Rule(
            "unmatched_return",
            SOLD & (col("unmatched_returns") > _NOTABLE_RETURNS * sold),
            pl.format(
                "Negative lines of {} units in all match no earlier sale, so they are left out. "
                "They may be stock corrections, or returns of sales before the history.",
                number(col("unmatched_returns")),
            ),
            pl.min_horizontal(col("unmatched_returns") * col("unit_cost"), STOCK),
        ),
    )


def little_stocked(rows: pl.DataFrame) -> Rule:
    """For the items that have demand rows and no stock, if that is nearly all of them."""
    top = pl.coalesce("order_up_to", col("reorder_point") + col("order_quantity"), 0)
    moved = (SOLD | (col("unmatched_returns") > 0)) & ~col("discontinued")
    tops = rows.filter(moved).select(top).to_series()
    stocked = int((tops > 0).sum())
    message = (
        f"Of {tops.len():,} items with demand rows, only {stocked:,} are stocked. Check "
        "the sign of the quantities, the dates, and the targets."
    )
    few = tops.len() >= _FEWEST_ITEMS and stocked <= _NEXT_TO_NONE * tops.len()
    return Rule("little_stocked", moved & (top <= 0) & few, pl.lit(message))
