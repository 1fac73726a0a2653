"""Build and upgrade the schema from the numbered files in migrations/.

A released migration never changes. A new column or table is a new file with the next number.
"""

from importlib.resources import files
from pathlib import Path

from stockplan.errors import InputError
from stockplan.version import __version__
from warehouse.store.sql import Connection, insert_row, now, scalar, transaction

# Every release reads this table to learn whether it may go on, so its shape is fixed for good.
_LEDGER = """
CREATE SCHEMA IF NOT EXISTS store;
CREATE TABLE IF NOT EXISTS store.migrations (
    version BIGINT NOT NULL, release VARCHAR, applied_at TIMESTAMP
)
"""


def migrations() -> list[str]:
    """The scripts in order; the first leads to version 1."""
    folder = files("warehouse.store") / "migrations"
    names = sorted(entry.name for entry in folder.iterdir() if entry.name.endswith(".sql"))
    return [(folder / name).read_text(encoding="utf-8") for name in names]


def is_outdated(db: Connection, path: Path) -> bool:
    """Whether migrations are due. A file that this release must not touch is an `InputError`."""
    tables = db.execute("SELECT schema_name, table_name FROM duckdb_tables()").fetchall()
    if ("store", "migrations") not in tables:
        if tables:
            raise InputError(
                f"{path} is a DuckDB file, but not a stockplan warehouse. "
                "Move it away, or use another workspace."
            )
        return True
    version, known = _version(db), len(migrations())
    if version > known:
        release = scalar(db, "SELECT release FROM store.migrations WHERE version = ?", [version])
        raise InputError(
            f"{path} was written by a newer stockplan (release {release}, schema {version}). "
            f"This is release {__version__}, which knows schema {known}. Upgrade stockplan; "
            "the file was not changed."
        )
    return version < known


def migrate(db: Connection) -> None:
    """Apply the missing migrations, all or none."""
    with transaction(db):
        db.execute(_LEDGER)
        done = _version(db)
        for version, script in enumerate(migrations()[done:], start=done + 1):
            db.execute(script)
            insert_row(
                db, "store.migrations", version=version, release=__version__, applied_at=now()
            )


def _version(db: Connection) -> int:
    return scalar(db, "SELECT coalesce(max(version), 0) FROM store.migrations")
