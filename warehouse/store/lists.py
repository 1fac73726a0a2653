"""Load rules for lists such as a bill of materials: a file replaces each list that it has, whole.

Merging by row would keep a component that the new bill has dropped, and it would be bought.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from stockplan.schema.inputs import Table
from warehouse.store.batch import TimeSpan
from warehouse.store.doubts import doubtful_rows
from warehouse.store.sql import Connection, quoted, scalar


@dataclass
class ListRules:
    """Rows that agree in the `owner` columns are one list."""

    table: Table
    owner: tuple[str, ...]
    can_append: bool = False

    def span(self, db: Connection, times: pl.Series, period: str | None) -> TimeSpan:
        return TimeSpan()

    def overlapping(self, db: Connection, load_id: int, others: Sequence[int]) -> bool:
        owners = f"SELECT {quoted(self.owner)} FROM store.{self.table.name}_rows"
        query = f"""
            SELECT count(*) > 0 FROM (
                {owners} WHERE load_id = ?
                INTERSECT {owners} WHERE list_contains(?::BIGINT[], load_id)
            )"""
        return scalar(db, query, [load_id, list(others)])

    def apply(self, db: Connection, load_id: int) -> tuple[int, list[str]]:
        before = self._size(db)
        self._merge(db)
        notes = doubtful_rows(db, self.table, load_id) if self.table.numbered else []
        return before + self._size(db, load_id) - self._size(db), notes

    def revert(self, db: Connection, load_id: int) -> int:
        name = self.table.name
        kept = f"""SELECT count(*) FROM (
            FROM store.{name}_rows WHERE load_id = $id OR load_id IN (FROM store.loads_in_force)
            QUALIFY load_id = max(load_id) OVER (PARTITION BY {quoted(self.owner)})
        ) WHERE load_id <> $id"""
        self._merge(db)
        return self._size(db) - scalar(db, kept, {"id": load_id})

    def conflict(self, db: Connection) -> str | None:
        return None

    def _size(self, db: Connection, load_id: int | None = None) -> int:
        """The rows in force, or those of one load."""
        query = f"SELECT count(*) FROM store.{self.table.name}"
        if load_id is None:
            return scalar(db, query)
        return scalar(db, f"{query}_rows WHERE load_id = ?", [load_id])

    def _merge(self, db: Connection) -> None:
        name = self.table.name
        db.execute(f"DELETE FROM store.{name}")
        db.execute(f"""
            INSERT INTO store.{name} SELECT * EXCLUDE (load_id) FROM store.{name}_rows
            WHERE load_id IN (FROM store.loads_in_force)
            QUALIFY load_id = max(load_id) OVER (PARTITION BY {quoted(self.owner)})""")
