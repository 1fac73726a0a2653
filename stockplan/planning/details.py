"""Work out the `Details` of a finished plan."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np
import polars as pl

from stockplan.models.base import Group
from stockplan.models.registry import model_of
from stockplan.models.shared.constraint import floors, weights, weights_by_group
from stockplan.planning.bundles import members
from stockplan.planning.by_period import period_forecasts
from stockplan.planning.forecast.learning import start_offset
from stockplan.planning.forecast.seasons import kept_seasons
from stockplan.planning.levels import bundled_groups, set_levels
from stockplan.planning.run import planned, prepare
from stockplan.planning.state import Forecast, Prepared
from stockplan.planning.targets import retargeted
from stockplan.result import Details, Plan
from stockplan.schema.settings import GROUP_SETTINGS, ITEM_SETTINGS
from stockplan.schema.traits import traits_of
from stockplan.settings.objectives import for_fill_rate, objective_of
from stockplan.settings.parse import Settings
from stockplan.settings.rationing import gives_fair_shares
from stockplan.support.arrays import column

CURVE_TARGETS = (0.8, 0.85, 0.9, 0.93, 0.95, 0.97, 0.98, 0.99, 0.995)
# Curves are drawn for the groups with the most stock value, and for huge ones from a sample.
MOST_CURVES = 40
_CURVE_ITEMS, _SMALLEST_SAMPLE = 36_000, 1_000
# Groups that agree in these give a pinned item the same result, and can be evaluated together.
_SHAPING = [s.name for s in GROUP_SETTINGS if s.name not in ("budget", "weights", "allocation")]
_SETTINGS = ("supplier", "supplied_by", "capacity", *(s.name for s in ITEM_SETTINGS))
_SETTINGS += ("line_cost", "cycle_multiple", "fractional", "unit", "price_breaks", "calendar_days")
_SETTINGS += ("campaigns_ahead", "past_campaigns", "past_lift", "campaign_lift")
_PERIODS_KEPT = {"day": 182, "week": 110, "month": 60}
_RATES = ("fill_rate", "fill_rate_by_volume", "fill_rate_by_turnover")
_VALUES = ("stock_value", "uniform_stock_value")
_CURVES = {"group": pl.String} | dict.fromkeys(("target", *_RATES, *_VALUES), pl.Float64)


def plan_with_details(
    tables: Mapping[str, pl.DataFrame],
    settings: Settings,
    as_of: date | None,
    previous: Plan | None = None,
) -> Plan:
    """The plan that a replan would publish, without the curves."""
    prepared = prepare(tables, settings, as_of)
    return with_details(prepared, *planned(prepared, previous), most_curves=0)


def with_details(
    prepared: Prepared, forecast: Forecast, plan: Plan, most_curves: int = MOST_CURVES
) -> Plan:
    """`plan` with its `details` and its `period_forecasts`."""
    details = details_of(prepared, forecast, plan, most_curves)
    known = plan.parameters, details.items["season_ahead"]
    pieces = partial(period_forecasts, prepared, forecast, *known)
    return replace(plan, details=details, period_pieces=pieces)


def details_of(
    prepared: Prepared, forecast: Forecast, plan: Plan, most_curves: int = MOST_CURVES
) -> Details:
    groups = bundled_groups(forecast)
    rows = pl.concat([_with_group_facts(group) for group in groups]).sort("row")
    kept = prepared.history.demand[:, -_PERIODS_KEPT[prepared.period] :].astype(np.float32)
    start, history = None, pl.lit(None, pl.List(pl.Float32))
    if (calendar := prepared.history.calendar) is not None:
        start = calendar.start_date(max(calendar.stop - kept.shape[1], calendar.first))
        cells = pl.Series(kept.ravel(), nan_to_null=True)
        history = pl.lit(cells.reshape(kept.shape).arr.to_list())
    published = {*plan.parameters.columns, *plan.forecasts.columns}
    items = rows.select(
        *("item", "location"),
        *(name for name in _SETTINGS if name in rows and name not in published),
        history=history,
        history_start=pl.lit(start, pl.Date),
        base_rate="base_rate",
        season_ahead=kept_seasons(prepared, forecast),
        start_offset=pl.lit(start_offset(prepared), pl.Float64),
        asked_forecast="forecast",
        asked_distribution="distribution",
        calibrated=pl.col("calibrate")
        & ~pl.col("uncalibrated")
        & (pl.col("forecast_method") != "given"),
        floor="floor",
        weights="weights",
        allocation="allocation",
        cap="max_fill_rate",
        own_target="own_target",
        own_objective="own_objective",
        pinned="pinned",
        weight_share="weight_share",
        lost_sales="lost_sales",
        fair_share="fair_share",
    )
    for name, step in (("below", -1), ("above", 1)):
        items = items.hstack(
            _moved(groups, rows, plan, step).select(pl.all().name.suffix(f"_{name}"))
        )
    drawn = plan.groups.filter(pl.col("status") != "no_demand").top_k(most_curves, by="stock_value")
    share, names = _CURVE_ITEMS / max(int(drawn["items"].sum()), 1), drawn["group"]
    each = sorted((own for group in groups for own in members(group, names)), key=lambda g: g.name)
    points = [point for group in each for point in _curve(group, share, plan)]
    return Details(items, pl.DataFrame(points, schema=_CURVES | {"sampled": pl.Boolean}))


def _with_group_facts(group: Group) -> pl.DataFrame:
    selling, share = group.items["cover_rate"].to_numpy() > 0, np.zeros(group.size)
    if group.starts is not None:
        share = weights_by_group(group.items, group.settings["weights"])
    elif selling.any():
        share[selling] = weights(group.items.filter(selling), group.settings["weights"])
    linked = traits_of(group.settings["model"]).links_locations
    return group.items.with_columns(
        *(pl.lit(group.settings[name]).alias(name) for name in ("weights", "allocation")),
        weight_share=share,
        lost_sales=pl.lit(linked and group.settings["lost_sales"]),
        fair_share=gives_fair_shares(group.settings) & linked,
        floor=floors(group.items, column(group.items, "target_fill_rate")),
    )


def _moved(groups: list[Group], rows: pl.DataFrame, plan: Plan, step: int) -> pl.DataFrame:
    """Fill rate and stock value with every level pinned one step away."""
    rows = rows.with_columns(pinned=plan.parameters["reorder_point"] + step)
    alike: dict[tuple[object, ...], list[Group]] = {}
    for group in groups:
        if model_of(group.settings["model"]).pins:
            shared = [group.settings[name] for name in _SHAPING]
            alike.setdefault((objective_of(group.settings), *shared), []).append(group)
    levels = [pl.DataFrame(schema={"row": pl.UInt32, "fill_rate": float, "on_hand": float})]
    for same in alike.values():
        items = rows[pl.concat([group.items["row"] for group in same]).sort()]
        levels.append(
            set_levels(replace(same[0], items=items, starts=None)).levels[levels[0].columns]
        )
    found = pl.concat(levels, how="vertical_relaxed")
    found = rows.select("row", "unit_cost").join(found, "row", "left", maintain_order="left")
    return found.select("fill_rate", stock_value=pl.col("on_hand") * pl.col("unit_cost"))


def _curve(group: Group, share: float, plan: Plan) -> list[dict[str, object]]:
    model = model_of(group.settings["model"])
    if not (most := model.curve_items):
        return []
    most = min(most, max(int(share * group.size) + 1, _SMALLEST_SAMPLE))
    stride, size = -(-group.size // most), group.size
    items = group.items.drop("previous_top", strict=False)  # a curve shows the best levels
    whole = group
    if model.curve_group:
        group = model.curve_group(replace(group, items=items), most)
        items = group.items
    elif stride > 1:  # evenly over the range of turnover, so that it holds its share of value
        items = items.sort(pl.col("cover_rate") * pl.col("unit_cost"), "row").gather_every(
            stride, stride // 2
        )
    points, scale, sampled = [], size / items.height, items.height < size
    if model.curve_group and sampled:
        scale = _scale(replace(whole, items=items), plan) or scale
    for target in CURVE_TARGETS:
        settings = for_fill_rate(group.settings, target)
        aimed = retargeted(items, group.settings["target_fill_rate"], target)
        found = set_levels(replace(group, settings=settings, items=aimed)).summary
        if found["status"] == "ok":
            values = {name: found[name] * scale for name in _VALUES}
            points.append(found | values | {"sampled": sampled})
    return points


def _scale(sample: Group, plan: Plan) -> float | None:
    """The plan's stock value over the sample's for the same aim. A few trees hold no set share."""
    planned = plan.groups.filter(group=sample.name).row(0, named=True)
    if planned["objective"] == "budget":
        target = min(max(planned["fill_rate"], CURVE_TARGETS[0]), CURVE_TARGETS[-1])
        sample = replace(sample, settings=for_fill_rate(sample.settings, target))
    own = set_levels(sample).summary["stock_value"]
    return planned["stock_value"] / own if own else None
