"""The data that a report's scripts read, as gzipped JSON in base64.

That keeps the file small, and no text of the user's can be taken for markup.
"""

import gzip
from base64 import b64encode
from collections.abc import Iterator

import polars as pl
import polars.selectors as cs

from stockplan.result import Plan, described

# Histories are unpacked one block at a time, when an item is opened.
BLOCK = 500
_LEVELS = ("reorder_point", "order_quantity", "order_up_to", "order_cap")
_TEXTS = ("item", "location", "group", "policy", "forecast_method")
_LIFE = ("description", "discontinued", "replaced_by")
_ESTIMATES = (
    *("review_days", "lead_time_days", "safety_stock", "demand_per_day", "demand_sd_per_day"),
    "on_hand",
)


def payloads(plan: Plan) -> Iterator[tuple[str, str]]:
    """The id and the content of each data element."""
    yield "items", _columns(_items(plan))
    yield "exceptions", _columns(described(plan.exceptions, plan).with_columns(cs.float().round(2)))
    if plan.details:
        histories = plan.details.items.select("history", start="history_start")
        for number, block in enumerate(histories.iter_slices(BLOCK)):
            yield f"history-{number}", _columns(block)


def _items(plan: Plan) -> pl.DataFrame:
    items = plan.parameters.select(
        *_TEXTS,
        *_LIFE,
        *_LEVELS,
        pl.col(*_ESTIMATES).round_sig_figs(4),
        pl.when(pl.col("discontinued").ne_missing(True)).then(pl.col("fill_rate").round(5)),
        pl.col("stock_value").round(2),
        supplier=plan.details.items["supplier"] if plan.details else pl.lit(None, pl.String),
    )
    return items.hstack(
        plan.forecasts.select("abc", "pattern", "unit_cost", pl.col("forecast").round_sig_figs(4))
    )


def _columns(frame: pl.DataFrame) -> str:
    """One object with a list for each column."""
    return pack(frame.select(pl.all().implode()).write_ndjson())


def pack(text: str) -> str:
    return b64encode(gzip.compress(text.encode(), compresslevel=5, mtime=0)).decode()
