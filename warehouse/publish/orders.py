"""The order proposal of a workspace: its stock under the plan in force."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from stockplan.errors import InputError
from stockplan.ordering import Proposal, propose
from stockplan.ordering.fleet import lent
from stockplan.ordering.proposal import TABLES
from stockplan.ordering.transition import Transition, transition
from stockplan.result import Plan
from stockplan.schema.inputs import OPEN_ORDERS
from stockplan.support.words import count, money
from warehouse.errors import WarehouseError
from warehouse.ingest import inbox
from warehouse.publish.published import read_published
from warehouse.publish.spreadsheet import spreadsheet_csv
from warehouse.publish.workbook import workbook
from warehouse.store.books import books_loaded_on
from warehouse.store.connection import reading
from warehouse.store.loads import table_in_force
from warehouse.store.snapshot import read_stock
from warehouse.store.sql import Connection, now
from warehouse.workspace import Workspace

# Friday's stock is still fresh on Monday.
FRESH_DAYS = 3


@dataclass(frozen=True)
class Orders:
    """A proposal and what it rests on. The stock's date and age are those of its oldest row."""

    proposal: Proposal
    plan_id: str
    plan_as_of: date | None
    stock_as_of: date
    stock_age_days: int
    basis: str
    warnings: tuple[str, ...]
    day: date | None = None
    budget: float | None = None


def read_orders(
    workspace: Workspace,
    supplier: str | None = None,
    today: date | None = None,
    budget: float | None = None,
    day: date | None = None,
) -> Orders:
    """`day` is the one to order on. By default it is today, or the stock's if that is old."""
    plan = read_published(workspace).plan
    stock = read_stock(workspace)
    if stock.is_empty():
        raise InputError(
            "no stock is loaded. Run `stockplan load stock FILE`, with the columns item, on_hand "
            "and, if you have them, location, on_order and backorders."
        )
    with reading(workspace) as db:
        tables, books_loaded = _tables(db, plan), books_loaded_on(db)
    rentals = tables.pop("rentals", None)
    dates, today = _stock_days(stock), today or now().date()
    oldest, newest, day = dates[0], dates[-1], day or order_day(stock, today)
    age = max((today - oldest).days, 0)
    settings = workspace.read_settings()
    proposal = propose(
        plan, stock, supplier, rentals, today=day, budget=budget, settings=settings, **tables
    )
    verb = "loaded on" if stock["as_of"].is_null().all() else "as of"
    ago = f"{count(age, 'day')} ago" if age else "today"
    later = f"; the newest rows are of {newest}" if newest > oldest else ""
    made = f" as of {plan.as_of}" if plan.as_of else ""
    basis = f"Stock {verb} {oldest} ({ago}{later}), under plan {plan.plan_id}{made}."
    basis += f" Days are counted from {day}." * (day != today)
    warnings = _warnings(workspace, plan, stock, age, OPEN_ORDERS.name in books_loaded)
    if abs((day - newest).days) > FRESH_DAYS:
        warnings.append(
            f"The stock of {newest} is taken to be that of {day}: nothing is sold or received in "
            "between."
        )
    warnings += [*stale_books(books_loaded, stock), *proposal.doubts["message"]]
    warnings += [
        f"The order from {name} stays below its minimum of {money(least)}: its items cannot take "
        "more within max_lot_days and max_cover_days. Wait, or agree on a smaller order."
        for name, least in proposal.filled.filter("below_minimum")[
            "supplier", "min_order_value"
        ].rows()
    ]
    if rentals is not None:
        warnings += _loan_warnings(rentals, newest)
    return Orders(
        proposal, plan.plan_id, plan.as_of, oldest, age, basis, tuple(warnings), day, budget
    )


def way_there(workspace: Workspace, plan: Plan) -> Transition | None:
    """From the stock that is loaded to the plan; None without stock that can be used."""
    with suppress(InputError, WarehouseError):
        if (stock := read_stock(workspace)).height:
            with reading(workspace) as db:
                tables = _tables(db, plan)
            # The forecast by period takes long, and changes no undated order.
            if not tables.keys() & TABLES:
                plan = replace(plan, period_pieces=None)
            day, settings = order_day(stock, now().date()), workspace.read_settings()
            return transition(plan, stock, today=day, settings=settings, **tables)
    return None


def _tables(db: Connection, plan: Plan) -> dict[str, pl.DataFrame]:
    """Those that have rows, and `rentals` if the plan lends anything."""
    found = {name: rows for name in TABLES if (rows := table_in_force(db, name)).height}
    lends = plan.groups.select(lent().any()).item()
    return found | ({"rentals": table_in_force(db, "rentals")} if lends else {})


def _stock_days(stock: pl.DataFrame) -> pl.Series:
    return stock.select(pl.coalesce("as_of", pl.col("loaded_at").dt.date())).to_series().sort()


def order_day(stock: pl.DataFrame, today: date) -> date:
    newest = _stock_days(stock)[-1]
    return max(today, newest) if (today - newest).days <= FRESH_DAYS else newest


def only_supplier(orders: Orders, supplier: str) -> Orders:
    """One supplier's part of these orders. A budget stays spent as it was over all of them."""
    parts = {
        name: rows.filter(supplier=supplier) if "supplier" in rows else rows.clear()
        for name, rows in vars(orders.proposal).items()
    }
    return replace(orders, proposal=Proposal(**parts))


def orders_file(orders: Orders, suffix: str) -> bytes:
    """A workbook has every list; a CSV file only the order lines."""
    found = orders.proposal
    if suffix.lower() != ".xlsx":
        return spreadsheet_csv(found.orders)
    sheets = {
        "Orders": found.orders,
        "Suppliers": found.suppliers,
        "Overstock": found.overstock,
        "No stock figure": found.no_stock,
        "Not in the plan": found.no_plan,
    }
    rarer = {"Move": found.moves, "Retire": found.retire, "Run down": found.run_down}
    rarer |= {"Expedite": found.expedite, "Overdue": found.overdue, "Delay": found.delay}
    rarer |= {"Cancel": found.cancel, "Not due": found.not_due, "Left out": found.left_out}
    rarer |= {"Filled orders": found.filled, "Runs out": found.projection}
    sheets |= {name: lines for name, lines in rarer.items() if lines.height}
    return workbook(sheets, [orders.basis, *orders.warnings])


def stale_books(loaded_on: Mapping[str, date], stock: pl.DataFrame) -> list[str]:
    """A delivered line that is still on the list would count both as stock and as coming."""
    counted = stock.select(pl.col("loaded_at").max().dt.date()).item()
    return [
        f"{name} was loaded on {day}, and the stock on {counted}. What was delivered in between "
        "is counted twice, and what was ordered may be missing. Load both together."
        for name, day in loaded_on.items()
        if counted and day < counted
    ]


def _warnings(
    workspace: Workspace, plan: Plan, stock: pl.DataFrame, age: int, dated: bool
) -> list[str]:
    found = []
    if age > FRESH_DAYS:
        found.append(
            f"The stock is up to {count(age, 'day')} old: what was sold or ordered since is not "
            "counted. Load a new file before you order."
        )
    for table in sorted({table for table, _ in inbox.pending(workspace)} & {"stock", *TABLES}):
        found.append(f"A {table} file waits in the inbox and is not counted. Run `stockplan plan`.")
    if not dated and (lacking := stock.filter(~pl.col("has_on_order")).height):
        found.append(
            f"The stock has no `on_order` column for {count(lacking, 'row')}, so open orders "
            "count as 0. What is on its way would be ordered again."
        )
    if negative := stock.filter(pl.col("on_hand") < 0).height:
        found.append(f"`on_hand` is negative in {count(negative, 'row')}, and counts as owed.")
    located, planned = (rows["location"].is_not_null().any() for rows in (stock, plan.parameters))
    if located and not planned:
        found.append(
            "The stock has locations and the plan has none, so no row matches. Load one row for "
            'each item, with location = "" under [columns.stock].'
        )
    if planned and not located:
        found.append("The plan has locations and the stock has none. Load stock by location.")
    return found


def _loan_warnings(rentals: pl.DataFrame, stock_day: date) -> list[str]:
    if not rentals["returned"].has_nulls():
        return [
            "`rentals` has no open loan, so only `on_hand` and `on_order` count as owned. Copies "
            "that are out would be bought again. Load the open loans too, with `returned` empty."
        ]
    last = rentals.select(pl.max_horizontal("lent", "returned").max()).item()
    if (stock_day - last).days > FRESH_DAYS:
        return [
            f"`rentals` ends on {last}, before the stock of {stock_day}, so the copies on loan may "
            "be miscounted. Load both as of the same day."
        ]
    return []
