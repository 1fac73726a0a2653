"""Put price lists and calendars into the terms that the levels are set for."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from math import ceil

import numpy as np
import polars as pl

from stockplan.planning.preparation.stage import Draft
from stockplan.purchasing.calendars import Calendars, longest_gap
from stockplan.purchasing.prices import BREAKS, price_lists
from stockplan.schema.frames import complete
from stockplan.schema.inputs import CLOSURES, PRICE_BREAKS
from stockplan.schema.traits import models_with
from stockplan.settings.parse import Settings
from stockplan.support.words import count, figure, some

col = pl.col
# Without an as-of date only the weekdays matter, and any week will do.
_ANY_DAY = date(2001, 1, 1)


def with_terms(drafted: Draft, tables: Mapping[str, pl.DataFrame]) -> Draft:
    """The items with `price_breaks`, the review of their order days, and `calendar_days`."""
    prepared = drafted.prepared
    rows, notes = _with_prices(prepared.items, complete(PRICE_BREAKS, tables.get("price_breaks")))
    closures = complete(CLOSURES, tables.get("closures"))
    if prepared.as_of is None and closures.height:
        notes.append("The plan has no as-of date, so only `orders` and `mrp` use the closures.")
        closures = closures.clear()
    if closures.height or rows["count_working_days"].any() or prepared.settings.suppliers:
        rows = _with_calendars(rows, closures, prepared.settings, prepared.as_of or _ANY_DAY)
        notes += _about_calendars(rows, prepared.settings)
    later = (*drafted.later_notes, *notes)
    return replace(drafted, prepared=replace(prepared, items=rows), later_notes=later)


def _with_prices(rows: pl.DataFrame, table: pl.DataFrame) -> tuple[pl.DataFrame, list[str]]:
    """An item's `discount_quantity` and `discount_unit_cost` are a list with one break."""
    offered = col("discount_quantity").is_not_null() & (
        col("discount_unit_cost") < col("unit_cost")
    )
    if table.is_empty() and not rows.select(offered.any()).item():
        return rows, []
    single = pl.concat_list(
        pl.struct(quantity=least, unit_cost=price, fixed=0.0)
        for least, price in ((0.0, "unit_cost"), ("discount_quantity", "discount_unit_cost"))
    )
    listed = price_lists(rows, table)
    unused = table.join(rows.filter(listed.is_not_null()), "item", "anti")["item"].unique().sort()
    notes = [
        f"Not used: the price breaks of {count(unused.len(), 'item')}, which the plan lacks or "
        f"buys from another supplier: {some(unused)}."
    ] * bool(unused.len())
    return rows.with_columns(pl.coalesce(listed, pl.when(offered).then(single.cast(BREAKS)))), notes


def _with_calendars(
    rows: pl.DataFrame, closures: pl.DataFrame, settings: Settings, as_of: date
) -> pl.DataFrame:
    """Levels stay in the ERP for `replan_days`, so they cover the longest wait in that time."""
    models = {name: settings.model(name) for name in rows["group"].unique()}
    timed = models_with(lambda model: model.follows_supplier_cycles or model.links_locations)
    follows = col("group").replace_strict(models).is_in(timed)
    gaps = {name: longest_gap(days) for name, days in settings.suppliers_with("order_days").items()}
    gap = col("supplier").replace_strict(gaps, default=None, return_dtype=pl.Float64)
    gap = pl.when(follows, col("supplied_by").is_null()).then(gap)
    review = pl.when("review_assumed").then(gap).otherwise(pl.max_horizontal(gap, "review_days"))
    rows = rows.with_columns(
        review_days=pl.coalesce(review, "review_days"),
        review_assumed=col("review_assumed") & gap.is_null(),
    )
    days = ceil(settings["replan_days"])
    last = days + ceil(rows["review_days"].to_numpy().max())
    calendars = Calendars(rows, closures, settings, as_of, last)
    at = np.flatnonzero(calendars.special & rows.select(follows).to_series().to_numpy())
    usual, longest = (calendars.lead_time + calendars.review)[at], np.zeros(rows.height)
    for day in range(days):
        review_day = calendars.order_day(at, np.full(at.size, day))
        wait = (calendars.cover(at, review_day) - usual) * (review_day < days)
        longest[at] = np.maximum(longest[at], wait.round(6))
    added = pl.Series("calendar_days", longest)
    return rows.with_columns(added, lead_time_days=(col("lead_time_days") + added).round(6))


def _about_calendars(rows: pl.DataFrame, settings: Settings) -> list[str]:
    if (longer := rows.filter(col("calendar_days") > 0)).is_empty():
        return []
    sources = longer.select(pl.coalesce("supplied_by", "supplier").drop_nulls().unique().sort())
    named = f" from {some(sources.to_series())}" * bool(sources.height)
    return [
        f"{count(longer.height, 'item')}{named}: closures or weekends add up to "
        f"{figure(longer['calendar_days'].to_numpy().max())} days to the lead time within the next "
        f"{figure(settings['replan_days'])} days, and the levels cover that."
    ]
