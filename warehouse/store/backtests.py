"""Keep the latest backtest's summary and curve."""

import json
from collections.abc import Sequence

import polars as pl

from stockplan.backtesting import Backtest
from warehouse.store.connection import writing
from warehouse.store.sql import insert, insert_row, now, transaction
from warehouse.workspace import Workspace


def store_backtest(workspace: Workspace, backtest: Backtest, load_ids: Sequence[int]) -> None:
    """Replace the stored backtest, in full or not at all."""
    tables: dict[str, pl.DataFrame] = {"summary": backtest.summary, "curve": backtest.curve}
    with writing(workspace) as db, transaction(db):
        for name, rows in tables.items():
            db.execute(f"DELETE FROM store.backtest_{name}")
            insert(db, f"store.backtest_{name}", rows)
        db.execute("DELETE FROM store.backtest")
        insert_row(
            db,
            "store.backtest",
            created=now(),
            start=backtest.start,
            end=backtest.end,
            period=backtest.period,
            every=backtest.every,
            loads=json.dumps(list(load_ids)),
            notes=json.dumps(backtest.notes, ensure_ascii=False),
        )
