"""Load rules for a table whose view works out which of the loaded rows are still in force."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from stockplan.support.words import count, some
from warehouse.store.batch import TimeSpan
from warehouse.store.sql import Connection, fetch, scalar


@dataclass
class SupersedingRules:
    """The view store.replaced_<name> lists the rows that later loads replaced, and by which."""

    name: str
    can_append: bool = False

    def span(self, db: Connection, times: pl.Series, period: str | None) -> TimeSpan:
        return TimeSpan()

    def overlapping(self, db: Connection, load_id: int, others: Sequence[int]) -> bool:
        query = f"""
            SELECT count(*) > 0 FROM store.replaced_{self.name}
            WHERE load_id = ? AND list_contains(?::BIGINT[], replaced_by)"""
        return scalar(db, query, [load_id, list(others)])

    def apply(self, db: Connection, load_id: int) -> tuple[int, list[str]]:
        return self._replaced_only_by(db, load_id).len(), []

    def revert(self, db: Connection, load_id: int) -> int:
        return self._replaced_only_by(db, load_id).len()

    def conflict(self, db: Connection) -> str | None:
        return None

    def _replaced_only_by(self, db: Connection, load_id: int) -> pl.Series:
        """The item of each row that would be in force, were it not for this load."""
        query = f"""
            SELECT any_value(item) AS item FROM (
                SELECT row_id, item FROM store.replaced_{self.name}
                WHERE load_id IN (SELECT load_id FROM store.loads_in_force)
                    AND (replaced_by = $id
                        OR replaced_by IN (SELECT load_id FROM store.loads_in_force))
                GROUP BY row_id, item, part HAVING bool_and(replaced_by = $id)
            ) GROUP BY row_id"""
        return fetch(db, query, {"id": load_id})["item"]


class OverrideRules(SupersedingRules):
    """Overrides are few and were entered with care, so a load says whose it replaced."""

    def overlapping(self, db: Connection, load_id: int, others: Sequence[int]) -> bool:
        """Also if the others have set a value that this load would withdraw or clear."""
        query = """
            SELECT count(*) > 0 FROM store.override_parts AS own JOIN store.loads USING (load_id)
            JOIN store.override_parts AS other ON other.item = own.item AND other.part = own.part
                AND other.location IS NOT DISTINCT FROM own.location
                AND other.first_day <= own.last_day AND own.first_day <= other.last_day
            WHERE own.load_id = ? AND list_contains(?::BIGINT[], other.load_id)
                AND other.value IS NOT NULL AND NOT other.withdraw
                AND (own.sets_nothing OR list_contains(loads.columns, own.part))"""
        return scalar(db, query, [load_id, list(others)]) or super().overlapping(
            db, load_id, others
        )

    def apply(self, db: Connection, load_id: int) -> tuple[int, list[str]]:
        items = self._replaced_only_by(db, load_id)
        if items.is_empty():
            return 0, []
        return items.len(), [
            f"The file replaces or withdraws {count(items.len(), 'earlier row')}, of "
            f"{some(items.unique().sort())}. `stockplan unload {load_id}` brings them back."
        ]


class ReceiptRules(SupersedingRules):
    """Receipts often come as a full extract every week, so their count avoids the view's pairs."""

    def _replaced_only_by(self, db: Connection, load_id: int) -> pl.Series:
        query = """
            WITH others AS (
                FROM store.receipts_rows
                WHERE load_id <> $id AND load_id IN (SELECT load_id FROM store.loads_in_force)
            ), orders AS (
                SELECT item, location, ordered, max(load_id) AS latest,
                    max(load_id) FILTER (received IS NOT NULL) AS latest_received
                FROM others GROUP BY ALL
            )
            SELECT earlier.item FROM others AS earlier JOIN orders
                ON orders.item = earlier.item AND orders.ordered = earlier.ordered
                AND orders.location IS NOT DISTINCT FROM earlier.location
            SEMI JOIN (FROM store.receipts_rows WHERE load_id = $id) AS own
                ON own.item = earlier.item AND own.ordered = earlier.ordered
                AND own.location IS NOT DISTINCT FROM earlier.location
                AND (own.received IS NOT NULL OR earlier.received IS NULL)
            WHERE earlier.load_id < $id AND earlier.load_id
                = CASE WHEN earlier.received IS NULL THEN latest ELSE latest_received END"""
        return fetch(db, query, {"id": load_id})["item"]


class JobRules(SupersedingRules):
    """Jobs too may come as a full extract every week."""

    def _replaced_only_by(self, db: Connection, load_id: int) -> pl.Series:
        query = """
            WITH others AS (
                FROM store.jobs_rows
                WHERE load_id <> $id AND load_id IN (SELECT load_id FROM store.loads_in_force)
            )
            SELECT item FROM others
            SEMI JOIN (SELECT job, max(load_id) AS load_id FROM others GROUP BY job)
                USING (job, load_id)
            WHERE load_id < $id AND job IN (SELECT job FROM store.jobs_rows WHERE load_id = $id)"""
        return fetch(db, query, {"id": load_id})["item"]
