from datetime import date, timedelta

import polars as pl
import pytest
from scipy import stats

from stockplan import InputError, sample
from stockplan.explaining.facts import item_facts
from stockplan.explaining.story import item_story


def told(plan, item, previous=None):
    [facts] = item_facts(plan, item, previous=previous)
    return {heading: " ".join(text) for heading, text in item_story(facts).items()}


def test_the_numbers_of_a_poisson_item(planned):
    items = pl.DataFrame({"item": ["a"], "demand_per_day": [0.5], "unit_cost": [20]})
    story = told(planned({"review_days": 0}, {"items": items}), "a")
    below, chosen, above = stats.poisson.cdf([11, 12, 13], 7)
    assert below < 0.95 < chosen
    assert "at or below 12," in story["The rule"] and f"{chosen:.1%}" in story["The rule"]
    assert "7 units, with a deviation of 2.65" in story["From forecast to level"]
    assert "safety stock of 5.0 make the reorder point of 12" in story["From forecast to level"]
    assert f"of 11, the fill rate would be {below:.1%}" in story["One unit more or less"]
    assert f"of 13, the fill rate would be {above:.1%}" in story["One unit more or less"]


def test_each_fill_rate_gets_its_reason(planned):
    plan, why = planned(), "Why this fill rate"
    assert "is above" in told(plan, "cheap")[why] and "is cheaper (1 " in told(plan, "cheap")[why]
    assert "below the floor (`min_fill_rate`) of 80%" in told(plan, "slow")[why]
    assert "above the cap" in told(planned({"max_fill_rate": 0.96}), "cheap")[why]
    pin = pl.DataFrame({"item": ["usual"], "reorder_point": [150], "reason": ["agreed"]})
    story = told(planned(tables={"overrides": pin}), "usual", plan)
    assert "pins" in story[why] and "agreed" in story["To check"]
    assert "pinned reorder point from none to 150" in story["Since the last plan"]


def test_the_history_is_retold(planned):
    weeks = [date(2025, 1, 6) + timedelta(7 * k) for k in range(5)]
    demand = pl.DataFrame({"item": "c", "date": weeks, "quantity": [4, None, 6, 0, 2]})
    history = told(planned(tables={"demand": demand}), "c")["History"]
    assert "last 4 weeks, 12 units were demanded: 3 a week, at most 6, and none in 1" in history
    assert history.endswith("4  ?  6  0  2")


@pytest.mark.parametrize("defaults", [{}, {"policy": "base_stock", "whole_units": False}])
def test_every_item_of_a_generated_company_has_a_story(planned, defaults):
    company = sample.generate(items=60)
    plan = planned(defaults, {"demand": company.demand, "items": company.items})
    for item in plan.parameters["item"]:
        text = " ".join(told(plan, item).values())
        assert not {"nan", "none", "None", "inf"} & set(text.replace("none i", "").split())


def test_an_unknown_item_or_location_gets_help(planned):
    with pytest.raises(InputError, match=r"no item 'DEAR'\. Similar codes: 'dear'"):
        item_facts(planned(), "DEAR")
    with pytest.raises(InputError, match="It has no locations"):
        item_facts(planned(), "dear", "north")
