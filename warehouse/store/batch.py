"""What goes into a load, what comes out, and what a table's load rules must provide."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Protocol

import polars as pl

from stockplan.tables.inputs import Table
from warehouse.store.sql import Connection


@dataclass(frozen=True)
class Batch:
    """Checked rows from one source. Equal fingerprints mean the same bytes, read the same way.

    `arrival` tells one drop of a file into the inbox from any other; None for files from elsewhere.
    """

    table: Table
    frame: pl.DataFrame
    source: str
    sha256: str
    fingerprint: str
    notes: tuple[str, ...]
    arrival: str | None = None


@dataclass(frozen=True)
class LoadResult:
    """What a load did.

    For a file that was already loaded, `changed` is false and `load_id` is the earlier load's.
    After `unload`, `replaced` counts the earlier rows that are back in force.
    """

    load_id: int
    table: str
    source: str
    rows: int
    replaced: int
    items: int
    changed: bool
    first: date | None
    last: date | None
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Span:
    """The time that a file covers, `ends` excluded, and what each of its rows stands for."""

    grain: str | None = None
    starts: datetime | None = None
    ends: datetime | None = None


class Rules(Protocol):
    """How the loads of one table combine. Their rows are all kept in store.<table>_rows."""

    can_append: bool

    def span(self, db: Connection, frame: pl.DataFrame, period: str | None) -> Span:
        """The time that a new file covers."""

    def overlapping(self, db: Connection, load_id: int, others: Sequence[int]) -> bool:
        """Whether any of the `others` has a say in what this load covers."""

    def apply(self, db: Connection, load_id: int) -> tuple[int, list[str]]:
        """Put the newest load in force: the rows it replaced, and notes for the user."""

    def revert(self, db: Connection, load_id: int) -> int:
        """Undo a load that has just been marked as unloaded: the rows that are back."""

    def conflict(self, db: Connection) -> str | None:
        """Why the loads in force do not make one table, if they do not."""
