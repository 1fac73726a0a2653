"""The whole sample company: the wholesale business, and a group for every other model."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from stockplan.sample import buying, departments, hire, vans, wholesale
from stockplan.schema.inputs import ORDER_BOOKS

_PARTS = (departments, vans, hire)
_GOODS = {
    "FA": ["Wood screw", "Hex bolt", "Wall plug"],
    "EL": ["Junction box", "Light switch", "Cable gland"],
    "TO": ["Claw hammer", "Spirit level", "Hand saw"],
    "GA": ["Hose coupling", "Fence post", "Lawn edging"],
    "HE": ["Radiator valve", "Thermostat", "Flue pipe"],
    "SP": ["Pump seal", "Drive belt", "Control board"],
}

SETTINGS = wholesale.SETTINGS + "".join(f"\n{part.SETTINGS.strip()}\n" for part in _PARTS)


def tables(today: date | None = None) -> dict[str, pl.DataFrame]:
    """Its input tables by name.

    With `today`, the history is moved by whole weeks to end on the Sunday before. Apart from its
    dates, the company is the same every time.
    """
    parts = [vars(wholesale.generate())]
    parts += [part.tables(np.random.default_rng(wholesale.SEED)) for part in _PARTS]
    names = dict.fromkeys(name for part in parts for name in part)
    joined = {
        name: pl.concat([part[name] for part in parts if name in part], how="diagonal_relaxed")
        for name in names
    }
    joined |= buying.tables(joined, np.random.default_rng(wholesale.SEED))
    days = (today - wholesale.END).days if today else 0
    weeks = timedelta(days - days % 7)
    moved = {
        name: rows.with_columns(
            pl.selectors.temporal() + (timedelta(days) if name in ORDER_BOOKS else weeks)
        )
        for name, rows in joined.items()
    }
    if today and days % 7:  # the hire desk has been open since
        day = today - timedelta(1)
        latest = moved["rentals"].tail(1).with_columns(lent=day, returned=day)
        moved["rentals"] = pl.concat([moved["rentals"], latest])
    return moved | {"items": _with_life(moved["items"])}


def _with_life(items: pl.DataFrame) -> pl.DataFrame:
    """Describe the wholesaler's items by range and number, replace one and discontinue another."""
    code = pl.col("item")
    number = code.str.extract(r"(\d+)$").cast(pl.Int64)
    kinds = code.str.head(2).replace_strict(_GOODS, default=None, return_dtype=pl.List(pl.String))
    return items.with_columns(
        description=pl.format("{}, type {}", kinds.list.get(number % 3), number),
        replaced_by=pl.when(code == "TO-00002").then(pl.lit("TO-00005")),
        discontinued=pl.when(code == "EL-00003").then(True),
    )
