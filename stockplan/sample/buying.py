"""The generated wholesaler's open orders, customers' orders and kits that it assembles."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from stockplan.sample.wholesale import END

col = pl.col
_KITS = {
    "TO-00010": {"TO-00011": 1, "FA-00011": 20},
    "HE-00010": {"HE-00011": 2, "EL-00011": 1, "FA-00012": 8},
}
_CUSTOMER_LINES = 40


def tables(
    company: Mapping[str, pl.DataFrame], random: np.random.Generator
) -> dict[str, pl.DataFrame]:
    """All that is on order gets a day: most within the lead time, a few overdue or put far off."""
    items = company["items"].unique("item", keep="first", maintain_order=True).drop("location")
    rows = company["stock"].join(items, "item", maintain_order="left")
    coming = rows.filter(col("on_order") > 0).with_columns(col("lead_time_days").fill_null(7))
    fate, share = random.random(coming.height), random.random(coming.height)
    days = np.ceil(share * coming["lead_time_days"].to_numpy())
    days = np.select([fate < 0.02, fate < 0.05], [-days, days + 120], days).astype(np.int64)
    open_orders = coming.select(
        "item",
        quantity="on_order",
        due=pl.lit(END) + pl.duration(days=pl.lit(pl.Series(days))),
        order=pl.format("PO-{}", pl.int_range(pl.len()) + 4001),
        location="location",
    )
    recent = (
        company["demand"]
        .filter(col("quantity") > 0, col("location").is_null())
        .sort("date", "item", "quantity")
    )
    recent = recent.tail(2000).join(rows, "item", "semi", maintain_order="left")
    lines = recent[random.choice(recent.height, _CUSTOMER_LINES, replace=False)]
    ahead = pl.Series(random.integers(1, 45, lines.height))
    customer_orders = lines.select(
        "item",
        quantity=3 * col("quantity"),
        due=pl.lit(END) + pl.duration(days=pl.lit(ahead)),
        order=pl.format("SO-{}", pl.int_range(pl.len()) + 9001),
    )
    parts = [(kit, part, units) for kit, bill in _KITS.items() for part, units in bill.items()]
    bom = pl.DataFrame(parts, ["parent", "component", "quantity"], orient="row")
    return {"open_orders": open_orders, "customer_orders": customer_orders, "bom": bom}
