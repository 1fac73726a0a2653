"""A scratch copy of the loads, to see what new ones would do without touching the warehouse."""

from collections.abc import Collection

from stockplan.schema.inputs import INPUT_TABLES
from warehouse.store.spool import ROWS_AT_ONCE
from warehouse.store.sql import Connection, fetch, insert, scalar


def copy_loads(source: Connection, target: Connection, tables: Collection[str]) -> None:
    """Copy these tables' loads in force, and what they make, to an empty warehouse."""
    insert(target, "store.loads", fetch(source, "FROM store.loads"))
    for name in tables:
        stored = f"store.{name}_rows"
        piece = f"""FROM {stored} WHERE rowid >= $start AND rowid < $start + {ROWS_AT_ONCE}
            AND load_id IN (SELECT load_id FROM store.loads_in_force)"""
        end = scalar(source, f"SELECT coalesce(max(rowid) + 1, 0) FROM {stored}")
        for start in range(0, end, ROWS_AT_ONCE):
            insert(target, stored, fetch(source, piece, {"start": start}))
        if INPUT_TABLES[name].key or INPUT_TABLES[name].numbered:
            insert(target, f"store.{name}", fetch(source, f"FROM store.{name}"))
