"""Read Parquet in batches. Rows count from 1."""

from collections.abc import Iterator

import polars as pl

from warehouse.ingest.formats import limits
from warehouse.ingest.formats.grid import Block, Grid, numbered
from warehouse.ingest.formats.header import Wanted, named
from warehouse.ingest.formats.stored import StoredFile

_CELLS_AT_ONCE = 4_000_000
_FAILURES = (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError)


def open_parquet(file: StoredFile, wanted: Wanted) -> Grid:
    with file.opened() as content:
        try:
            names = pl.scan_parquet(content).collect_schema().names()
        except _FAILURES as error:
            raise file.damaged("Parquet file", error) from None
    limits.require_columns(len(names), file.source)

    def blocks() -> Iterator[Block]:
        line, rows = 1, _CELLS_AT_ONCE // max(1, len(names))
        with file.opened() as content:
            try:
                for cells in pl.scan_parquet(content).collect_batches(chunk_size=rows):
                    yield Block(numbered(cells, line))
                    line += cells.height
            except _FAILURES as error:
                raise file.damaged("Parquet file", error) from None

    return Grid(named(names, wanted, 0), blocks, "Parquet")
