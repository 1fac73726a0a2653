"""Read users' files and load them."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import polars as pl

from stockplan.settings.parse import Settings
from warehouse.ingest.files import read_file
from warehouse.store.batch import Batch, LoadResult
from warehouse.store.connection import in_memory, reading, writing
from warehouse.store.loads import add_loads, copy_loads, inputs_of, read_inputs
from warehouse.workspace import Workspace

__all__ = ["LoadResult", "load_files", "staged"]


def load_files(
    workspace: Workspace,
    files: Sequence[tuple[str, Path]],
    settings: Settings,
    append: bool = False,
) -> list[LoadResult]:
    """Load (table, path) pairs in order, in one transaction. A bad file stops them all."""
    batches = [_read(workspace, table, path, settings) for table, path in files]
    if not batches:
        return []
    with writing(workspace) as db:
        return add_loads(db, batches, period=settings["period"], append=append)


def staged(
    workspace: Workspace, files: Sequence[tuple[str, Path]], settings: Settings
) -> dict[str, pl.DataFrame]:
    """The tables as they would be after `load_files`, worked out in memory."""
    batches = [_read(workspace, table, path, settings) for table, path in files]
    if not batches:
        return read_inputs(workspace).tables
    with in_memory() as trial:
        with reading(workspace) as db:
            copy_loads(db, trial)
        add_loads(trial, batches, period=settings["period"], append=False)
        return inputs_of(trial).tables


def _read(workspace: Workspace, table: str, path: Path, settings: Settings) -> Batch:
    """A file's inode and time of change last until it is moved, and a new drop gets new ones."""
    batch = read_file(table, path, settings)
    with suppress(OSError):  # no inbox yet, or the file has just been taken away
        if Path(path).parent.samefile(workspace.inbox(table)):
            status = Path(path).lstat()
            return replace(batch, arrival=f"{status.st_ino}-{status.st_ctime_ns}")
    return batch
