"""What the workspace knows about one item beside its plan, read without the other items."""

from typing import Any, NamedTuple

import polars as pl

from stockplan.ordering import propose
from stockplan.ordering.path import stock_path
from stockplan.result import Plan
from warehouse.publish.orders import order_day
from warehouse.store.connection import reading
from warehouse.store.loads import table_in_force
from warehouse.store.sql import fetch, now
from warehouse.workspace import Workspace

col = pl.col
# Half a year of weekly plans.
_MOST_PLANS = 26
# The stock is drawn for twice the time until it runs out, within these days.
_DAYS_DRAWN = 30, 180


class Ahead(NamedTuple):
    """The item's rows of the lists `projection` and `orders`, and its `stock_path`."""

    projection: dict[str, Any]
    order: dict[str, Any] | None
    path: pl.DataFrame


def levels_over_time(workspace: Workspace, item: str, location: str | None) -> pl.DataFrame:
    """Its levels in the last plans that were put in force, oldest first."""
    query = f"""
        SELECT plan_id, released_at::DATE FROM releases
        WHERE plan_id IN (SELECT plan_id FROM store.plans)
        ORDER BY release_id DESC LIMIT {_MOST_PLANS}"""
    with reading(workspace) as db:
        releases = db.execute(query).fetchall()[::-1]
    top = pl.coalesce("order_up_to", col("reorder_point") + col("order_quantity"))
    paths = [(workspace.published / name / "parameters.parquet", day) for name, day in releases]
    return pl.concat(
        pl.collect_all(
            pl.scan_parquet(path, glob=False)
            .filter(col("item") == item, col("location").eq_missing(location))
            .select("plan_id", "reorder_point", "stock_value", top=top, day=pl.lit(day))
            for path, day in paths
            if path.exists()
        )
    )


def stock_ahead(workspace: Workspace, plan: Plan, item: str, location: str | None) -> Ahead | None:
    """For a plan from `read_items`. None if the item has no stock figure, or is not projected.

    The order is the item's own, before any filling of its supplier's order.
    """
    codes = plan.parameters["item"].unique().to_list()
    own = " OR ".join(["item = ?"] * len(codes))
    with reading(workspace) as db:
        query = f"SELECT stock.*, loaded_at FROM stock JOIN store.loads USING (load_id) WHERE {own}"
        if (stock := fetch(db, query, codes)).is_empty():
            return None
        names = ("open_orders", "customer_orders", "price_breaks")
        tables = {name: fetch(db, f"FROM {name} WHERE {own}", codes) for name in names}
        tables["closures"] = table_in_force(db, "closures")
    settings, today = workspace.read_settings().as_dict(), order_day(stock, now().date())
    settings["suppliers"] = {
        name: timing
        for name, terms in settings.get("suppliers", {}).items()
        if (timing := {k: v for k, v in terms.items() if k not in ("min_order_value", "full_load")})
    }
    found = propose(plan, stock, None, None, today=today, budget=None, settings=settings, **tables)
    here = (col("item") == item) & col("location").eq_missing(location)
    for row in found.projection.filter(here).to_dicts():
        lasts = ((row["runs_out"] or row["until"]) - today).days
        days = min(max(2 * lasts, (row["until"] - today).days, _DAYS_DRAWN[0]), _DAYS_DRAWN[1])
        place = plan.parameters.select(here.arg_true()).item()
        path = stock_path(plan, place, row["undated_stock"], tables, today, days)
        return Ahead(row, next(found.orders.filter(here).iter_rows(named=True), None), path)
    return None
