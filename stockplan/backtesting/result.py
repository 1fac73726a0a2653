"""A finished backtest."""

from dataclasses import dataclass
from datetime import date

import polars as pl

OURS, TEXTBOOK = "stockplan", "textbook"


@dataclass(frozen=True)
class Backtest:
    """The plans made every `every` periods from `start`, and how they fared up to `end`.

    `end` is the day after the last one replayed. `levels` has `as_of` and the columns of
    `parameters`. `summary` has a row per group. `curve` has a row per group, recipe and target: a
    null target stands for the settings as they are, a null group for all items, by volume.
    `notes` says what the replay assumed or left out.
    """

    start: date
    end: date
    period: str
    every: int
    levels: pl.DataFrame
    summary: pl.DataFrame
    curve: pl.DataFrame
    notes: tuple[str, ...]
