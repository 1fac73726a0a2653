"""Networks planned from history and replayed, beside outlets that each buy from outside.

A warehouse with a lead time of 21 or 28 days supplies three outlets in 2 days; alone, an outlet
waits 23. One history is generated. The other is a sixth of Online Retail's items, with the invoices
dealt to the outlets by their number, and without returns and the two cancelled giant orders.
"""

from datetime import timedelta

import numpy as np
import polars as pl
from common import data_folder

from stockplan.backtesting.origins import plan_origin
from stockplan.backtesting.result import OURS
from stockplan.backtesting.scoring import score
from stockplan.backtesting.window import window_of
from stockplan.planning.run import checked_tables
from stockplan.sample.departments import branches
from stockplan.sample.wholesale import dated
from stockplan.settings.parse import parse_settings

col = pl.col


def generated() -> tuple[pl.DataFrame, pl.DataFrame]:
    lines, items, _ = branches(250, np.random.default_rng(5))
    return dated(lines), items


def online_retail() -> tuple[pl.DataFrame, pl.DataFrame]:
    lines = pl.read_parquet(data_folder() / "online_retail" / "transactions.parquet").filter(
        col("StockCode").str.contains(r"^\d{5}"),
        col("StockCode").hash(1) % 6 == 0,
        col("Quantity").is_between(1, 5000),
        col("UnitPrice") > 0,
    )
    outlet = col("InvoiceNo").str.tail(4).cast(pl.Int64) % 3
    costs = lines.group_by(item="StockCode").agg(unit_cost=col("UnitPrice").median())
    places = {
        "location": ["Central", "S0", "S1", "S2"],
        "supplied_by": [None, "Central", "Central", "Central"],
        "lead_time_days": [21, 2, 2, 2],
    }
    demand = lines.select(
        item="StockCode", date="InvoiceDate", quantity="Quantity", location=pl.format("S{}", outlet)
    )
    return demand, costs.join(pl.DataFrame(places), how="cross")


def replayed(demand: pl.DataFrame, items: pl.DataFrame, model: str) -> str:
    settings = parse_settings({"defaults": {"model": model}})
    tables, _ = checked_tables({"demand": demand, "items": items}, settings)
    start = tables["demand"]["date"].max().date() - timedelta(weeks=26)
    window = window_of(tables, settings, start, 4)
    plans = [
        plan_origin(tables, window, day, {OURS: ()}).variants[OURS, None] for day in window.origins
    ]
    found = score(window, plans).measures(np.arange(window.items.height), "volume")
    return f"{found['delivered_fill_rate']:.1%}, {found['stock_value']:,.0f}"


if __name__ == "__main__":
    print("| History | Network: delivered, stock | Outlets alone |")
    for history in (generated, online_retail):
        demand, items = history()
        outlets = items.drop_nulls("supplied_by")
        alone = outlets.drop("supplied_by").with_columns(lead_time_days=23)
        cells = replayed(demand, items, "network"), replayed(demand, alone, "backorder")
        print(f"| {history.__name__} | {' | '.join(cells)} |", flush=True)
