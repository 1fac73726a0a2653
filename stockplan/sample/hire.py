"""A generated tool-hire counter at three branches."""

from datetime import date

import numpy as np
import polars as pl

SETTINGS = """
[groups.hire]                # tools are lent and come back: the best fleet for the money
model = "rental"
budget = 90000
min_fill_rate = 0.6
shelf_copies = 80
substitute_share = 0.4
transfer_share = 0.3
wait_share = 0.2
rebalancing = "home"
"""

_END, _DAYS, _CUSTOMERS = date(2025, 12, 28), 400, 240
_SHARES = {"North": 0.5, "South": 0.3, "West": 0.2}
# Each genre's tools, with their price, hires a day and mean days on hire.
_TOOLS = {
    "drilling": {"DRILL": (180, 2.4, 2), "BREAKER": (750, 1.2, 3), "CORER": (900, 0.4, 2)},
    "sanding": {"BELT": (160, 1.0, 2), "FLOOR": (1100, 0.8, 3), "ORBITAL": (120, 1.2, 2)},
    "access": {"LADDER": (140, 1.5, 6), "TOWER": (1300, 0.5, 9), "PODIUM": (380, 0.6, 7)},
    "drying": {"DRYER": (520, 0.7, 12), "FAN": (150, 0.6, 9), "HEATER": (260, 0.5, 8)},
    "garden": {"TILLER": (640, 0.6, 2), "CHIPPER": (2400, 0.2, 2), "TRIMMER": (230, 0.9, 1)},
}


def tables(random: np.random.Generator) -> dict[str, pl.DataFrame]:
    items, loans, stock = [], [], []
    for trade, (genre, tools) in enumerate(_TOOLS.items()):
        for name, (price, rate, days) in tools.items():
            item = f"HI-{name}"
            items.append((item, "hire", genre, float(price), "Hire Supply", 14, 7.0))
            for branch, share in _SHARES.items():
                load = rate * share * (days + 0.5)
                owned = round(load + random.uniform(1.5, 3) * load**0.5 + 0.5)
                own = _loans(random, rate * share, days, int(owned), trade)
                loans.append(
                    own.select(pl.lit(item).alias("item"), pl.lit(branch).alias("location"), "*")
                )
                stock.append((item, branch, float(owned - own["returned"].null_count()), 0.0))
    names = ["item", "group", "genre", "unit_cost", "supplier", "lead_time_days", "review_days"]
    return {
        "items": pl.DataFrame(items, schema=names, orient="row"),
        "rentals": pl.concat(loans),
        "stock": pl.DataFrame(stock, ["item", "location", "on_hand", "on_order"], orient="row"),
    }


def _loans(
    random: np.random.Generator, rate: float, days: float, owned: int, trade: int
) -> pl.DataFrame:
    """The requests that found a copy. Most come from customers of the tool's own trade."""
    free_from, rows = np.full(owned, -_DAYS), []
    for day in np.repeat(np.arange(-_DAYS, 0), random.poisson(rate, _DAYS)):
        if free_from.min() <= day:
            back = day + round(random.gamma(3, days / 3))
            free_from[free_from.argmin()] = back + 1
            whose = trade if random.random() < 0.85 else random.integers(len(_TOOLS))
            number = random.integers(_CUSTOMERS // len(_TOOLS)) * len(_TOOLS) + whose
            rows.append((int(day), int(back) if back < 0 else None, f"C{number:03}"))
    found = pl.DataFrame(rows, {"lent": int, "returned": int, "customer": str}, orient="row")
    return found.with_columns(
        (pl.lit(_END) + pl.duration(days=name)).alias(name) for name in ("lent", "returned")
    )
