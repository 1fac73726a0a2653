import polars as pl
import pytest

from stockplan.explaining.facts import item_facts
from stockplan.explaining.story import item_story

# A unit costs 0.01 a day in stock.
ITEM = {"item": ["a"], "demand_per_day": 2.0, "unit_cost": 14.61, "lot_size": 10}


@pytest.mark.parametrize(
    ("defaults", "own", "words"),
    [
        ({"backorder_cost": 0.09}, {}, ["its group's `backorder_cost`", "about 90.0% of the time"]),
        ({}, {"target_ready_rate": 0.6}, ["its own `target_ready_rate`", "60% of the time"]),
        ({"shortage_cost": 2}, {"target_cycle_service": 0.9}, ["90% of order cycles"]),
        ({"shortage_cost": 2}, {"target_fill_rate": 0.9}, ["90% of demand is served"]),
        (
            {"shortage_cost": 0.01},
            {"min_fill_rate": 0.9},
            ["cost least", "floor of 90% comes first"],
        ),
    ],
)
def test_the_objective_that_decides_is_named(planned, defaults, own, words):
    [facts] = item_facts(planned(defaults, {"items": pl.DataFrame(ITEM | own)}), "a")
    text = " ".join(item_story(facts)["Why this fill rate"])
    assert all(part in text for part in words), text
    assert "min_fill_rate" not in text
