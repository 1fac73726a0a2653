"""Split the items into groups, and hand each to its model."""

from dataclasses import replace

import numpy as np
import polars as pl

from stockplan.models.base import Group, GroupResult
from stockplan.models.registry import model_of
from stockplan.planning.bundles import bundle_of, bundles, members
from stockplan.planning.current import with_current
from stockplan.planning.state import Forecast
from stockplan.planning.targets import planned_demand
from stockplan.schema.traits import traits_of
from stockplan.settings.objectives import objective_of
from stockplan.support.arguments import instance_of


def split_groups(forecast: Forecast) -> list[Group]:
    """Split the items into their groups, with the overrides applied to their forecasts.

    Args:
        forecast: The forecast of all items.

    Returns:
        The groups in order of name. Each is self-contained, so it can go to another machine.

    Example:
        >>> import polars as pl
        >>> from stockplan.planning import forecast_demand, prepare
        >>> from stockplan.settings.parse import Settings
        >>> items = pl.DataFrame({"item": ["A", "B"], "group": ["y", "x"], "demand_per_day": 2.0})
        >>> groups = split_groups(forecast_demand(prepare({"items": items}, Settings(), None)))
        >>> [group.name for group in groups]
        ['x', 'y']
    """
    instance_of(Forecast, forecast=forecast)
    return _apart(forecast, planned_demand(forecast).with_row_index("row"))


def bundled_groups(forecast: Forecast) -> list[Group]:
    """`split_groups`, with small groups in bundles where there are many."""
    items = planned_demand(forecast).with_row_index("row")
    together, rest = bundles(forecast, items)
    return [*together, *_apart(forecast, rest)]


def _apart(forecast: Forecast, rows: pl.DataFrame) -> list[Group]:
    parts = rows.partition_by("group", as_dict=True)
    groups = []
    for (name,), items in sorted(parts.items(), key=lambda part: part[0]):
        settings = forecast.settings.for_group(str(name))
        tables = {n: forecast.model_tables[n] for n in traits_of(settings["model"]).tables}
        groups.append(Group(str(name), settings, items, tables, forecast.as_of))
    return groups


def set_all_levels(groups: list[Group]) -> list[GroupResult]:
    """Set the levels of several groups.

    Args:
        groups: Groups from `split_groups`.

    Returns:
        What `set_levels` gives for each, with the scores of the ERP's present levels if known.

    Example:
        >>> import polars as pl
        >>> from stockplan.planning import forecast_demand, prepare
        >>> from stockplan.settings.parse import Settings
        >>> items = pl.DataFrame({"item": ["A", "B"], "group": ["y", "x"], "demand_per_day": 2.0})
        >>> groups = split_groups(forecast_demand(prepare({"items": items}, Settings(), None)))
        >>> [result.summary["status"] for result in set_all_levels(groups)]
        ['ok', 'ok']
    """
    return [result for group in groups for result in _with_scores(group)]


def _with_scores(group: Group) -> list[GroupResult]:
    """What a bundle leaves open is solved group by group."""
    found = set_levels(group)
    if group.starts is None:
        return [with_current(group, found, set_levels)]
    summary = pl.DataFrame(found.summary)
    done, left = (summary.filter((pl.col("status") == "ok") == ok) for ok in (True, False))
    rows = group.items.select("row", "group").join(done, "group", "semi")
    result = GroupResult(found.levels.join(rows, "row", "semi"), done.to_dict())
    return [result, *set_all_levels(list(members(group, left["group"])))]


def set_levels(group: Group) -> GroupResult:
    """Set one group's levels under its target or budget, by its model.

    Args:
        group: A group from `split_groups`.

    Returns:
        `levels`, a row for each item, and `summary`, the group's row of the `groups` table.

    Example:
        >>> import polars as pl
        >>> from stockplan.planning import forecast_demand, prepare
        >>> from stockplan.settings.parse import Settings
        >>> items = pl.DataFrame({"item": ["A", "B"], "group": ["y", "x"], "demand_per_day": 2.0})
        >>> groups = split_groups(forecast_demand(prepare({"items": items}, Settings(), None)))
        >>> set_levels(groups[0]).summary["fill_rate"] >= 0.95
        True
    """
    instance_of(Group, group=group)
    solve, ended = model_of(group.settings["model"]).solve, group.items["discontinued"]
    if not ended.any():
        return solve(group)
    levels = group.items.filter(ended).select(
        "row",
        policy=pl.lit("lots"),
        reorder_point=-1.0,
        order_quantity=1.0,
        distribution=pl.lit(None, pl.String),
        **dict.fromkeys(("order_up_to", "order_cap"), pl.lit(None, pl.Float64)),
        fill_rate=0.0,
        **dict.fromkeys(("on_hand", "safety_stock", "demand_sd_per_day"), 0.0),
    )
    if ended.all():
        return GroupResult(levels, _ended_summary(group))
    ordered = replace(group, items=group.items.filter(~ended))
    found = solve(ordered if group.starts is None else bundle_of(ordered))
    levels = pl.concat([found.levels, levels], how="diagonal_relaxed").sort("row")
    sizes = group.size if group.starts is None else np.diff(group.starts)
    return GroupResult(levels, found.summary | {"items": sizes})


def _ended_summary(group: Group) -> dict[str, object]:
    """The row of `groups` where no item is ordered any more."""
    objective = objective_of(group.settings)
    return {
        "group": group.name,
        "model": group.settings["model"],
        "items": group.size,
        "objective": objective,
        "target": group.settings[objective],
        **dict.fromkeys(("fill_rate", "fill_rate_by_volume", "fill_rate_by_turnover"), 1.0),
        **dict.fromkeys(("stock_value", "uniform_stock_value", "lower_bound"), 0.0),
        "status": "no_demand",
        "reason": "Every item of the group is discontinued or replaced.",
    }
