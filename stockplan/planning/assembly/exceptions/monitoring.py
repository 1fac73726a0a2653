"""The demand check (2.57) and the bias check (2.59) of Axsäter (2006, section 2.11).

Both are written as products, since MAD may be zero. The book's thresholds assume normal errors, so
they are raised for counts of a few units and for intermittent demand. The demand check sees only
the last period, so a third check looks for one period that dwarfs all others. Two more report the
runs that `forecasting.episodes` takes for a campaign or a stock-out.
"""

import math

import polars as pl

from stockplan.planning.assembly.exceptions.rule import SOLD, Rule, found_by
from stockplan.planning.forecast.stage import SHORT_HISTORY
from stockplan.schema.settings import PERIOD_DAYS
from stockplan.support.column_words import number

col = pl.col
_DEMAND_LIMIT = 4  # the book's k1
# The book's k2 at a smoothing constant of 0.1, raised from 0.5 as it advises for too many signals.
_BIAS_LIMIT, _HIGHEST_BIAS_LIMIT = 0.7, 0.95
# An outlier is this many times the next largest period, or this many units if that is more.
_OUTLIER_TIMES, _OUTLIER_UNITS = 5, 20
_SPORADIC = col("pattern").is_in(["intermittent", "lumpy"])


def alerts(rows: pl.DataFrame, period: str, most: int) -> list[pl.DataFrame]:
    """For each check the `most` items with the most money at stake, and one row for the rest."""
    parts = []
    for rule in _rules(period, "unmarked_campaign" in rows):
        found = found_by(rule, rows).collect()
        found = found.sort("value_at_stake", descending=True, maintain_order=True)
        parts.append(found.head(most))
        if found.height > most > 0:
            rest = found["value_at_stake"][most:]
            message = (
                f"The {rule.kind.replace('_', ' ')} also flags {rest.len():,} more, with "
                f"{rest.sum():,.0f} at stake in all. Raise max_alerts to list them."
            )
            row = {"kind": rule.kind, "value_at_stake": rest[0], "message": message}
            parts.append(pl.DataFrame([row]))
    return parts


def _rules(period: str, has_history: bool) -> tuple[Rule, ...]:
    days = PERIOD_DAYS[period]
    last, error, bias = col("last_demand"), col("last_error"), col("mean_error")
    expected = (last - error).clip(0)
    checked = SOLD & (col("periods") >= SHORT_HISTORY) & (col("unknown_tail") == 0)

    # By chance a slow mover's MAD can fall far below that of Poisson demand.
    counted = pl.when("fractional").then(0.0).otherwise((2 / math.pi * expected.clip(1)).sqrt())
    noise = pl.max_horizontal("previous_mad", pl.when(expected < 30).then(counted))
    # Between zeros any sale is a large error, so it must also dwarf the item's earlier sales.
    earlier_size = (col("usual_rate") * days * col("periods") - last) / (col("demands") - 1)
    dwarfs = (col("demands") > 3) & (last > _DEMAND_LIMIT * earlier_size)
    surprise = (error.abs() > _DEMAND_LIMIT * noise + 1e-9 * expected) & (~_SPORADIC | dwarfs)
    surprise = (checked & surprise & col("previous_mad").is_not_null()).fill_null(False)

    # The deviation of a smoothed mean of independent errors grows with this root.
    gain = (col("mad_alpha") / (2 - col("mad_alpha")) * 19).sqrt()
    limit = (_BIAS_LIMIT * gain).clip(upper_bound=_HIGHEST_BIAS_LIMIT)
    # A run of zeros is normal for an intermittent item, and a long one is reported as `dying`.
    one_sided = pl.when(_SPORADIC).then((bias > 0) & (col("demands") > 3)).otherwise(True)
    notable = bias.abs() > 0.05 * col("forecast")
    biased = checked & (bias.abs() > limit * col("mad")) & one_sided & notable & ~col("overdue")
    cover_periods = (col("lead_time_days") + col("review_days")) / days

    largest, second = col("largest_demand"), col("second_largest_demand")
    apart = largest > (_OUTLIER_TIMES * second).clip(_OUTLIER_UNITS)
    outlier = SOLD & (col("demands") > 3) & apart & ~(surprise & (last == largest))
    return (
        *(_episode_rules(period, surprise, outlier) if has_history else ()),
        Rule(
            "demand_check",
            surprise,
            pl.format(
                f"Demand in the last {period} was {{}}, against a forecast of {{}} and a usual "
                "error of {}. The plan takes it as real. Check it; if it was a campaign, mark "
                "its dates in the campaigns table.",
                number(last),
                number(expected),
                number(col("previous_mad")),
            ),
            error.abs() * col("unit_cost"),
        ),
        Rule(
            "bias_check",
            biased & ~surprise,
            pl.format(
                f"Demand keeps running {{}} the forecast, by about {{}} a {period}. The forecast "
                "is now {} and may still lag. Check whether demand has shifted; if so, override "
                "demand_per_day.",
                pl.when(bias > 0).then(pl.lit("above")).otherwise(pl.lit("below")),
                number(bias.abs()),
                number(col("forecast")),
            ),
            bias.abs() * cover_periods.clip(1) * col("unit_cost"),
        ),
        Rule(
            "outlier_check",
            outlier,
            pl.format(
                f"Demand in the {period} of {{}} was {{}}, and never more than {{}} in any other. "
                "The plan takes it as real, which raises the level. If it is a mistake, load the "
                "right figure; if it will not recur, mark it as a one-off (a demand_factor).",
                "largest_demand_on",
                number(largest),
                number(second),
            ),
        ),
    )


def _episode_rules(period: str, surprise: pl.Expr, outlier: pl.Expr) -> tuple[Rule, ...]:
    """A single period that another check reports is left to it."""

    def about(name: str, cure: str) -> tuple[pl.Expr, pl.Expr, pl.Expr]:
        run = col(name).struct.field
        single = run("periods") == 1
        told = (surprise & (run("since") == 0)) | (
            outlier & (col("largest_demand_on") == run("from"))
        )
        message = pl.format(
            f"In the {{}} {period}{{}} from {{}} to {{}}, demand was {{}} a {period}, against {{}} "
            f"around that time. {cure}",
            run("periods"),
            pl.when(single).then(pl.lit("")).otherwise(pl.lit("s")),
            run("from"),
            run("to"),
            number(run("sold")),
            number(run("usual")),
        )
        units = (run("sold") - run("usual")).abs() * run("periods")
        return SOLD & col(name).is_not_null() & ~(single & told), message, units * col("unit_cost")

    campaign = (
        "The plan takes it as ordinary demand, which raises the level. If it was a campaign, mark "
        "those dates in the campaigns table, or enter a demand_factor for them."
    )
    stockout = (
        "The plan takes it as ordinary demand, which lowers the forecast. If the item was out of "
        f"stock, load the demand again with in_stock false for those {period}s."
    )
    return (
        Rule("unmarked_campaign", *about("unmarked_campaign", campaign)),
        Rule("unmarked_stockout", *about("unmarked_stockout", stockout)),
    )
