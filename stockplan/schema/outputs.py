"""The tables that a plan holds."""

from stockplan.schema.fields import Field
from stockplan.schema.inputs import DESCRIPTION, ITEM, KEY, LOCATION, Table

_GROUP = Field("group", "text", "The item group.")
_MODEL = Field("model", "text", "The group's model.")
_METHOD = Field(
    "forecast_method", "text", "The method; under `auto`, the one with most weight; or `given`."
)
_MAD = Field("mad", "number", "Smoothed absolute error of the forecast for one period.")
_APPROXIMATE = Field(
    "approximate_fill_rate", "number", "With `rental`: what the loss-network approximation gives."
)

_RUNNING = Field(
    "running_stock_value",
    "number",
    "`stock_value` with what a running warehouse still holds from earlier, higher levels.",
)
_CURRENT = (
    Field("current_fill_rate", "number", "What the ERP's present levels give, if they are known."),
    Field("current_stock_value", "number", "What they hold."),
)

PARAMETERS = Table(
    "parameters",
    (
        Field("plan_id", "text", "The plan that this row belongs to."),
        ITEM,
        LOCATION,
        _GROUP,
        _MODEL,
        Field("policy", "text", "How orders are sized."),
        Field("reorder_point", "number", "Order when the inventory position is at or below this."),
        Field("order_quantity", "number", "With `lots`: order the fewest of these that suffice."),
        Field("order_up_to", "number", "With other policies: raise the position to this."),
        Field("order_cap", "number", "Largest order, where the policy has one."),
        Field("review_days", "number", "Days between chances to order."),
        Field("lead_time_days", "number", "Days from order to stock."),
        Field(
            "safety_stock",
            "number",
            "Reorder point (base stock: the order-up-to level) less mean demand over lead time "
            "plus review. May be negative.",
        ),
        Field("demand_per_day", "number", "Mean daily demand over lead time plus review."),
        Field("demand_sd_per_day", "number", "Deviation over that time, divided by its root."),
        _MAD,
        _METHOD,
        Field("distribution", "text", "The distribution of demand used."),
        Field("fill_rate", "number", "Expected share of demand served from stock, as published."),
        Field(
            "on_hand",
            "number",
            "Expected units in stock. Under periodic review it is the mean of a delivery cycle's "
            "two ends, which at long reviews can be well above the average over time.",
        ),
        Field("stock_value", "number", "`unit_cost` x `on_hand`."),
        Field("evaluation", "text", "How those were found, where a model has several ways."),
        Field("capacity_used", "number", "Model `bin`: the units planned for, given or chosen."),
        Field("mean_loan_days", "number", "With `rental`: mean days from lending to return."),
        _APPROXIMATE,
        Field("long_run_level", "number", "With `contract`: the level if scored in the long run."),
        Field("long_run_fill_rate", "number", "With `contract`: what a long-run report will show."),
        Field("contract_saving", "number", "Stock value saved against `long_run_level`."),
        Field("contract_chance", "number", "Chance that one contract reaches the item's target."),
        Field("delay_days", "number", "In a network: mean wait for stock at `supplied_by`."),
        Field("supplied_per_day", "number", "At a warehouse: daily demand of the locations below."),
        DESCRIPTION,
        Field(
            "order_wait_days",
            "number",
            "With a reorder point below -1: mean days that the first customer who finds no stock "
            "waits before anything is ordered. The lead time comes on top.",
        ),
        Field("kept", "flag", "Whether `steady_levels` kept a level that would otherwise move."),
        Field("discontinued", "flag", "True if it is discontinued or replaced: order nothing."),
        Field("replaced_by", "text", "The last of its successors, which has its demand."),
        _RUNNING,
        *_CURRENT,
    ),
    key=KEY,
)

GROUPS = Table(
    "groups",
    (
        _GROUP,
        _MODEL,
        Field("items", "integer", "Rows of `parameters` in the group."),
        Field("target", "number", "The target fill rate, or the budget."),
        Field("fill_rate", "number", "Expected fill rate under the group's weights."),
        Field("fill_rate_by_volume", "number", "The same, weighted by units."),
        Field("fill_rate_by_turnover", "number", "The same, weighted by units x cost."),
        Field("stock_value", "number", "Expected value of the stock on hand."),
        Field("uniform_stock_value", "number", "What the same target for every item would hold."),
        Field("lower_bound", "number", "No levels meet the constraints with less stock value."),
        Field("status", "text", "`ok`, `target_not_met`, `over_budget` or `no_demand`."),
        Field("objective", "text", "The setting that `target` holds."),
        Field("reason", "text", "Why the status is not `ok`."),
        _APPROXIMATE,
        Field("contract_saving", "number", "With `contract`: the sum of the items' savings."),
        Field(
            "replayed_fill_rate",
            "number",
            "With `repair_kit`, whose `fill_rate` counts jobs: the share of real jobs finished.",
        ),
        Field("space_used", "number", "With `repair_kit`: the sum of `unit_space` x quantity."),
        Field(
            "fill_rate_low",
            "number",
            "From past errors: over `replan_days`, the fill rate by volume falls below this once "
            "in ten times. Empty without a calibrated item.",
        ),
        Field("fill_rate_high", "number", "It exceeds this once in ten times."),
        _RUNNING,
        *_CURRENT,
        Field("current_items", "integer", "The items with present levels, which those two count."),
        Field("compared_fill_rate", "number", "What this plan gives those items."),
        Field("compared_stock_value", "number", "What it holds of them."),
        Field(
            "stock_at_current_fill_rate", "number", "What it would hold for `current_fill_rate`."
        ),
    ),
    key=("group",),
)

EXCEPTIONS = Table(
    "exceptions",
    (
        Field("item", "text", "The item; empty when the row is about a whole group."),
        LOCATION,
        _GROUP,
        Field("kind", "text", "A short name for what was found."),
        Field("value_at_stake", "number", "Money that depends on it; the table is sorted by this."),
        Field("message", "text", "What happened, what the plan did about it, what to check."),
    ),
)

SCORECARD = Table(
    "scorecard",
    (
        _GROUP,
        Field("start", "date", "The first day of the replay."),
        Field("end", "date", "The day after its last."),
        Field("plans", "integer", "The plans that were in force in that time."),
        Field("items", "integer", "The items that were scored."),
        Field("promised_fill_rate", "number", "What those plans expected, by volume."),
        Field("delivered_fill_rate", "number", "The share of units that the replay served."),
        Field("recent_fill_rate", "number", "The same over the last `replan_days`."),
        Field("fill_rate_low", "number", "The mean of the plans' lower bounds."),
        Field("fill_rate_high", "number", "The mean of their upper bounds."),
        Field(
            "verdict",
            "text",
            "`below` if either fill rate is under the range, `above` if both are over it, else "
            "`within`. Without a range, the promise is held against a 95% interval.",
        ),
        Field("promised_stock_value", "number", "The stock value that the plans expected."),
        Field("stock_value", "number", "The mean stock value in the replay."),
        Field("forecast_bias", "number", "Forecast over demand, less 1."),
        Field("demand", "number", "The units that were scored."),
        Field("demand_without_level", "number", "Units of items that had no level yet."),
        Field("observed_stock_value", "number", "The mean value in the loads of `stock`."),
        Field("observed_stockouts", "number", "The mean share of stocked items with none on hand."),
        Field("stock_counts", "integer", "The days for which stock was loaded."),
    ),
    key=("group",),
)

FORECASTS = Table(
    "forecasts",
    (
        ITEM,
        LOCATION,
        _METHOD,
        Field("pattern", "text", "smooth, erratic, intermittent, lumpy or none."),
        Field("periods", "integer", "Periods of known demand that the forecast rests on."),
        Field("forecast", "number", "Demand expected in the next period."),
        Field("level", "number", "Smoothed level; in Croston and SBA, the size of a demand."),
        Field("trend", "number", "Change of the level per period."),
        Field("season", "number", "Mean seasonal index over lead time plus review."),
        Field("interval", "number", "Smoothed number of periods between demands."),
        Field("periods_since_demand", "integer", "Periods since the last demand."),
        _MAD,
        Field("squared_error", "number", "Smoothed squared error of the forecast for one period."),
        Field("mean_error", "number", "Smoothed error; positive when demand ran above forecast."),
        Field("alpha", "number", "The level's smoothing constant, as used."),
        Field("unit_cost", "number", "The cost used, given or assumed."),
        Field("lead_time_demand", "number", "Mean demand over the lead time."),
        Field("lead_time_demand_sd", "number", "Its standard deviation."),
        Field("cover_demand", "number", "Mean demand over lead time plus review."),
        Field("cover_demand_sd", "number", "Its standard deviation."),
        Field("abc", "text", "A, B or C, by the value of a year's demand."),
        Field("lead_time_sd_days", "number", "Standard deviation of the lead time, as used."),
        Field("lead_time_source", "text", "`given`, `default`, `receipts`, `blend` or `supplier`."),
        Field("receipts", "integer", "The item's own receipts that were counted."),
    ),
    key=KEY,
)

SUPPLIERS = Table(
    "suppliers",
    (
        Field("supplier", "text", "A supplier that has an `ordering_cost` in the settings."),
        Field("items", "integer", "Rows of `parameters` that follow its order cycle."),
        Field("ordering_cost", "number", "Cost of an order as a whole."),
        Field("method", "text", "`iterative`, `powers_of_two` or `periodic`."),
        Field("base", "text", "`free`, `days` or `weeks`."),
        Field("base_days", "number", "Days between orders; `review_days` are multiples of it."),
        Field(
            "cost",
            "number",
            "Yearly cost of orders and cycle stock; with `periodic`, of all stock and backorders.",
        ),
        Field("lower_bound", "number", "No way of ordering costs less. Empty with `periodic`."),
    ),
    key=("supplier",),
)

QUANTILES = {"q05": 0.05, "q50": 0.5, "q95": 0.95}

# Many times larger than the others, so it is only a file, and not among the warehouse's tables.
PERIOD_FORECASTS = Table(
    "period_forecasts",
    (
        ITEM,
        LOCATION,
        Field("period_start", "date", "The period's first day. Empty without an as-of date."),
        Field("ahead", "integer", "1 for the period that holds the as-of date, 2 for the next."),
        Field("mean", "number", "Demand expected in the period, with trend, season and overrides."),
        Field("sd", "number", "Its standard deviation, the forecast's own error included."),
        *(
            Field(name, "number", f"Demand is at most this with a chance of {chance:.0%} or more.")
            for name, chance in QUANTILES.items()
        ),
    ),
    key=(*KEY, "ahead"),
)

OUTPUT_TABLES = {
    table.name: table for table in (PARAMETERS, GROUPS, EXCEPTIONS, FORECASTS, SUPPLIERS)
}
