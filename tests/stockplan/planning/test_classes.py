from datetime import date, timedelta

import polars as pl

import stockplan


def test_abc_ranks_by_value_and_names_the_groups():
    items = pl.DataFrame({"item": [f"{n:02}" for n in range(21)], "unit_cost": range(21, 0, -1)})
    items = items.with_columns(
        demand_per_day=pl.Series([1.0] * 19 + [500.0, 0.0]),
        group=pl.Series(["own"] + [None] * 20),
    )
    settings = {"group_by": "abc", "groups": {"A": {"target_fill_rate": 0.99, "lead_time_days": 3}}}
    found = stockplan.plan(items=items, settings=settings)
    assert "".join(found.forecasts["abc"]) == "A" + "B" * 6 + "C" * 12 + "AC"
    assert found.groups.select("group", "items", "target").rows() == [
        ("A", 1, 0.99),
        ("B", 6, 0.95),
        ("C", 13, 0.95),
        ("own", 1, 0.95),
    ]
    assert found.parameters["lead_time_days"][19] == 3
    assert stockplan.plan(items=items).groups["group"].to_list() == ["default", "own"]


def test_patterns_name_the_groups():
    series = {
        "erratic": [1, 40, 2, 1],
        "intermittent": [3, 0, 0, 3],
        "lumpy": [1, 0, 0, 60],
        "smooth": [90, 100, 110, 100],
    }
    dates = [date(2024, 1, 1) + timedelta(weeks=week) for week in range(40)]
    demand = pl.concat(
        pl.DataFrame({"item": name, "date": dates, "quantity": values * 10})
        for name, values in series.items()
    )
    found = stockplan.plan(demand, settings={"group_by": "pattern"})
    assert found.parameters["group"].to_list() == list(found.forecasts["pattern"]) == list(series)
    both = stockplan.plan(demand, settings={"group_by": "abc_pattern"}).parameters["group"]
    assert both.to_list() == ["C_erratic", "C_intermittent", "B_lumpy", "A_smooth"]
