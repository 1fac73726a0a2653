"""Move Polars frames and single rows in and out of DuckDB, without pyarrow."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from typing import Any

import duckdb
import polars as pl

Connection = duckdb.DuckDBPyConnection
Parameters = Sequence[Any] | Mapping[str, Any]


class _Stream:
    """Shows DuckDB only a frame's Arrow stream: given the frame itself, it asks for pyarrow."""

    def __init__(self, frame: pl.DataFrame) -> None:
        self._frame = frame

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._frame.__arrow_c_stream__(requested_schema)


def now() -> datetime:
    """The time in UTC, as the warehouse stores it."""
    return datetime.now(UTC).replace(tzinfo=None)


def quoted(names: Iterable[str]) -> str:
    """Declared column names as an SQL list."""
    return ", ".join(f'"{name}"' for name in names)


def fetch(db: Connection, query: str, parameters: Parameters | None = None) -> pl.DataFrame:
    return pl.DataFrame(db.sql(query, params=parameters))


def scalar(db: Connection, query: str, parameters: Parameters | None = None) -> Any:
    """The first value of the first row; None if there is no row."""
    rows = db.execute(query, parameters).fetchall()
    return rows[0][0] if rows else None


@contextmanager
def registered(db: Connection, name: str, frame: pl.DataFrame) -> Iterator[None]:
    """Let queries read `frame` as `name`."""
    db.register(name, _Stream(frame))
    try:
        yield
    finally:
        with suppress(duckdb.Error):  # a failed transaction refuses this, and drops the name itself
            db.unregister(name)


def insert(db: Connection, table: str, frame: pl.DataFrame, **constants: int) -> None:
    """Add the frame's rows, with the same value in all of them for each of the `constants`."""
    more = "".join(f", {value:d} AS {name}" for name, value in constants.items())
    with registered(db, "inserted", frame):
        db.execute(f"INSERT INTO {table} BY NAME SELECT *{more} FROM inserted")


def insert_row(db: Connection, table: str, **values: Any) -> None:
    marks = ", ".join("?" * len(values))
    db.execute(f"INSERT INTO {table} ({quoted(values)}) VALUES ({marks})", list(values.values()))


@contextmanager
def transaction(db: Connection) -> Iterator[None]:
    db.begin()
    try:
        yield
    except BaseException:
        with suppress(duckdb.Error):  # keep the first error if the database is past helping
            db.rollback()
        raise
    db.commit()
