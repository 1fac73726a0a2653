"""Load rules for open orders, customers' orders and closures: a file is the whole list.

A line that was delivered is simply gone from the next export, so no older row may outlive a newer
file. With --append, a file adds to the list, and replaces the lines of the orders that it names.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from stockplan.schema.inputs import ORDER_BOOKS, Table
from warehouse.store.batch import TimeSpan
from warehouse.store.doubts import doubtful_rows
from warehouse.store.sql import Connection, quoted, scalar


@dataclass
class BookRules:
    """Appended rows replace the earlier ones that agree in the `owner` columns, if they give the
    first of those."""

    table: Table
    owner: tuple[str, ...]
    can_append: bool = True

    def span(self, db: Connection, times: pl.Series, period: str | None) -> TimeSpan:
        return TimeSpan()

    def overlapping(self, db: Connection, load_id: int, others: Sequence[int]) -> bool:
        """The list can return to an earlier state, so after any other file the same one is news."""
        return True

    def apply(self, db: Connection, load_id: int) -> tuple[int, list[str]]:
        before = self._size(db)
        added = scalar(db, "SELECT row_count FROM store.loads WHERE load_id = ?", [load_id])
        self._merge(db)
        return before + added - self._size(db), doubtful_rows(db, self.table, load_id)

    def revert(self, db: Connection, load_id: int) -> int:
        name = self.table.name
        db.execute(f"CREATE OR REPLACE TEMP TABLE book_before AS FROM store.{name}")
        self._merge(db)
        return scalar(db, f"SELECT count(*) FROM (FROM store.{name} EXCEPT ALL FROM book_before)")

    def conflict(self, db: Connection) -> str | None:
        return None

    def _size(self, db: Connection) -> int:
        return scalar(db, f"SELECT count(*) FROM store.{self.table.name}")

    def _merge(self, db: Connection) -> None:
        name = self.table.name
        db.execute(f"DELETE FROM store.{name}")
        db.execute(f"""
            INSERT INTO store.{name} SELECT * EXCLUDE (load_id) FROM store.{name}_rows
            WHERE load_id IN (FROM store.loads_in_force) AND load_id >= (
                SELECT coalesce(max(load_id), 0) FROM store.loads
                WHERE table_name = '{name}' AND unloaded_at IS NULL AND NOT appended
            )
            QUALIFY "{self.owner[0]}" IS NULL
                OR load_id = max(load_id) OVER (PARTITION BY {quoted(self.owner)})""")


def books_loaded_on(db: Connection) -> dict[str, date]:
    """The day of the last load of open orders and of customers' orders, where there is one."""
    query = """
        SELECT table_name, max(loaded_at)::DATE FROM store.loads
        WHERE unloaded_at IS NULL AND list_contains(?, table_name) GROUP BY ALL ORDER BY ALL"""
    return dict(db.execute(query, [list(ORDER_BOOKS)]).fetchall())
