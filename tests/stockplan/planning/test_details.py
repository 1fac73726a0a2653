from datetime import date, timedelta

import polars as pl
import pytest
from scipy import stats

import stockplan
from stockplan import planning
from stockplan.planning.details import details_of
from stockplan.planning.run import checked_tables
from stockplan.settings.parse import parse_settings

ITEMS = pl.DataFrame({"item": ["a", "b"], "demand_per_day": [3, 1], "unit_cost": [2, 9]})


def details(defaults, **tables):
    settings = parse_settings({"defaults": defaults})
    prepared = planning.prepare(checked_tables(tables, settings)[0], settings, None)
    forecast = planning.forecast_demand(prepared)
    results = planning.set_all_levels(planning.split_groups(forecast))
    plan = planning.assemble(forecast, results, "x")
    return plan, details_of(prepared, forecast, plan)


@pytest.mark.parametrize("policy", ["lots", "base_stock"])
def test_one_unit_more_or_less_follows_the_poisson_law(policy):
    plan, found = details({"review_days": 0, "policy": policy}, items=ITEMS)
    level = plan.parameters["reorder_point"].to_numpy()
    for side, step in (("below", -1), ("above", 1)):
        expected = stats.poisson.cdf(level + step, [42, 14])
        assert found.items[f"fill_rate_{side}"].to_numpy() == pytest.approx(expected)
    assert found.items["weight_share"].to_list() == [0.75, 0.25]


def test_a_point_of_the_curve_is_the_plan_for_that_target():
    _, found = details({"budget": 100}, items=ITEMS)
    plan = stockplan.plan(items=ITEMS, settings={"defaults": {"target_fill_rate": 0.97}})
    assert found.curves.filter(target=0.97)["stock_value"][0] == plan.groups["stock_value"][0]


def test_the_history_is_kept_with_its_unknown_periods():
    weeks = [date(2025, 1, 6) + timedelta(7 * k) for k in range(3)]
    demand = pl.DataFrame({"item": "c", "date": weeks, "quantity": [4, None, 6]})
    _, found = details({}, demand=demand, items=ITEMS)
    assert found.items.select("history", "history_start").row(2) == ([4, None, 6], weeks[0])
