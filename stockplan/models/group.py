"""What a model is given and what it returns."""

from collections.abc import Callable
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
    """`levels` has `row` and the model's columns of `parameters`; `summary` is the `groups` row.

    A column of `levels` named `exception:KIND` holds the message for each item that gets that
    exception. `levels` may also replace an item's `policy`, `review_days` or `lead_time_days`.
    """

    levels: pl.DataFrame
    summary: dict[str, Any]


@dataclass(frozen=True)
class Model:
    """A value of the setting `model`.

    `check` raises `InputError` for settings that make no sense together. It runs before anything is
    loaded or forecast, so its group has the items' settings but no forecast.

    A published plan solves each group again: with every level `pinned` one unit away, if `pins`;
    and for other target fill rates, on at most `curve_items` of its items.
    """

    solve: Callable[[Group], GroupResult]
    check: Callable[[Group], None] = lambda group: None
    lost_sales: bool = False
    pins: bool = True
    curve_items: int = 50_000
