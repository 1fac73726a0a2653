"""Read what a time-phased plan rests on, and publish it to the warehouse and to mrp/current."""

import json
import re
import shutil
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Any
from uuid import uuid4

import polars as pl

from stockplan.result import Plan
from stockplan.settings.parse import Settings, parse_settings
from stockplan.support.words import count
from warehouse import disk
from warehouse.ingest import inbox
from warehouse.publish.orders import FRESH_DAYS, stale_books
from warehouse.publish.published import read_published
from warehouse.publish.spreadsheet import spreadsheet_csv
from warehouse.store.books import books_loaded_on
from warehouse.store.connection import reading, writing
from warehouse.store.loads import read_inputs
from warehouse.store.snapshot import read_stock
from warehouse.store.sql import insert, insert_row, now, transaction
from warehouse.workspace import Workspace

if TYPE_CHECKING:
    from stockplan.mrp.schedule import MrpSchedule

_TABLES = ("planned_orders", "resource_loads")
# Nothing else in the folder is ever removed. Earlier releases could leave such a link behind.
_OURS = re.compile(r"\d{8}T\d{6}-[0-9a-f]{8}(\.link)?")


@dataclass(frozen=True)
class Basis:
    """The plan in force with the settings that it was made with, and the tables as they are now.

    `stock_date` is that of the oldest row: its own, or the day it was loaded.
    """

    plan: Plan
    settings: Settings
    tables: dict[str, pl.DataFrame]
    stock_date: date | None
    warnings: tuple[str, ...]

    def warnings_from(self, start: date) -> tuple[str, ...]:
        """`warnings`, and one more if the stock is not that of the day the orders start."""
        if self.stock_date is None or abs((start - self.stock_date).days) <= FRESH_DAYS:
            return self.warnings
        return (
            f"The stock is taken to be that of {start}, but some or all of it is dated or was "
            f"loaded on {self.stock_date}. Load fresh data, or set the day with --from.",
            *self.warnings,
        )


def read_basis(workspace: Workspace) -> Basis:
    published = read_published(workspace)
    inputs, stock = read_inputs(workspace), read_stock(workspace)
    warnings = []
    if list(inputs.load_ids) != published.manifest["loads"]:
        warnings.append(
            "The loads have changed since the plan was made. Levels, trends and terms are the "
            "plan's; seasons and overrides come from the data as they are now."
        )
    if inbox.pending(workspace):
        warnings.append("Files in the inbox are not used until `stockplan plan` has loaded them.")
    with reading(workspace) as db:
        books_loaded = books_loaded_on(db)
    warnings += stale_books(books_loaded, stock)
    if "open_orders" not in books_loaded and (
        lacking := stock.filter(~pl.col("has_on_order")).height
    ):
        warnings.append(
            f"The stock has no `on_order` column for {count(lacking, 'row')}, so what is on its "
            "way is ordered again."
        )
    oldest = stock.select(pl.coalesce("as_of", pl.col("loaded_at").dt.date()).min()).item()
    settings = parse_settings(published.manifest["settings"], "the plan's settings")
    return Basis(published.plan, settings, inputs.tables, oldest, tuple(warnings))


def current_folder(workspace: Workspace) -> Path:
    return workspace.mrp_switch.path


def publish_schedule(workspace: Workspace, schedule: "MrpSchedule") -> None:
    """Write a new folder, replace the stored tables, and only then switch to the folder.

    The folder before it stays, for those who are reading it.
    """
    created, switch = now(), workspace.mrp_switch
    run_id = f"{created:%Y%m%dT%H%M%S}-{uuid4().hex[:8]}"
    folder = switch.path.with_name(run_id)
    facts = {name: value for name, value in vars(schedule).items() if name not in _TABLES}
    facts = {"run_id": run_id, "created": created} | facts
    with writing(workspace) as db:
        keep = [switch.name()]
        try:
            _write(folder, schedule, facts)
            with transaction(db):
                for name in _TABLES:
                    db.execute(f"DELETE FROM store.{name}")
                    insert(db, f"store.{name}", getattr(schedule, name))
                db.execute("DELETE FROM store.mrp_run")
                notes = json.dumps(schedule.assumptions, ensure_ascii=False)
                insert_row(db, "store.mrp_run", **facts | {"assumptions": notes})
            keep.append(run_id)
            switch.point_at(run_id)
        finally:
            with suppress(OSError):
                _tidy(folder.parent, keep)


def _write(folder: Path, schedule: "MrpSchedule", facts: dict[str, Any]) -> None:
    manifest = json.dumps(facts, indent=2, ensure_ascii=False, default=str)
    files = {"manifest.json": f"{manifest}\n".encode()}
    for name in _TABLES:
        rows, parquet = getattr(schedule, name), BytesIO()
        rows.write_parquet(parquet)
        files |= {f"{name}.parquet": parquet.getvalue(), f"{name}.csv": spreadsheet_csv(rows)}
    folder.mkdir(parents=True)
    for name, data in files.items():
        (folder / name).write_bytes(data)
        disk.sync(folder / name)
    disk.sync(folder)


def _tidy(folder: Path, keep: list[str | None]) -> None:
    for path in list(folder.iterdir()):
        if _OURS.fullmatch(path.name) and path.name not in keep:
            if path.is_symlink():
                path.unlink()
            else:
                shutil.rmtree(path)
