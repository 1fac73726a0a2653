"""Backtest in one call, with no server and no files."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import polars as pl

from stockplan.backtesting.origins import plan_origin
from stockplan.backtesting.result import Backtest
from stockplan.backtesting.summary import summarise
from stockplan.backtesting.window import window_of
from stockplan.errors import InputError
from stockplan.planning.run import as_date, checked_tables
from stockplan.settings.parse import parse_settings


def backtest(
    demand: pl.DataFrame | None = None,
    items: pl.DataFrame | None = None,
    *,
    start: date | str,
    every: int | None = None,
    settings: Mapping[str, Any] | None = None,
    **tables: pl.DataFrame | None,
) -> Backtest:
    """Replan every `every` periods from `start`, and replay the demand that followed.

    Tables and settings are those of `stockplan.plan`, and so are the levels at each date. `every`
    defaults to the setting `replan_days`, in whole periods. Bad input raises `InputError`.
    """
    first = as_date(start, "start")
    if first is None:
        raise InputError("start must be a date such as 2025-01-31.")
    checked = parse_settings(settings)
    frames, _ = checked_tables({"demand": demand, "items": items, **tables}, checked)
    window = window_of(frames, checked, first, every)
    return summarise(window, [plan_origin(frames, window, as_of) for as_of in window.origins])
