"""What needs a decision, and the exceptions."""

import polars as pl
from starlette.responses import Response

from flows.workbench import seen
from flows.workbench.change import Change, digest
from flows.workbench.desk import Desk
from flows.workbench.web import Asked, go_to, paged, show
from stockplan.backtesting.scorecard import TITLES, Scorecard
from stockplan.errors import InputError
from stockplan.ordering.reschedule import LIKELY
from warehouse.ingest import inbox
from warehouse.store.connection import reading
from warehouse.store.feed import stopped_feed
from warehouse.store.loads import planning_loads
from warehouse.store.plans import asked_as_of, list_plans, standing_plan
from warehouse.store.sql import fetch

# A morning's list. The whole one is a click away.
_SHOWN = 6


def today(desk: Desk, asked: Asked) -> Response:
    workspace, overview = desk.workspace, desk.overview()
    plans, settings = list_plans(workspace), workspace.read_settings()
    if plans.is_empty():
        return go_to("/start")
    in_force = overview and overview.plan_id
    held = [
        (plan_id, desk.hold(plan_id, reason, in_force))
        for plan_id, reason in plans.filter(status="held")["plan_id", "held_reason"].tail(1).rows()
    ]
    as_of = asked_as_of(workspace, plans["plan_id"][-1])
    outdated = standing_plan(workspace, settings, planning_loads(workspace), as_of) is None
    orders, unseen, running_out = desk.orders(), pl.DataFrame(), pl.DataFrame()
    if overview:
        unseen = seen.with_seen(overview.exceptions, workspace).filter(pl.col("seen_by").is_null())
    if orders:
        running_out = orders.proposal.projection.filter(pl.col("stockout_chance") >= LIKELY)
    with reading(workspace) as db:
        card = Scorecard(fetch(db, "FROM scorecard"))
    cells = card.rows(_SHOWN)
    filled = [n for n in range(len(TITLES)) if any(row[n] for row in cells)]
    return show(
        asked,
        "today",
        overview=overview,
        held=held,
        seen=digest(in_force),
        outdated=outdated or bool(inbox.pending(workspace)),
        stale=[
            *filter(None, [stopped_feed(workspace, settings)]),
            *(orders.warnings if orders else ()),
        ],
        orders=orders,
        running_out=running_out,
        unseen=unseen,
        card=card,
        scores=[[row[n] for n in filled] for row in (TITLES, *cells)],
        most=_SHOWN,
    )


def exceptions(desk: Desk, asked: Asked) -> Response:
    if (overview := desk.overview()) is None:
        return go_to("/")
    rows = seen.with_seen(overview.exceptions, desk.workspace)
    rows = rows.filter(pl.col("seen_by").is_not_null() == bool(asked["seen"]))
    rows = rows.filter(kind=asked["kind"]) if asked["kind"] else rows
    return show(asked, "exceptions", overview=overview, page=paged(rows, asked))


def mark_seen(desk: Desk, asked: Asked) -> Response:
    overview, number = desk.overview(), int(asked.number("number", "the exception"))
    if (
        not overview
        or overview.plan_id != asked["plan"]
        or not 0 <= number < len(overview.exceptions)
    ):
        raise InputError("another plan is in force by now. Open the page again.")
    seen.mark(desk.workspace, overview.exceptions[number], None if asked["seen"] else asked.user)
    if asked["back"] == "today":
        return go_to("/#exceptions")
    return go_to("/exceptions", **{name: asked[name] for name in ("kind", "seen", "page")})


def replan(desk: Desk, asked: Asked) -> Response:
    return go_to(f"/jobs/{desk.jobs.start(Change('plan', 'Plan', asked.user)).id}")
