from datetime import date, timedelta

import numpy as np
import polars as pl

from stockplan.backtesting.origins import plan_origin
from stockplan.backtesting.result import OURS
from stockplan.backtesting.scoring import score
from stockplan.backtesting.window import window_of
from stockplan.planning.run import checked_tables
from stockplan.settings.parse import parse_settings


def test_a_contracts_promise_is_in_the_measure_that_the_replay_has():
    """With rare demand, the mean score of short contracts is above the long-run fill rate."""
    dates = [date(2000, 1, 3) + timedelta(weeks=week) for week in range(500)]
    sold = np.random.default_rng(1).poisson(0.28, (20, len(dates)))
    codes = np.repeat(np.arange(20).astype(str), len(dates))
    demand = pl.DataFrame({"item": codes, "date": dates * 20, "quantity": sold.ravel()})
    items = demand.select(pl.col("item").unique(), demand_per_day=0.04)
    terms = {"model": "contract", "contract_days": 14, "target_fill_rate": 0.8}
    settings = parse_settings({"defaults": terms | {"allocation": "uniform"}})
    tables, _ = checked_tables({"demand": demand, "items": items}, settings)
    window = window_of(tables, settings, dates[10], 500)
    origin = plan_origin(tables, window, dates[10], {OURS: []})
    found = score(window, [origin.variants[OURS, None]]).measures(np.arange(20), "volume")
    assert origin.parameters["fill_rate"].min() > found["delivered_fill_rate"] + 0.03
    assert abs(found["promised_fill_rate"] - found["delivered_fill_rate"]) < 0.02
    assert any("long_run_fill_rate" in note for note in window.notes)
