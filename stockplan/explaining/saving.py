"""The stock value that a plan frees, against one fill rate for all items of a group."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import polars as pl


class Saving(NamedTuple):
    """`uniform` is what one fill rate would hold in the `groups` that could be compared."""

    value: float
    uniform: float
    groups: int

    @property
    def share(self) -> float:
        return self.value / self.uniform


def saving_of(groups: pl.DataFrame) -> Saving | None:
    """The saving of these rows of a plan's `groups`; None if there is nothing to compare.

    A group that misses its target holds less stock, but that is no saving.
    """
    return saving_in(groups.select("status", "stock_value", "uniform_stock_value").to_dicts())


def saving_in(rows: Iterable[Mapping[str, Any]]) -> Saving | None:
    """`saving_of` for rows that are not in a frame."""
    compared = [r for r in rows if r["status"] == "ok" and r["uniform_stock_value"] is not None]
    if (uniform := sum(row["uniform_stock_value"] for row in compared)) <= 0:
        return None
    return Saving(uniform - sum(row["stock_value"] for row in compared), uniform, len(compared))
