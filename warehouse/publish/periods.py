"""The files of a plan's forecast by period."""

import io
from collections.abc import Iterator

import polars as pl
from polars.io.plugins import register_io_source

from stockplan.result import Plan
from stockplan.schema.frames import schema
from stockplan.schema.outputs import PERIOD_FORECASTS
from warehouse.publish.spreadsheet import spreadsheet_csv

# A longer table is for programs, which read Parquet; as text it would slow every plan down.
MOST_CSV_ROWS = 100_000
# Rows of a Parquet file that are read together. So few that one item is found in milliseconds.
ROW_GROUP = 16_384


def period_files(plan: Plan) -> Iterator[tuple[str, bytes]]:
    """Name and contents of each. The table is compressed piece by piece, and never held whole."""
    if (pieces := plan.period_pieces) is None:
        return
    buffer = io.BytesIO()
    source = register_io_source(lambda *_: iter(pieces()), schema=schema(PERIOD_FORECASTS))
    source.sink_parquet(buffer, row_group_size=8 * ROW_GROUP)
    data = buffer.getvalue()
    yield f"{PERIOD_FORECASTS.name}.parquet", data
    if pl.scan_parquet(data).select(pl.len()).collect().item() <= MOST_CSV_ROWS:
        yield f"{PERIOD_FORECASTS.name}.csv", spreadsheet_csv(pl.read_parquet(data))
