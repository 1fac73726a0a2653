from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

import stockplan

CHECKS = ["demand_check", "bias_check", "outlier_check"]


def alerts(series, costs=1.0, most=10_000, **defaults):
    series = np.array(series)
    count, weeks = series.shape
    names = [f"{n:04}" for n in range(count)]
    dates = pl.Series([date(2023, 1, 2) + timedelta(weeks=week) for week in range(weeks)] * count)
    demand = pl.DataFrame(
        {"item": np.repeat(names, weeks), "date": dates, "quantity": series.ravel()}
    )
    items = pl.DataFrame({"item": names, "unit_cost": costs})
    found = stockplan.plan(demand, items, settings={"max_alerts": most, "defaults": defaults})
    return found.exceptions.filter(pl.col("kind").is_in(CHECKS))


def test_a_spike_and_a_shift_are_flagged_and_a_rare_sale_is_not():
    steady, rare = [95, 105] * 30, [0, 0, 0, 0, 0, 6] * 10
    series = [
        steady,
        [*steady[:-1], 200],
        [*steady[:-1], 0],
        steady[:-8] + [130] * 8,
        rare,
        [*rare[:-1], 60],
    ]
    found = alerts(series, forecast="ses").sort("item")
    assert found.select("item", "kind").rows() == [
        ("0001", "demand_check"),
        ("0002", "demand_check"),
        ("0003", "bias_check"),
        ("0005", "demand_check"),
    ]
    assert found["value_at_stake"][0] == pytest.approx(100, abs=1)


def test_an_earlier_period_that_dwarfs_all_others_is_named():
    steady, rare = [95, 105] * 30, [0, 0, 0, 0, 0, 1] * 10

    def changed(series, units, *weeks):
        return [units if week in weeks else usual for week, usual in enumerate(series)]

    series = [
        changed(steady, 10_000, 40),
        changed(steady, 10_000, 59),  # the demand check has it
        changed(steady, 10_000, 5, 40),  # it recurs
        changed(steady, 400, 40),
        changed(rare, 6, 40),
        changed(rare, 600, 10),
    ]
    found = alerts(series).filter(kind="outlier_check").sort("item")
    assert found["item"].to_list() == ["0000", "0005"]
    assert "week of 2023-10-09 was 10000, and never more than 105" in found["message"][0]
    assert "week of 2023-03-13 was 600, and never more than 1 " in found["message"][1]


def test_only_the_dearest_are_listed_and_the_rest_are_counted():
    found = alerts([[95, 105] * 30 + [200]] * 5, costs=[2.0, 5.0, 1.0, 4.0, 3.0], most=2)
    assert found["item"].to_list() == ["0001", "0003", None]
    assert "3 more" in found["message"][2]


@pytest.mark.parametrize("mean", [0.05, 0.5, 3, 100])
def test_stable_demand_is_seldom_flagged(mean):
    series = np.random.default_rng(1).poisson(mean, (1000, 80))
    assert alerts(series).height <= 20
