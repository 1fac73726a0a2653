"""The stages in their order: a plan in one call, with no server and no files."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, datetime
from functools import partial
from typing import Any

import polars as pl

from stockplan.errors import InputError
from stockplan.history.running import without_running_period
from stockplan.planning.assembly.stage import assemble
from stockplan.planning.by_period import period_forecasts
from stockplan.planning.forecast.stage import forecast_demand
from stockplan.planning.levels import bundled_groups, set_all_levels
from stockplan.planning.preparation.stage import draft, finish
from stockplan.planning.previous import with_previous
from stockplan.planning.state import Forecast, Prepared
from stockplan.planning.suppliers.stage import coordinate
from stockplan.planning.suppliers.terms import with_terms
from stockplan.result import Plan
from stockplan.schema.inputs import input_table
from stockplan.settings.parse import Settings, parse_settings
from stockplan.support.arguments import instance_of
from stockplan.tables.conform import Hints, conform

UNPUBLISHED = "unpublished"


def plan(
    demand: pl.DataFrame | None = None,
    items: pl.DataFrame | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    as_of: date | str | None = None,
    previous: Plan | None = None,
    **tables: pl.DataFrame | None,
) -> Plan:
    """Reorder levels for every item, the same as the replan flow publishes.

    Args:
        demand: The demand history: `item`, `date` and `quantity` in units.
        items: The item list, with costs, lead times in days and other settings for single items.
        settings: A mapping in the shape of stockplan.toml.
        as_of: Nothing dated on or after this day is used. Default: the end of the history.
        previous: An earlier plan, whose levels and lots are kept where a move is not worth it.
            Without one, the plan stands alone.
        **tables: Any other input table, by its name. Every table may be left out.

    Returns:
        The plan: `parameters` has each item's levels, and `groups` what they give together.

    Raises:
        InputError: A table or setting is wrong. The message names the cause.

    Example:
        Poisson demand of 1 a day, replaced at once with a lead time of 2 days. A base stock of 6
        serves P(D <= 5) = 98.3% of it, and one of 5 only 94.7%.

        >>> items = pl.DataFrame({"item": ["A"], "demand_per_day": 1.0, "lead_time_days": 2.0})
        >>> defaults = {"policy": "base_stock", "review_days": 0, "target_fill_rate": 0.95}
        >>> found = plan(items=items, settings={"defaults": defaults})
        >>> found.parameters.select("order_up_to", pl.col("fill_rate").round(3)).row(0)
        (6.0, 0.983)
    """
    if previous is not None:
        instance_of(Plan, previous=previous)
    checked = parse_settings(settings)
    frames, notes = checked_tables({"demand": demand, "items": items, **tables}, checked)
    if as_of is None and "demand" in frames:
        frames["demand"], unfinished = without_running_period(frames["demand"], checked["period"])
        notes += unfinished
    prepared = prepare(frames, checked, as_date(as_of, "as_of"))
    forecast, result = planned(prepared, previous)
    pieces = partial(period_forecasts, prepared, forecast, result.parameters, None)
    return replace(result, assumptions=(*result.assumptions, *notes), period_pieces=pieces)


def prepare(tables: Mapping[str, pl.DataFrame], settings: Settings, as_of: date | None) -> Prepared:
    """List every item with its settings and its demand by period, and choose suppliers' cycles.

    Args:
        tables: The input tables by name, with our column names and types.
        settings: The checked settings.
        as_of: Nothing dated on or after this day is used. None is the end of the history.

    Returns:
        The items, ready for `learn` and `forecast_demand`.

    Example:
        >>> items = pl.DataFrame({"item": ["A"], "demand_per_day": 2.0})
        >>> prepare({"items": items}, Settings(), None).items["lead_time_days"].item()
        14.0
    """
    instance_of(Settings, settings=settings)
    return finish(with_terms(coordinate(draft(tables, settings, as_of)), tables))


def plan_checked(
    tables: Mapping[str, pl.DataFrame],
    settings: Settings,
    as_of: date | None,
    previous: Plan | None = None,
) -> Plan:
    """`plan` for tables and settings that have passed their checks, without `period_forecasts`."""
    return planned(prepare(tables, settings, as_of), previous)[1]


def planned(prepared: Prepared, previous: Plan | None) -> tuple[Forecast, Plan]:
    """The stages after `prepare`."""
    forecast = with_previous(forecast_demand(prepared), previous.parameters if previous else None)
    return forecast, assemble(forecast, set_all_levels(bundled_groups(forecast)), UNPUBLISHED)


def checked_tables(
    tables: Mapping[str, Any], settings: Settings
) -> tuple[dict[str, pl.DataFrame], list[str]]:
    """A caller's frames under our names and types, and what was noticed on the way."""
    frames = {}
    notes: list[str] = []
    for name, frame in tables.items():
        if frame is not None:
            checked = conform(
                input_table(name),
                _polars(name, frame),
                columns=settings.columns.get(name),
                hints=Hints.of(settings),
            )
            frames[name] = checked.frame
            notes += checked.notes
    return frames, notes


def as_date(value: date | str | None, name: str) -> date | None:
    """A date from a date, a time or ISO text."""
    if isinstance(value, datetime):
        return value.date()
    if value is None or isinstance(value, date):
        return value
    try:
        return date.fromisoformat(value)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a date such as 2025-01-31, not {value!r}.") from None


def _polars(name: str, frame: Any) -> pl.DataFrame:
    if isinstance(frame, pl.LazyFrame):
        return frame.collect()
    try:
        return frame if isinstance(frame, pl.DataFrame) else pl.DataFrame(frame)
    except (TypeError, ValueError, ImportError, pl.exceptions.PolarsError) as error:
        raise InputError(f"the {name} table must be a Polars frame: {error}") from None
