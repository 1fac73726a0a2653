"""Put the groups' results together as the tables of a plan."""

from collections.abc import Sequence

import polars as pl

from stockplan.errors import InputError
from stockplan.models.base import GroupResult
from stockplan.models.shared.demand import horizons
from stockplan.planning.assembly.checks import check_plan
from stockplan.planning.assembly.exceptions import find_exceptions
from stockplan.planning.assembly.expectations import with_expectations
from stockplan.planning.assembly.suppliers import supplier_table, unknown_suppliers
from stockplan.planning.columns import LEVELS, declared
from stockplan.planning.rows import group_setting
from stockplan.planning.state import Forecast
from stockplan.planning.targets import planned_demand
from stockplan.result import TERMS, Plan
from stockplan.schema.frames import complete, schema
from stockplan.schema.outputs import FORECASTS, GROUPS, PARAMETERS
from stockplan.support.arguments import instance_of

_REPLACEABLE = ("policy", "review_days", "lead_time_days", "cover_rate")


def assemble(forecast: Forecast, results: Sequence[GroupResult], plan_id: str) -> Plan:
    """Put the groups' levels together as a plan, list its exceptions, and check its numbers.

    Args:
        forecast: The forecast of all items.
        results: What `set_levels` gave for each group of `split_groups(forecast)`.
        plan_id: The name that the plan's rows carry.

    Returns:
        The plan, without details.

    Example:
        >>> from stockplan.planning import forecast_demand, prepare, set_all_levels, split_groups
        >>> from stockplan.settings.parse import Settings
        >>> items = pl.DataFrame({"item": ["A"], "demand_per_day": 2.0})
        >>> forecast = forecast_demand(prepare({"items": items}, Settings(), None))
        >>> plan = assemble(forecast, set_all_levels(split_groups(forecast)), "first")
        >>> plan.parameters.select("plan_id", "item").row(0)
        ('first', 'A')
    """
    instance_of(Forecast, forecast=forecast)
    if not results:
        raise InputError("results must hold the levels of every group.")
    single = [result.summary for result in results if isinstance(result.summary["group"], str)]
    bundled = [r.summary for r in results if not isinstance(r.summary["group"], str)]
    parts = [complete(GROUPS, pl.DataFrame(columns)) for columns in bundled]
    groups = pl.concat([pl.DataFrame(single, schema=schema(GROUPS)), *parts]).sort("group")
    levels = pl.concat([result.levels for result in results], how="diagonal_relaxed").sort("row")
    levels = declared(levels, LEVELS)
    if not levels["row"].equals(pl.int_range(forecast.items.height, eager=True)):
        raise RuntimeError("the groups' results do not hold exactly one row for every item.")
    items = planned_demand(forecast)
    replaced = [name for name in _REPLACEABLE if name in levels]
    items = items.with_columns(levels[name].fill_null(items[name]) for name in replaced)
    levels = levels.drop(replaced)
    demand = horizons(items)
    # From here on a name means what it does in the published tables, and no longer a setting.
    rows = items.with_columns(asked_distribution="distribution").with_columns(
        forecast.items["policy"].alias("asked_policy"),
        *levels.drop("row", "kept", strict=False),
        plan_id=pl.lit(plan_id),
        model=pl.col("group").replace_strict(groups["group"], groups["model"]),
        weights=group_setting(forecast.settings, "weights"),
        demand_per_day="cover_rate",
        kept=levels["kept"].fill_null(False) if "kept" in levels else False,
        order_wait_days=_order_wait(levels),
        forecast="next_period_demand",
        alpha="alpha_used",
        stock_value=pl.col("unit_cost") * levels["on_hand"],
        running_stock_value=pl.col("unit_cost")
        * levels["on_hand"]
        * pl.col("running_stock_ratio").fill_null(1),
        lead_time_demand=demand.lead_mean,
        lead_time_demand_sd=demand.lead_variance**0.5,
        cover_demand=demand.cover_mean,
        cover_demand_sd=demand.cover_variance**0.5,
    )
    groups = with_expectations(groups, rows, forecast.settings["replan_days"])
    exceptions = find_exceptions(rows, groups, forecast.period, forecast.settings["max_alerts"])
    plan = Plan(
        plan_id=plan_id,
        as_of=forecast.as_of,
        period=forecast.period,
        parameters=complete(PARAMETERS, rows),
        groups=groups,
        exceptions=pl.concat([exceptions, unknown_suppliers(rows, forecast.settings)]),
        forecasts=complete(FORECASTS, rows),
        assumptions=forecast.assumptions,
        suppliers=supplier_table(rows, forecast.settings),
        terms=forecast.items.select("item", "location", *(n for n in TERMS if n in forecast.items)),
    )
    check_plan(plan)
    return plan


def _order_wait(levels: pl.DataFrame) -> pl.Expr:
    """Days until so many more units are owed that the position is at the reorder point."""
    rate = pl.col("cover_rate") + pl.lit(
        levels.get_column("supplied_per_day", default=0)
    ).fill_null(0)
    owed = -1 - pl.lit(levels["reorder_point"])
    return pl.when(owed > 0, rate > 0).then(owed / rate)
