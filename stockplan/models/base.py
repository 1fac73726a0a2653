"""What a model is given and what it returns."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import polars as pl

from stockplan.history.series import History
from stockplan.settings.parse import Settings
from stockplan.support.arrays import Flags, Ints


@dataclass(frozen=True)
class Inputs:
    """The input tables, as a model may amend them before the items are listed.

    `tables` holds the models' own tables, empty where none was given. `notes` collects sentences
    for the plan's assumptions.
    """

    items: pl.DataFrame
    demand: pl.DataFrame
    tables: Mapping[str, pl.DataFrame]
    settings: Settings
    as_of: date | None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Group:
    """An item group: its settings, and a row per item with forecast and per-item settings.

    The column `row` is the item's place in the whole plan. `tables` holds the input tables that its
    model asks for, whole: the model leaves out what is dated on or after `as_of`.

    With `starts`, it is a bundle of small groups that differ only in their items and their
    `target_fill_rate`: each begins at one of those places, and the last is the end.
    """

    name: str
    settings: dict[str, Any]
    items: pl.DataFrame
    tables: Mapping[str, pl.DataFrame] = field(default_factory=dict)
    as_of: date | None = None
    starts: Ints | None = None

    @property
    def size(self) -> int:
        return self.items.height


@dataclass(frozen=True)
class GroupResult:
    """`levels` has `row` and the model's columns of `parameters`; `summary` is the `groups` row.

    A column of `levels` named `exception:KIND` holds the message for each item that gets that
    exception. One named `group_exception:KIND` gives it to the group, once. `levels` may also
    replace an item's `policy`, `review_days`, `lead_time_days` or `cover_rate`.

    For a bundle, the `summary` has a column for each field.
    """

    levels: pl.DataFrame
    summary: dict[str, Any]


@dataclass(frozen=True)
class Model:
    """The behaviour of a value of the setting `model`. Only `solve` is required."""

    # The levels of a group's items, from their forecasts.
    solve: Callable[[Group], GroupResult]
    # Raises `InputError` for settings that make no sense together. It runs before anything is
    # loaded, so its group has the items' settings but no forecast.
    check: Callable[[Group], None] = lambda group: None
    # Whether `check` judges each item by itself, so that many groups can be checked as one.
    checks_items_alone: bool = False
    # Whether `solve` takes a bundle. It does if only `allocate_around` and `summary` see a group.
    takes_bundles: bool = False
    # A published plan solves each group again: with every level pinned one unit away, if `pins`;
    # and for other target fill rates, on at most `curve_items` of its items.
    pins: bool = True
    curve_items: int = 50_000
    # Where rows cannot be sampled one by one: the group to draw that curve from, of so many rows.
    curve_group: Callable[[Group, int], Group] | None = None

    # The rest is its own preparation, which runs if a group names it or one of its tables has rows.
    # Adds to the items table what its own tables imply: rows, and their `demand_per_day`.
    amend: Callable[[Inputs], Inputs] = lambda inputs: inputs
    # Whether `amend` saw rows from this date on: the history's end, where no as-of date is given.
    saw_past: Callable[[Inputs, date], bool] = lambda inputs, as_of: False
    # Fills in, for its groups' rows, what the forecast must know. Gets the period's name too.
    describe: Callable[[pl.DataFrame, History, str, Settings], pl.DataFrame] = lambda rows, *_: rows
    # Sentences on what it assumed or left out, given the rows of the plan.
    assumptions: Callable[[Inputs, pl.DataFrame], Iterable[str]] = lambda inputs, rows: ()


def note(kind: str, rows: Flags, message: str) -> pl.Series:
    """The column of a model's result that gives the marked items an exception."""
    return pl.Series(f"exception:{kind}", [None, message], pl.String).gather(rows.astype(int))
