"""What a model is given and what it returns."""

from dataclasses import dataclass
from typing import Any

import polars as pl


@dataclass(frozen=True)
class Group:
    """An item group: its settings, and a row per item with forecast and per-item settings.

    The column `row` is the item's place in the whole plan.
    """

    name: str
    settings: dict[str, Any]
    items: pl.DataFrame

    @property
    def size(self) -> int:
        return self.items.height


@dataclass(frozen=True)
class GroupResult:
    """`levels` has `row` and the model's columns of `parameters`; `summary` is the `groups` row."""

    levels: pl.DataFrame
    summary: dict[str, Any]
