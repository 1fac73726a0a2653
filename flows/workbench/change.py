"""What a page asks to be done, and what its user had seen when they asked."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from hashlib import sha256
from typing import Any, Literal

import polars as pl

from warehouse.store.connection import reading
from warehouse.store.plans import current_plan_id
from warehouse.store.sql import fetch
from warehouse.workspace import Workspace

Action = Literal["try", "plan", "load", "unload", "approve", "reject", "rollback", "push"]
_MARKS = {
    "overrides": "FROM overrides WHERE item = ? ORDER BY ALL",
    "campaigns": "FROM campaigns WHERE item = ? ORDER BY ALL",
    "items": """
        SELECT location, replaced_by FROM store.items
        WHERE item = ? AND replaced_by IS NOT NULL ORDER BY ALL""",
}


@dataclass(frozen=True)
class Change:
    """It goes to the worker as JSON.

    `rows` become a load for each table, and `files` are (table, path, name). `settings` pairs the
    path of a key with its value. `about` is the plan, load, item or ERP in question, and
    `location` that of the item's page. Unless the `state_of` `watched` is still `seen`, nothing is
    done. `notes` are shown with the effect.
    """

    action: Action
    title: str
    by: str = ""
    reason: str = ""
    about: str = ""
    rows: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    files: Sequence[Sequence[str]] = ()
    settings: Sequence[tuple[Sequence[str], Any]] = ()
    options: dict[str, Any] = field(default_factory=dict)
    watched: Sequence[str] = ()
    seen: str = ""
    notes: Sequence[str] = ()
    location: str | None = None


def marks_of(workspace: Workspace, item: str) -> dict[str, pl.DataFrame]:
    """What planners have said about an item, by table."""
    with reading(workspace) as db:
        return {table: fetch(db, query, [item]) for table, query in _MARKS.items()}


def state_of(workspace: Workspace, kind: str, name: str = "") -> str:
    """A digest of the marks of an `item`, the settings of a `group`, all `settings`, or the `plan`
    in force."""
    if kind == "item":
        return digest(marks_of(workspace, name))
    if kind == "plan":
        return digest(current_plan_id(workspace))
    settings = workspace.read_settings()
    return digest(settings.given(name) if kind == "group" else settings.as_dict())


def digest(state: Any) -> str:
    def plain(value: Any) -> Any:
        return value.rows() if isinstance(value, pl.DataFrame) else str(value)

    return sha256(json.dumps(state, sort_keys=True, default=plain).encode()).hexdigest()[:16]
