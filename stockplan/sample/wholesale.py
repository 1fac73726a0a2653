"""The main business of the generated sample company: a wholesaler of building supplies.

Nothing here is real data. Each item gets a daily rate of order lines, shaped by its life cycle,
the season and the working week; lines arrive as a Poisson process with random sizes.
"""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl

from stockplan.errors import InputError
from stockplan.support.arguments import single, whole_number

SEED = 2025
FIRST_DAY = date(2023, 10, 2)
DAYS = 117 * 7
END = FIRST_DAY + timedelta(DAYS)
_WEEKDAYS = np.array([1.5, 1.45, 1.4, 1.35, 1.1, 0.2, 0.0])
_RETURNED_SHARE = 0.008


@dataclass(frozen=True)
class Range:
    """A product range. Rates, sizes and costs are medians over its items."""

    group: str
    prefix: str
    share: float
    lines_per_week: float
    units_per_line: float
    unit_cost: float
    packs: tuple[int, ...]
    lead_times: tuple[int, ...]  # one per supplier
    season: float = 0.0  # the peak's logarithm, against spring and autumn
    peak_day: int = 0


_RANGES = (
    Range("fasteners", "FA", 0.27, 1.1, 30, 0.35, (50, 100, 200, 500), (5, 7, 14)),
    Range("electrical", "EL", 0.22, 0.7, 4, 6, (1, 5, 10, 20), (7, 10, 21)),
    Range("tools", "TO", 0.16, 0.5, 1.4, 38, (1, 1, 2, 6), (10, 14, 42)),
    Range("garden", "GA", 0.08, 0.8, 2.5, 12, (1, 6, 12), (14, 35), season=0.8, peak_day=150),
    Range("heating", "HE", 0.07, 0.6, 1.8, 27, (1, 2, 4), (7, 21), season=0.6, peak_day=350),
    Range("spare_parts", "SP", 0.20, 0.09, 1.2, 85, (1,), (14, 28, 56)),
)

SETTINGS = """\
# Settings for the generated sample company. Change one and run `stockplan plan` again.
exclude = ["FREIGHT"]        # a charge on the order, not goods

[defaults]
target_fill_rate = 0.95      # 95% of units from stock, over each group as a whole

[groups.fasteners]           # cheap, and customers expect every one
target_fill_rate = 0.99
min_fill_rate = 0.90
ordering_cost = 2.0

[groups.electrical]          # every item counts the same
target_fill_rate = 0.97
weights = "equal"

[groups.tools]               # items count by the money that they turn over
weights = "turnover"

[groups.garden]
target_fill_rate = 0.92

[groups.spare_parts]         # the most service that this stock value can buy
budget = 200000
min_fill_rate = 0.50
"""


@dataclass(frozen=True)
class Company:
    """Generated input tables, as an ERP would export them. Each is a Polars frame.

    Attributes:
        demand: Order lines, with returns and freight charges among them.
        items: The item list, with groups, costs, suppliers, lead times and packs.
        stock: The stock after the last line.

    Example:
        >>> generate(items=20).stock.columns
        ['item', 'on_hand', 'on_order', 'backorders']
    """

    demand: pl.DataFrame
    items: pl.DataFrame
    stock: pl.DataFrame


def generate(items: int = 3000, seed: int = SEED) -> Company:
    """Generate a wholesaler with 117 weeks of order lines.

    Args:
        items: About how many items it has. Each of its six product ranges has at least one.
        seed: The same seed gives the same company.

    Returns:
        A `Company`, with the tables `demand`, `items` and `stock`.

    Example:
        >>> generate(items=100).items.height
        100
    """
    single(items=items)
    whole_number(1, items=items)
    try:
        random = np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed must be a whole number of at least 0, not {seed!r}.") from None
    parts = [product_range(r, max(1, round(r.share * items)), random) for r in _RANGES]
    lines = pl.concat(sales for sales, _ in parts)
    freight = lines.gather_every(200).with_columns(
        item=pl.lit("FREIGHT"), quantity=pl.lit(1, pl.Int64), unit_price=pl.lit(9.5)
    )
    demand = dated(pl.concat([lines, _returns(lines, random), freight]))
    catalogue = pl.concat(listed for _, listed in parts)
    stock = stock_of(lines, catalogue, random)
    delisted = stock.head(2).with_columns(item="OLD-" + pl.col("item"))
    return Company(demand, catalogue, pl.concat([stock, delisted]))


def dated(lines: pl.DataFrame) -> pl.DataFrame:
    """Lines with a date in place of the number of their day, in order of time."""
    lines = lines.filter(pl.col("day") < DAYS).rename({"day": "date"})
    lines = lines.with_columns(date=pl.lit(FIRST_DAY) + pl.duration(days="date"))
    return lines.sort("date", "item", maintain_order=True)


def stock_of(lines: pl.DataFrame, items: pl.DataFrame, random: np.random.Generator) -> pl.DataFrame:
    """Stock as a rule of thumb leaves it: the lead time and some weeks of last year's sales.

    As in a real export, a few items are missing.
    """
    sales = lines.filter(pl.col("day") >= DAYS - 365).group_by("item").agg(pl.col("quantity").sum())
    rows = items.join(sales, on="item", how="left", maintain_order="left")
    count, pack = rows.height, rows["lot_size"].to_numpy()
    rate = rows["quantity"].fill_null(0).to_numpy() / 365
    days = rows["lead_time_days"].to_numpy() + 60 * random.lognormal(0, 0.6, count)
    position = (rate * days + pack * random.uniform(0, 1.5, count)).round().astype(np.int64)
    on_order = (position * random.uniform(0.2, 0.8, count) // pack).astype(np.int64) * pack
    on_order *= random.random(count) < 0.3
    sold_out = (random.random(count) < 0.02) & (rate > 0)
    stock = rows.select(
        "item",
        on_hand=np.where(sold_out, 0, position - on_order),
        on_order=on_order,
        backorders=np.where(sold_out, np.ceil(3 * rate), 0).astype(np.int64),
    )
    return stock.filter(random.random(count) > 0.002)


def product_range(
    kind: Range, count: int, random: np.random.Generator
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Its order lines and its items."""
    codes = pl.Series([f"{kind.prefix}-{number:05d}" for number in range(1, count + 1)])
    popularity = random.normal(size=count)
    # Dear items sell less often.
    cost = kind.unit_cost * np.exp(0.8 * random.normal(size=count) - 0.35 * popularity)
    cost = np.maximum(cost.round(2), 0.01)
    price = (cost * random.uniform(1.3, 1.9, count)).round(2)
    # Lumpy items go to building projects: seldom, and then by the pallet.
    lumpy = random.random(count) < 0.12
    rate = kind.lines_per_week / 7 * np.exp(1.1 * popularity) * np.where(lumpy, 0.2, 1)
    size = kind.units_per_line * np.exp(0.4 * random.normal(size=count)) * np.where(lumpy, 4, 1)

    lines = random.poisson(rate[:, None] * _calendar(kind) * _life_cycles(count, random))
    item, day = np.divmod(np.repeat(np.arange(lines.size), lines.ravel()), DAYS)
    spread = np.where(lumpy, 0.9, 0.5)[item]
    quantity = np.maximum(1, (size[item] * random.lognormal(0, spread)).round()).astype(np.int64)

    supplier = random.integers(len(kind.lead_times), size=count)
    # Faster items come in larger packs.
    pack = np.digitize(popularity, np.linspace(-1.5, 1.5, len(kind.packs) + 1)[1:-1])
    return (
        pl.DataFrame(
            {
                "item": codes.gather(item),
                "day": day,
                "quantity": quantity,
                "unit_price": price[item],
            }
        ),
        pl.DataFrame(
            {
                "item": codes,
                "group": kind.group,
                "unit_cost": cost,
                "supplier": [f"Supplier {kind.prefix}{number + 1}" for number in supplier],
                "lead_time_days": np.array(kind.lead_times)[supplier],
                "lot_size": np.array(kind.packs)[pack],
            }
        ),
    )


def _calendar(kind: Range) -> np.ndarray:
    """Each day's demand against an average day."""
    days = np.arange(DAYS)
    from_peak = days + FIRST_DAY.timetuple().tm_yday - kind.peak_day
    season = np.exp(kind.season * np.cos(2 * np.pi * from_peak / 365.25))
    return season * _WEEKDAYS[(days + FIRST_DAY.weekday()) % 7]


def _life_cycles(count: int, random: np.random.Generator) -> np.ndarray:
    """A factor per item and day: 8% are new, 8% are dying, and the rest drift slowly."""
    days = np.arange(DAYS)
    fate = random.random((count, 1))
    since = days - (DAYS - random.uniform(14, 400, (count, 1)))
    new = np.clip(since / 21, 0, 1)
    dying = np.exp(-np.maximum(since, 0) / 60)
    drift = np.exp(random.normal(0, 0.2, (count, 1)) * (days - DAYS / 2) / 365.25)
    return np.where(fate < 0.08, new, np.where(fate < 0.16, dying, drift))


def _returns(lines: pl.DataFrame, random: np.random.Generator) -> pl.DataFrame:
    """Some lines come back whole, on the same weekday one to three weeks later."""
    returned = lines.filter(random.random(lines.height) < _RETURNED_SHARE)
    delay = pl.Series(7 * random.integers(1, 4, returned.height))
    return returned.with_columns(pl.col("day") + delay, -pl.col("quantity"))
