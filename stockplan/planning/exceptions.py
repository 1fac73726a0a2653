"""What a planner should look at: each odd item, what the plan did about it, what to check."""

from typing import NamedTuple

import polars as pl

from stockplan.planning.forecast import SHORT_HISTORY
from stockplan.settings.definitions import PERIOD_DAYS
from stockplan.tables.outputs import EXCEPTIONS
from stockplan.tables.schema import complete

col = pl.col
_ESTIMATED = col("forecast_method") != "given"
_SELLING = col("demand_per_day") > 0
_SOLD = _ESTIMATED & (col("demands") > 0)
_STOCK = col("stock_value")
# What the item used to sell over lead time plus review.
_USUAL = col("usual_rate") * (col("lead_time_days") + col("review_days")) * col("unit_cost")
# Unmatched returns below this share of an item's sales appear only among the assumptions.
_NOTABLE_RETURNS = 0.25


class Rule(NamedTuple):
    """Rows that meet `condition` get this exception."""

    kind: str
    condition: pl.Expr
    message: pl.Expr
    value_at_stake: pl.Expr = _STOCK


def find_exceptions(rows: pl.DataFrame, groups: pl.DataFrame, period: str) -> pl.DataFrame:
    """The `exceptions` table, most money first. `rows` holds every column of the stages."""
    rules = (*_history_rules(period), *_cost_rules(), *_setting_rules())
    if "forecast_fallback" in rows:
        fallback = col("forecast_fallback")
        rules = (*rules, Rule("forecast_fallback", fallback.is_not_null(), fallback))
    found = [
        rows.lazy()
        .filter(rule.condition)
        .select(
            "item",
            "location",
            "group",
            kind=pl.lit(rule.kind),
            value_at_stake=rule.value_at_stake,
            message=rule.message,
        )
        for rule in rules
    ]
    parts = [*pl.collect_all(found), *_group_exceptions(rows, groups)]
    if "uncalibrated" in rows:
        parts.append(_uncalibrated(rows))
    table = pl.concat([complete(EXCEPTIONS, part) for part in parts])
    order = ("value_at_stake", "group", "item", "location", "kind")
    return table.sort(order, descending=[True, False, False, False, False])


def number(value: pl.Expr) -> pl.Expr:
    """A figure as a person would write it."""
    rounded = pl.when(value.abs() >= 100).then(value.round()).otherwise(value.round_sig_figs(3))
    return rounded.cast(pl.String).str.strip_suffix(".0")


def _history_rules(period: str) -> tuple[Rule, ...]:
    periods = pl.format(f"{{}} {period}{{}}", "periods", _plural("periods"))
    forecast = pl.format(f"{{}} a {period}", number(col("demand_per_day") * PERIOD_DAYS[period]))
    short = col("periods") < SHORT_HISTORY
    at_stake = pl.max_horizontal(_STOCK, _USUAL)
    sold = col("usual_rate") * col("periods") * PERIOD_DAYS[period]
    in_a_year = col("level") + col("trend") * 365 / PERIOD_DAYS[period]
    falls = col("falling") | ((col("trend") < 0) & (in_a_year < 0.5 * col("level").clip(0)))
    silent = col("overdue") & (col("demands") > 1)
    return (
        Rule(
            "no_demand",
            ~_SELLING & ~_SOLD,
            pl.lit(
                "No demand is known, so the item is not stocked: it is ordered only for a waiting "
                "customer. If it is new, give it a demand_per_day."
            ),
        ),
        Rule(
            "single_sale",
            _SOLD & (col("demands") == 1) & ~col("from_part"),
            pl.format(
                f"It sold in only one {period} of {{}}, so the forecast of {{}} rests on that. "
                "Check that the item should be stocked.",
                "periods",
                forecast,
            ),
        ),
        Rule(
            "short_history",
            _SOLD & col("from_part"),
            pl.format(
                f"It sold only in a {period} that the history covers in part, so the forecast of "
                "{} rests on that. Check it, or give the item a demand_per_day.",
                forecast,
            ),
        ),
        Rule(
            "short_history",
            _SOLD & short & (col("demands") > 1) & ~col("from_part"),
            pl.format(
                "The history is only {}, so the plan allows for the forecast error of a typical "
                "item. Check the forecast of {}.",
                periods,
                forecast,
            ),
        ),
        Rule(
            "constant_demand",
            _SOLD & col("constant") & ~short,
            pl.format(
                "Demand was the same in each of {}, so the plan holds next to no safety stock. "
                "Check that these are real sales, not a budget.",
                periods,
            ),
        ),
        Rule(
            "falling_trend",
            _SOLD & falls & ~silent,
            pl.format(
                "Demand is falling. The plan expects {}, by {}, and never less than zero. Check "
                "whether the item is being phased out.",
                forecast,
                "forecast_method",
            ),
            at_stake,
        ),
        Rule(
            "dying",
            _SOLD & (silent | (~_SELLING & (col("demands") > 1) & ~falls)),
            pl.format(
                f"Nothing has sold for {{}} {period}{{}}, which is unusual for this item. The plan "
                "expects {}. Check whether it is discontinued or out of stock.",
                "periods_since_demand",
                _plural("periods_since_demand"),
                forecast,
            ),
            at_stake,
        ),
        Rule(
            "high_level",
            _SOLD & ~short & (col("reorder_point") > pl.max_horizontal(sold, 20)),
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
            _SOLD & (col("unknown_tail") >= 3),
            pl.format(
                f"Demand is unknown for the last {{}} {period}s, so the forecast of {{}} rests on "
                "the time before. Check that it still holds.",
                number(col("unknown_tail")),
                forecast,
            ),
        ),
        Rule(
            "fractional_demand",
            _SOLD & col("fractional"),
            pl.format(
                "Demand comes in fractions, so the plan uses the {} distribution. Check that "
                "lot_size is in the same unit; whole_units = false allows fractional levels.",
                "distribution",
            ),
        ),
        Rule(
            "unmatched_return",
            _SOLD & (col("unmatched_returns") > _NOTABLE_RETURNS * sold),
            pl.format(
                "Negative lines of {} units in all match no earlier sale, so they are left out. "
                "They may be stock corrections, or returns of sales before the history.",
                number(col("unmatched_returns")),
            ),
            pl.min_horizontal(col("unmatched_returns") * col("unit_cost"), _STOCK),
        ),
    )


def _cost_rules() -> tuple[Rule, ...]:
    source = col("cost_source")
    best_known = pl.when(source == "given").then(2).when(source == "price").then(1).otherwise(0)
    return (
        Rule(
            "zero_cost",
            _SELLING & (col("unit_cost") == 0),
            pl.lit(
                "The unit_cost is 0, so its stock cannot be weighed against that of other items. "
                "It gets the target fill rate and no more. Check the cost."
            ),
        ),
        # Where a whole group lacks costs, one row for the group says so.
        Rule(
            "assumed_cost",
            _SELLING & (best_known < best_known.max().over("group")),
            pl.format(
                "No unit_cost is given, so the plan uses {}{}. Add the cost to the items table.",
                number(col("unit_cost")),
                pl.when(source == "price").then(pl.lit(", its median price")).otherwise(pl.lit("")),
            ),
        ),
        Rule(
            "assumed_weight",
            _SELLING & (col("weights") == "custom") & col("weight").is_null(),
            pl.lit("No weight is given, so the plan uses the median of its group. Add the weight."),
        ),
    )


def _setting_rules() -> tuple[Rule, ...]:
    asked = col("asked_distribution")
    packed = (col("lot_size") > 1) | (col("min_order") > 1) | (col("ordering_cost") > 0)
    return (
        Rule(
            "other_distribution",
            _SELLING & (asked != "auto") & (asked != col("distribution")),
            pl.format(
                "The {} distribution cannot describe a fractional lot or, if it is Poisson, a "
                "varying lead time. The plan uses {}. Check lot_size and lead_time_sd_days.",
                asked,
                "distribution",
            ),
        ),
        Rule(
            "large_orders",
            _SELLING & col("undershoots"),
            pl.format(
                "With continuous review, the {} distribution assumes a steady trickle of demand. "
                "This item varies too much for that, so the fill rate is overstated. Set "
                "review_days to the real time between checks, such as 1.",
                "distribution",
            ),
        ),
        Rule(
            "lot_ignored",
            _SELLING & (col("policy") == "base_stock") & packed,
            pl.lit(
                "Base stock orders exactly what was sold, so lot_size, min_order and ordering_cost "
                'are not used. Set policy = "lots" if they matter.'
            ),
        ),
        Rule(
            "above_cap",
            _SELLING & (col("fill_rate") > col("max_fill_rate") + 1e-9),
            pl.format(
                "The lowest level that reaches the item's floor or target gives a fill rate of {}, "
                "above max_fill_rate. The plan keeps that level. Check the floor and the cap.",
                col("fill_rate").round(4),
            ),
        ),
    )


def _group_exceptions(rows: pl.DataFrame, groups: pl.DataFrame) -> list[pl.DataFrame]:
    unmet = groups.filter(col("status").is_in(["target_not_met", "over_budget"]))
    weight = pl.when(col("weights") == "custom").then("weight").otherwise("unit_cost")
    facts = (
        rows.filter(_SELLING)
        .group_by("group")
        .agg(
            no_costs=(col("cost_source") != "given").all(),
            priced=(col("cost_source") == "price").any(),
            no_weights=col("weights").first().is_in(["custom", "turnover"]) & ~(weight > 0).any(),
        )
    )
    facts = facts.join(groups.select("group", value_at_stake=_STOCK), on="group")
    used = pl.when("priced").then(pl.lit("median selling prices")).otherwise(pl.lit("a cost of 1"))
    return [
        unmet.select("group", kind="status", value_at_stake=_STOCK, message="reason"),
        facts.filter("no_costs").with_columns(
            kind=pl.lit("assumed_cost"),
            message=pl.format(
                "No item of the group has a unit_cost, so the plan uses {}. Costs decide where "
                "stock is cheapest to hold: add them to the items table.",
                used,
            ),
        ),
        facts.filter("no_weights").with_columns(
            kind=pl.lit("assumed_weight"),
            message=pl.lit("All weights are 0, so the items count by volume. Check the weights."),
        ),
    ]


def _uncalibrated(rows: pl.DataFrame) -> pl.DataFrame:
    affected = rows.filter("uncalibrated", _SELLING).group_by("group")
    return affected.agg(items=pl.len(), value_at_stake=_STOCK.sum()).with_columns(
        kind=pl.lit("uncalibrated"),
        message=pl.format(
            "The history is too short to calibrate {} item{}, so the plan uses the textbook "
            "deviation, which tends to promise too much. Load a longer history if there is one.",
            "items",
            _plural("items"),
        ),
    )


def _plural(name: str) -> pl.Expr:
    return pl.when(col(name) == 1).then(pl.lit("")).otherwise(pl.lit("s"))
