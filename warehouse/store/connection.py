"""Short connections to the warehouse.

DuckDB gives a file to one writing process or to many reading ones, and fails at once otherwise.
So connections last one operation, and opening is retried. Never open the file by other means
while connected: closing it would drop DuckDB's lock.
"""

import os
import re
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import duckdb

from stockplan.errors import InputError
from warehouse import disk
from warehouse.errors import WarehouseError
from warehouse.store import release, schema
from warehouse.store.lock import writer_lock
from warehouse.store.sql import Connection
from warehouse.system import files
from warehouse.workspace import Workspace

RETRY_SECONDS = 30.0
_POLL_SECONDS = 0.1
_CONFIG: dict[str, Any] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "python_enable_replacements": False,
    "storage_compatibility_version": "v1.0.0",
}
# Data moves through Arrow, so no statement has any business with other files or hosts.
_SESSION = "SET enable_progress_bar = false; SET enable_external_access = false"
# Within a process DuckDB refuses a reader beside a writer, so threads take turns.
_turns: dict[Path, threading.RLock] = {}


@contextmanager
def reading(workspace: Workspace) -> Iterator[Connection]:
    """A read-only connection. Where there is no warehouse yet, to an empty one in memory."""
    if not workspace.database.exists():
        with in_memory() as db:
            yield db
        return
    with _turn(workspace), _connect(workspace.database, read_only=True) as db:
        if not schema.is_outdated(db, workspace.database):
            with suppress(OSError):  # this reader may not write, or another one got there first
                release.settle(db, workspace, wait=False)
            yield db
            return
    with writing(workspace):
        pass  # opening for writing upgrades the schema
    with reading(workspace) as db:
        yield db


@contextmanager
def writing(workspace: Workspace) -> Iterator[Connection]:
    """A connection under the writer's lock, to a warehouse that is made or upgraded as needed."""
    path = workspace.database
    with writer_lock(workspace), _turn(workspace):
        if not path.exists():
            _create(path)
        # Look read-only first: merely opening for writing can change a newer release's file.
        with _connect(path, read_only=True) as db:
            outdated = schema.is_outdated(db, path)
        with _connect(path, read_only=False) as db:
            if outdated:
                schema.migrate(db)
            release.settle(db, workspace)
            yield db


@contextmanager
def in_memory() -> Iterator[Connection]:
    """An empty warehouse that touches no file."""
    with duckdb.connect(config={"temp_directory": "", **_CONFIG}) as db:
        db.execute(_SESSION)
        schema.migrate(db)
        yield db


@contextmanager
def scratch() -> Iterator[Connection]:
    """An empty warehouse in a temporary folder, which may grow larger than memory."""
    with (
        TemporaryDirectory(prefix="stockplan-") as folder,
        _connect(Path(folder, "scratch.duckdb"), read_only=False) as db,
    ):
        db.execute("PRAGMA disable_checkpoint_on_shutdown")
        bound_memory(db)
        schema.migrate(db)
        yield db


def bound_memory(db: Connection) -> None:
    """Have DuckDB spill to disk early. Left alone, it keeps what it writes in most of the RAM."""
    db.execute(f"SET threads = {min(os.cpu_count() or 1, 4)}; SET memory_limit = '1500MB'")


def _create(path: Path) -> None:
    """Build the file under another name, so that a crash leaves no half-made warehouse."""
    draft = path.with_name("new-warehouse.partial")
    for leftover in path.parent.glob(f"{draft.name}*"):
        leftover.unlink()
    with _connect(draft, read_only=False) as db:
        schema.migrate(db)
        db.execute("CHECKPOINT")
    # The log of a warehouse that was deleted must not be replayed into this one.
    path.with_name(f"{path.name}.wal").unlink(missing_ok=True)
    disk.rename(draft, path)


@contextmanager
def _turn(workspace: Workspace) -> Iterator[None]:
    """This thread's turn at the file, with failures of the machine put in plain words."""
    with _turns.setdefault(workspace.database.resolve(), threading.RLock()):
        try:
            yield
        except (OSError, duckdb.OperationalError, duckdb.FatalException) as error:
            raise WarehouseError(f"cannot use the workspace {workspace.root}: {error}") from error


def _connect(path: Path, *, read_only: bool) -> Connection:
    deadline = time.monotonic() + RETRY_SECONDS
    while True:
        try:
            db = duckdb.connect(path, read_only=read_only, config=_CONFIG)
        except duckdb.Error as error:
            holder = _holder(error)
            if holder is None:
                raise _unreadable(path, error) from error
            if time.monotonic() >= deadline:
                raise WarehouseError(
                    f"{path} is held open by {holder}, and was not released in "
                    f"{RETRY_SECONDS:g} seconds. Close that connection and try again."
                ) from error
            time.sleep(_POLL_SECONDS)
        else:
            db.execute(_SESSION)
            return db


def _holder(error: duckdb.Error) -> str | None:
    """Who has the file open, if that is what `error` is about."""
    text = str(error)
    if "different configuration" in text:
        return "another DuckDB connection in this process"
    # On Windows, DuckDB quotes the system and, if it can, says where the file is "already open".
    named = re.search(r"(?:lock is held|already open) in\s+(.*?PID \d+\)?)", text)
    if not (named or "Could not set lock" in text or files.says_in_use(text)):
        return None
    return named[1] if named else "another process"


def _unreadable(path: Path, error: duckdb.Error) -> Exception:
    if "version number" in str(error):
        return InputError(
            f"{path} has a newer storage format than DuckDB {duckdb.__version__} reads. "
            "Upgrade stockplan; the file was not changed."
        )
    return WarehouseError(f"cannot open {path}: {error}")
