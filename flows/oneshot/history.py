"""Give a new workspace its run history without waiting for Prefect's migrations.

They take as long as all the rest of the start. Their result, an empty database, is the same for
every workspace, so the first one is kept in the user's cache and later workspaces copy it.
"""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from importlib.metadata import version
from pathlib import Path

from stockplan.support.user_cache import user_cache
from warehouse.system.files import sqlite_uri

_NAME = "prefect.db"


@contextmanager
def database_ready(home: Path) -> Iterator[None]:
    """Wrap the start of a server, which migrates the database in `home` or creates it."""
    database, unfinished = home / _NAME, home / "unfinished"
    if database.exists() and not unfinished.exists():
        yield
        return
    unfinished.touch()
    _remove(database)
    cached = _cached_database()
    copied = cached is not None and _copy(cached, database)
    yield
    if cached and not copied:
        with suppress(OSError):
            cached.parent.mkdir(parents=True, exist_ok=True)
            partial = cached.with_suffix(f".{os.getpid()}")
            if _copy(database, partial):
                partial.replace(cached)
    unfinished.unlink()


def _cached_database() -> Path | None:
    folder = user_cache()
    return folder and folder / f"prefect-{version('prefect')}-empty.db"


def _copy(source: Path, target: Path) -> bool:
    """Copy through SQLite, which includes the write-ahead log and notices a damaged source."""
    try:
        with (
            closing(sqlite3.connect(sqlite_uri(source, "rw"), uri=True)) as old,
            closing(sqlite3.connect(target)) as new,
        ):
            old.backup(new)
            if new.execute("PRAGMA quick_check").fetchone() == ("ok",):
                new.execute("SELECT version_num FROM alembic_version")
                return True
    except sqlite3.Error:
        pass
    _remove(target)
    return False


def _remove(database: Path) -> None:
    for ending in ("", "-wal", "-shm"):
        Path(f"{database}{ending}").unlink(missing_ok=True)
