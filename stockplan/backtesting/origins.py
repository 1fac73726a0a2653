"""The plans at one origin: as the settings have it, by the textbook, and both at other targets."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from stockplan.backtesting.left_out import without_lent_items
from stockplan.backtesting.result import CURRENT_LEVELS, OURS, TEXTBOOK
from stockplan.backtesting.window import Window
from stockplan.planning import (
    Forecast,
    Prepared,
    assemble,
    forecast_demand,
    prepare,
    set_all_levels,
    split_groups,
)
from stockplan.planning.current import CURRENT, LOT, POINT, UP_TO
from stockplan.planning.previous import with_previous
from stockplan.planning.run import UNPUBLISHED
from stockplan.result import Plan
from stockplan.schema.inputs import KEY
from stockplan.schema.settings import ECHELON_METHODS, OBJECTIVES
from stockplan.settings.parse import Settings

CURVE_TARGETS = (0.8, 0.9, 0.95, 0.98, 0.995, 0.9999)
_TEXTBOOK_ITEM = {
    "forecast": "ses",
    "alpha": 0.1,
    "mad_alpha": 0.1,
    "seasonality": "none",
    "fit_constants": False,
    "calibrate": False,
    "distribution": "normal",
}
REPLAYED = (
    "reorder_point",
    "order_quantity",
    "order_up_to",
    "order_cap",
    "lead_time_days",
    "review_days",
    "demand_per_day",
    "demand_sd_per_day",
    "fill_rate",
    "stock_value",
    "running_stock_value",
    "model",
)

# A recipe, and the target for all groups; None leaves each group its own target or budget.
Variant = tuple[str, float | None]
_Section = dict[str, Any]


@dataclass(frozen=True)
class Origin:
    """`parameters` and `expected` are the plan's tables of items and of groups.

    `groups` and the frames in `variants` have the rows of `Window.items`, and are null
    where an item has no level yet.
    """

    parameters: pl.DataFrame
    groups: pl.Series
    variants: dict[Variant, pl.DataFrame]
    expected: pl.DataFrame


def plan_origin(
    tables: Mapping[str, pl.DataFrame],
    window: Window,
    as_of: date,
    targets: Mapping[str, Sequence[float]] | None = None,
    previous: Origin | None = None,
) -> Origin:
    """Plan from what was known at `as_of`, with each recipe in `targets`; by default both.

    Our levels are steadied against those of the `previous` origin. The textbook's are not.
    """
    targets = targets or dict.fromkeys((OURS, TEXTBOOK), CURVE_TARGETS)
    prepared = prepare(without_lent_items(tables, window.settings), window.settings, as_of)
    unscored = pl.lit(None, pl.Float64)  # the ERP's levels are replayed, which needs no model
    prepared = replace(
        prepared, items=prepared.items.with_columns(**dict.fromkeys(CURRENT, unscored))
    )
    forecasts = {OURS: forecast_demand(prepared)}
    if TEXTBOOK in targets:
        forecasts[TEXTBOOK] = forecast_demand(_by_the_textbook(prepared))

    def planned(recipe: str, target: float | None) -> Plan:
        forecast = forecasts[recipe]
        if previous and recipe == OURS:
            earlier = previous.variants[recipe, target].hstack(window.items.select(KEY))
            forecast = with_previous(forecast, earlier)
        return _plan(forecast, target)

    plan = planned(OURS, None)
    parameters = plan.parameters

    # An item that is listed, but has never sold and gets no stock, has no level to be judged by.
    sold = pl.Series(np.asarray((prepared.history.demand > 0).any(axis=1)))
    judged = sold | (parameters["demand_per_day"] > 0) | (parameters["on_hand"] > 0)
    judged &= ~parameters["discontinued"]
    known = parameters.select(KEY).with_row_index("row").filter(judged)
    rows = window.items.select(KEY).join(
        known, on=KEY, how="left", nulls_equal=True, maintain_order="left"
    )["row"]
    variants: dict[Variant, pl.DataFrame] = {}
    for recipe in forecasts:
        for target in (None, *targets[recipe]):
            made = (
                parameters
                if (recipe, target) == (OURS, None)
                else planned(recipe, target).parameters
            )
            # A replay counts all units together, not each contract by itself.
            made = made.with_columns(fill_rate=pl.coalesce("long_run_fill_rate", "fill_rate"))
            variants[recipe, target] = made.select(pl.col(REPLAYED).gather(rows))
    if window.items.select(POINT.count()).item():
        variants[CURRENT_LEVELS, None] = _with_current_levels(variants[OURS, None], window.items)
    return Origin(parameters, parameters["group"].gather(rows), variants, plan.groups)


def plan_origins(
    tables: Mapping[str, pl.DataFrame],
    window: Window,
    targets: Mapping[str, Sequence[float]] | None = None,
) -> list[Origin]:
    """`plan_origin` at each origin of the window in turn."""
    origins: list[Origin] = []
    for as_of in window.origins:
        origins.append(
            plan_origin(tables, window, as_of, targets, origins[-1] if origins else None)
        )
    return origins


def _with_current_levels(ours: pl.DataFrame, items: pl.DataFrame) -> pl.DataFrame:
    """Our plan with the ERP's level wherever both have one, so that the same items are scored."""
    theirs = pl.col("point").is_not_null() & pl.col("reorder_point").is_not_null()
    sized = theirs & (pl.col("lot").is_not_null() | pl.col("up_to").is_not_null())
    shift = pl.when(theirs).then(pl.col("point") - pl.col("reorder_point")).otherwise(0)
    return (
        ours.hstack(items.select(point=POINT, lot=LOT, up_to=UP_TO))
        .with_columns(
            order_cap=pl.when(~theirs).then("order_cap"),
            reorder_point=pl.col("reorder_point") + shift,
            order_quantity=pl.when(sized).then("lot").otherwise("order_quantity"),
            order_up_to=pl.when(sized).then("up_to").otherwise(pl.col("order_up_to") + shift),
        )
        .select(REPLAYED)
    )


def _plan(forecast: Forecast, target: float | None = None) -> Plan:
    if target is not None:
        forecast = replace(forecast, settings=_for_target(forecast.settings, target))
    return assemble(forecast, set_all_levels(split_groups(forecast)), UNPUBLISHED)


def _by_the_textbook(prepared: Prepared) -> Prepared:
    """Clark-Scarf and guaranteed service stay: they are the textbook's, for their objectives."""

    def changed(section: _Section) -> _Section:
        method = section.get("allocation")
        allocation = method if method in ECHELON_METHODS else "uniform"
        return section | _TEXTBOOK_ITEM | {"allocation": allocation}

    return replace(
        prepared,
        settings=_for_all(prepared.settings, changed),
        items=prepared.items.with_columns(**{k: pl.lit(v) for k, v in _TEXTBOOK_ITEM.items()}),
    )


def _for_target(settings: Settings, target: float) -> Settings:
    """Those two methods cannot plan for a fill rate, so the usual allocation takes their place."""

    def changed(section: _Section) -> _Section:
        kept = {name: value for name, value in section.items() if name not in OBJECTIVES}
        if kept.get("allocation") in ECHELON_METHODS:
            kept["allocation"] = "optimal"
        return kept | {"target_fill_rate": target}

    return _for_all(settings, changed)


def _for_all(settings: Settings, changed: Callable[[_Section], _Section]) -> Settings:
    groups = {name: changed(settings.given(name)) for name in settings.groups}
    return replace(settings, defaults=changed(settings.defaults), groups=groups)
