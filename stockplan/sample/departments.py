"""Small parts of the sample company, each planned with another policy or model."""

import numpy as np
import polars as pl

from stockplan.sample.wholesale import DAYS, Range, dated, product_range, stock_of

SETTINGS = """
[groups.imports]             # by sea: order up to a maximum, and later orders may come first
policy = "min_max"
target_fill_rate = 0.96
lead_time_sd_days = 7
orders_overtake = true

[groups.machine_parts]       # no target: the cheapest mix of stock, orders and waiting
ordering_cost = 20
backorder_cost = 0.5

[groups.shop]                # a customer who finds the shelf empty buys elsewhere
model = "lost_sales"

[groups.vending]             # slots at customers' sites, filled twice a week
model = "bin"
policy = "min_max"
review_days = 3.5

[groups.key_account]         # 95% is owed for each quarter, on average
model = "contract"
contract_days = 91
allocation = "uniform"

[groups.branches]            # a central warehouse supplies three branches
model = "network"

[groups.packaging]           # the cost of one line of an order
ordering_cost = 4

[suppliers."Supplier PA1"]   # the cost of the order as a whole, so its items share a cycle
ordering_cost = 60
base = "weeks"
"""

_RANGES = (
    Range("imports", "IM", 0, 1.5, 3, 9, (12, 24, 48), (42,)),
    Range("machine_parts", "MP", 0, 0.4, 1.2, 60, (1,), (14, 28)),
    Range("packaging", "PA", 0, 1.5, 12, 3, (1, 10), (7,)),
    Range("shop", "SH", 0, 1.5, 1.3, 14, (1, 1, 6), (3, 7)),
    Range("vending", "VE", 0, 4, 1, 4, (1,), (1,)),
    Range("key_account", "KA", 0, 3, 6, 8, (1,), (7, 14)),
)
_BRANCHES = Range("branches", "BR", 0, 4, 1.5, 20, (1,), (21, 28))
_SHARES = {"North": 0.5, "South": 0.3, "West": 0.2}
_ITEMS = 30


def tables(random: np.random.Generator) -> dict[str, pl.DataFrame]:
    parts = [product_range(kind, _ITEMS, random) for kind in _RANGES]
    lines, items = (pl.concat(frames) for frames in zip(*parts, strict=True))
    stock = stock_of(lines, items, random)
    # Every other slot has its size already; the rest get the least that reaches the target.
    sized = (pl.col("group") == "vending") & (pl.int_range(pl.len()) % 2 == 0)
    recent = lines.filter(pl.col("day") >= DAYS - 28).group_by("item").agg(pl.sum("quantity"))
    sold = pl.col("item").replace_strict(recent["item"], recent["quantity"], default=0)
    items = items.with_columns(capacity=pl.when(sized).then(6 + sold // 2))
    single = (lines, items, stock)
    lines, items, stock = (
        pl.concat(pair, how="diagonal_relaxed")
        for pair in zip(single, branches(_ITEMS, random), strict=True)
    )
    return {"demand": dated(lines), "items": items, "stock": stock}


def branches(count: int, random: np.random.Generator) -> tuple[pl.DataFrame, ...]:
    """The order lines, items and stock of a warehouse and its branches."""
    lines, items = product_range(_BRANCHES, count, random)
    places = random.choice(list(_SHARES), lines.height, p=list(_SHARES.values()))
    lines = lines.with_columns(location=places)
    rows = {"Central": (lines, items)}
    for name in _SHARES:
        near = items.with_columns(supplied_by=pl.lit("Central"), lead_time_days=pl.lit(2, pl.Int64))
        rows[name] = (lines.filter(location=name), near)
    listed, stock = [], []
    for name, (sold, own) in rows.items():
        listed.append(own.with_columns(location=pl.lit(name)))
        stock.append(stock_of(sold, own, random).with_columns(location=pl.lit(name)))
    return lines, pl.concat(listed, how="diagonal"), pl.concat(stock)
