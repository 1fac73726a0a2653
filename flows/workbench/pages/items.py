"""The list of items, and one item with its reasons."""

from contextlib import suppress
from datetime import date
from typing import Any

import polars as pl
from starlette.responses import Response

from flows.workbench.change import digest, marks_of
from flows.workbench.desk import Desk, Overview
from flows.workbench.edits import holding_at, periods_of
from flows.workbench.web import Asked, go_to, paged, show
from stockplan.errors import InputError
from stockplan.explaining.facts import Facts, item_facts
from stockplan.explaining.story import item_story
from stockplan.result import Plan
from stockplan.schema.settings import PERIOD_DAYS
from warehouse.publish.item import levels_over_time, stock_ahead
from warehouse.publish.published import read_items
from warehouse.store.plans import predecessor

col = pl.col
_STATES = {
    "flagged": col("flagged"),
    "stocked": pl.coalesce("order_up_to", col("reorder_point") + col("order_quantity")) > 0,
    "ended": col("discontinued"),
}
_STATES["unstocked"] = ~_STATES["stocked"] & ~col("discontinued")
_SORTS = ("item", "demand_per_day", "reorder_point", "fill_rate", "stock_value")
# A search of a million items keeps 4 MB.
_MOST_SEARCHES = 20


def items(desk: Desk, asked: Asked) -> Response:
    if (overview := desk.overview()) is None:
        return go_to("/")
    page = paged(overview.items, asked, _found(overview, asked))
    days = PERIOD_DAYS[overview.figures.period]
    return show(asked, "items", overview=overview, page=page, days=days)


def item(desk: Desk, asked: Asked) -> Response:
    if (overview := desk.overview()) is None:
        return go_to("/")
    workspace, code = desk.workspace, asked["code"]
    plan, facts = facts_of(desk, overview, asked)
    coming = pl.DataFrame()
    with suppress(InputError):  # a plan of the first format has none
        coming = plan.period_forecasts.filter(_own(facts)).select("mean", "q05", "q95")
    marks = marks_of(workspace, code)
    levels = levels_over_time(workspace, code, facts["location"])
    ahead = stock_ahead(workspace, plan, code, facts["location"])
    shown = ("demand_per_day", "demand_sd_per_day", "lead_time_days", "review_days", "history")
    charts = {
        "item": {name: facts.get(name) for name in shown},
        "start": str(facts.get("history_start")),
        "period": plan.period,
        "coming": _columns(coming),
        "levels": _columns(levels.select("day", "reorder_point", "top")),
        "path": ahead and _columns(ahead.path),
    }
    return show(
        asked,
        "item",
        facts=facts,
        story=item_story(facts),
        places=plan.parameters.filter(item=code)["location"].drop_nulls().to_list(),
        periods=sorted(periods_of(facts), key=lambda period: -period.units)[:20],
        days=PERIOD_DAYS[plan.period],
        marks=marks,
        pinned=holding_at(marks["overrides"], facts["location"])["reorder_point"].count(),
        seen=digest(marks),
        levels=levels,
        ahead=ahead,
        charts=charts,
    )


def facts_of(desk: Desk, overview: Overview, asked: Asked) -> tuple[Plan, Facts]:
    """The part of the plan that concerns the item, and what `explain` knows of it."""
    code = asked.required("code", "an item")
    codes = [code, *overview.replaced.filter(replaced_by=code)["item"].unique()]
    plan, earlier = read_items(desk.workspace, overview.plan_id, codes), None
    if before := predecessor(desk.workspace, overview.plan_id):
        with suppress(InputError, OSError):  # deleted meanwhile
            earlier = read_items(desk.workspace, before, codes)
    return plan, item_facts(plan, code, asked["location"] or None, earlier, overview.typical)[0]


def _found(overview: Overview, asked: Asked) -> pl.Series | None:
    """The places of the items that are asked for, in order; None for all as they stand."""
    key = tuple(asked[name] for name in ("q", "state", "sort", *overview.choices))
    if not any(key):
        return None
    if (known := overview.searches.get(key)) is None:
        tests = [
            col("text").str.contains(word, literal=True) for word in asked["q"].lower().split()
        ]
        tests += [col(name) == asked[name] for name in overview.choices if asked[name]]
        tests += [_STATES[asked["state"]]] if asked["state"] in _STATES else []
        rows = overview.items.lazy().with_row_index("place").filter(*tests, True)
        if (name := asked["sort"].removeprefix("-")) in _SORTS:
            falling = asked["sort"].startswith("-")
            rows = rows.sort(name, descending=falling, nulls_last=True, maintain_order=True)
        known = rows.select("place").collect(engine="in-memory").to_series()
        if len(overview.searches) >= _MOST_SEARCHES:
            overview.searches.clear()
        overview.searches[key] = known
    return known


def _own(facts: Facts) -> pl.Expr:
    return (col("item") == facts["item"]) & col("location").eq_missing(facts["location"])


def _columns(rows: pl.DataFrame) -> dict[str, list[Any]] | None:
    if rows.is_empty():
        return None
    return {
        name: [str(value) if isinstance(value, date) else value for value in values]
        for name, values in rows.fill_nan(None).to_dict(as_series=False).items()
    }
