"""The columns that pass between the stages, each with its one meaning.

A stage adds columns and never gives one another meaning. It ends by calling `declared`, so a column
that is missing here, or one that it promises and leaves out, stops the run. Quantities are in
units. "Cover" is the protection interval: lead time plus review.

Beside these, a column `exception:KIND` holds the message for each item that gets that exception,
and `group_exception:KIND` one for the whole group.
"""

from collections.abc import Mapping
from typing import NamedTuple

import polars as pl

from stockplan.schema.inputs import ITEMS
from stockplan.schema.outputs import PARAMETERS
from stockplan.support.words import some

_EXCEPTIONS = ("exception:", "group_exception:")


class Column(NamedTuple):
    """An `optional` column is there only in the plans that need it."""

    meaning: str
    optional: bool = False


def _always(**meanings: str) -> dict[str, Column]:
    return {name: Column(meaning) for name, meaning in meanings.items()}


def _optional(**meanings: str) -> dict[str, Column]:
    return {name: Column(meaning, optional=True) for name, meaning in meanings.items()}


# What the overrides do, as means over the days of the lead time and of the cover. Null without any.
_OVERRIDE_MEANS = {
    "free": "share of days without a given rate",
    "scaled": "factor on the days without a given rate",
    "scaled2": "square of the factor on those days",
    "held": "factor on the days with a given rate",
    "held2": "square of the factor on those days",
    "set": "given rate times its factor",
    "set2": "given rate times the square of its factor",
}

PREPARED = (
    # The items table, with every setting filled in from the group or the defaults.
    _always(**{column.name: column.meaning for column in ITEMS.columns})
    | _always(
        listed="Whether the items table has the item.",
        own_group="Whether the items table gives its group.",
        own_target="The `target_fill_rate` in its own row.",
        own_objective="The other objectives in its own row, by name.",
        own_lead_time="The `lead_time_days` in its own row.",
        own_review="Whether its own row gives `review_days`.",
        cost_source="Where `unit_cost` is from: `given`, `price` or `one`.",
        lead_time_assumed="Whether the lead time is the built-in default.",
        review_assumed="Whether the review interval is the default of one period.",
        abc="A, B or C, by the value of a year's demand.",
    )
    | _always(
        unmatched_returns="Units of negative lines that match no sale.",
        corrections="Units left out as stock corrections.",
        from_part="Whether it sold only in a period that the history covers in part.",
    )
    | _always(
        receipts="Its own receipts that were counted.",
        absurd_receipts="Its receipts that were left out as mistyped.",
        measured_lead_time="Mean days that its receipts took.",
        stated_lead_time="The lead time that the user gave, in days.",
        lead_time_source="Where `lead_time_days` is from.",
    )
    | _always(
        upstream_days="In a network, the lead times of the locations above it; otherwise 0.",
        shared_error="In a network, the correlation of the errors at its locations; otherwise 0.",
    )
    | _always(
        pinned="The reorder point that an override sets on the as-of date.",
        override_rate="The demand a day that an override sets on the as-of date.",
        override_notes="A sentence on each of its overrides.",
        **{
            f"{span}_{name}": f"Over the {span}, the mean {meaning}."
            for span in ("lead", "cover")
            for name, meaning in _OVERRIDE_MEANS.items()
        },
    )
    | _optional(
        campaigns_ahead="Each coming stretch of marked days: `start` and `stop` in days from the "
        "as-of date, `lift`, and `variance` relative to its squared demand.",
        past_campaigns="Its own past stretches of marked days that the lift was learnt from.",
        unmarked_campaign="A run that looks like one: `from`, `to`, its `periods`, the periods "
        "`since`, and the demand a period that was `sold` in it and is `usual` around it.",
        unmarked_stockout="The same for a run that looks like a stock-out.",
        past_lift="Their mean lift.",
    )
    | _optional(
        cycle_multiple="It is in every so many orders of its supplier's cycle.",
        cycle_method="How that cycle was found.",
        cycle_base_days="Days between the supplier's orders.",
        cycle_cost="Yearly cost of the whole cycle.",
        cycle_lower_bound="No cycle costs less a year.",
        line_cost="The cost of its line in the supplier's order.",
        price_breaks="Its price list, as `purchasing.prices.BREAKS`.",
        calendar_days="The part of `lead_time_days` that closures and weekends have added.",
    )
)

# What the replay of past plans has shown. Null for an item whose variance is not calibrated.
RELIABILITY = _always(
    variance_at_low_target="The variance to plan with for a target of 90%, over that for 95%.",
    variance_at_high_target="The same for 98%.",
    shortage_excess="The shortage to expect, over the promised one.",
    unstocked_share="The share of demand that new items, or those taken for dead, are short.",
    shortage_clustering="Variance of its shortage, over the mean times the length of its tail.",
    shared_shortage_cv="Coefficient of variation of the shortage that hits all items at once.",
    running_stock_ratio="The stock held, with what is left from higher levels, over `on_hand`.",
)

FORECAST = (
    RELIABILITY
    |
    # What the models plan for.
    _always(
        lead_rate="Mean demand a day over the lead time.",
        cover_rate="Mean demand a day over the cover.",
        lead_variance_rate="Variance of demand over the lead time, per day.",
        cover_variance_rate="Variance of demand over the cover, per day.",
        weekday_variance_rate="The part of both variances that stands for the swing of the week.",
        fractional="Whether the history holds fractions of a unit.",
    )
    | _optional(
        campaign_lift="The factor by which campaigns have raised `cover_rate`.",
        unlifted="The four rates above, without the campaigns.",
    )
    # The state of the method; null where the demand is given.
    | _always(
        forecast_method="The method that was used, or `given`.",
        forecast_fallback="Why that is not the one that was asked for.",
        uncalibrated="Whether calibration was asked for and not possible.",
        next_period_demand="Demand expected in the next period.",
        level="Smoothed level; in Croston and SBA, the size of a demand.",
        base_rate="Demand in the last period, smoothed and free of season.",
        trend="Change of that rate per period.",
        season="Mean seasonal index over the cover.",
        next_season="The seasonal index of the next period; null without a season.",
        interval="Smoothed number of periods between demands.",
        alpha_used="The level's smoothing constant.",
    )
    # Errors one period ahead.
    | _always(
        mad="Smoothed absolute error.",
        squared_error="Smoothed squared error.",
        mean_error="Smoothed error; positive when demand ran above forecast.",
        last_demand="Demand in the last period.",
        last_error="The error in that period.",
        previous_mad="`mad` before that period.",
    )
    # The shape of the history.
    | _always(
        pattern="smooth, erratic, intermittent, lumpy or none.",
        periods="Periods of known demand.",
        demands="Those of them with any demand.",
        periods_since_demand="Periods since the last demand.",
        unknown_tail="Periods of unknown demand at the end.",
        usual_rate="Mean demand a day over the whole history.",
        constant="Whether demand was the same in every period.",
        overdue="Whether the silence since the last demand is unusual for the item.",
        falling="Whether demand has fallen sharply.",
        largest_demand="The largest demand of a period.",
        largest_demand_on="The day on which that period began.",
        second_largest_demand="The next largest.",
    )
)

# Where there is a previous plan. Null for a new item, and without `steady_levels`.
PREVIOUS = _always(
    previous_point="Its reorder point.",
    previous_top="Its reorder point plus lot, or its order-up-to level; 0 if it was not stocked.",
    previous_lot="The distance from its reorder point to that; null if it was not stocked.",
)

# What a model returns for each item: any columns of `parameters`, and these.
LEVELS = (
    _optional(**{column.name: column.meaning for column in PARAMETERS.columns})
    | _always(
        row="The item's place in the whole plan.",
        reorder_point="Order at or below this inventory position.",
        fill_rate="Expected share of demand served from stock.",
        on_hand="Expected units in stock.",
    )
    | _optional(
        cover_rate="Mean demand a day, where the model finds it and not the forecast.",
        capped="Whether `max_fill_rate` keeps the item below its own target.",
    )
)


def declared(frame: pl.DataFrame, columns: Mapping[str, Column]) -> pl.DataFrame:
    """`frame`, if it has the declared columns and no others. Anything else is a fault of ours."""
    present = {name for name in frame.columns if not name.startswith(_EXCEPTIONS)}
    promised = {name for name, column in columns.items() if not column.optional}
    for names, fault in ((present - set(columns), "not declared"), (promised - present, "missing")):
        if names:
            raise RuntimeError(f"the columns {some(sorted(names))} are {fault}: see {__name__}.")
    return frame
