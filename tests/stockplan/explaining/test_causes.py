import polars as pl
import pytest

from stockplan.explaining.causes import changes_with_causes


def usual(before, after):
    return changes_with_causes(before, after).row(
        by_predicate=pl.col("item") == "usual", named=True
    )


@pytest.mark.parametrize(
    ("change", "cause", "reason"),
    [
        ({"lead_time_days": 28}, "lead_time", "lead time from 14 to 28"),
        ({"review_days": 1}, "review", "days between reviews from 7 to 1"),
        ({"demand_per_day": 4}, "demand", "demand a day from 10 to 4"),
        ({"demand_sd_per_day": 12}, "uncertainty", "deviation of a day's demand from 6 to 12"),
        ({"lot_size": 500}, "lot", "order quantity from 1 to 500"),
        ({"unit_cost": 100}, "cost", "unit cost from 10 to 100"),
    ],
)
def test_the_one_input_that_changed_is_named(planned, change, cause, reason):
    row = usual(planned(), planned(**change))
    assert (row["cause"], row["reason"]) == (cause, reason)
    parts = {name: value for name, value in row.items() if name.startswith("by_")}
    assert sum(parts.values()) == pytest.approx(
        row["reorder_point_after"] - row["reorder_point_before"]
    )
    assert {name for name, value in parts.items() if value} <= {f"by_{cause}", "by_service"}


def test_a_target_a_pin_and_the_neighbours_are_causes_too(planned):
    before = planned()
    row = usual(before, planned({"target_fill_rate": 0.99}))
    assert row["reason"] == "the group's target from 0.95 to 0.99"
    pin = pl.DataFrame({"item": ["usual"], "reorder_point": [150]})
    causes = changes_with_causes(before, planned(tables={"overrides": pin}))
    assert causes.filter(item="usual")["cause"].item() == "pin"
    assert set(causes.filter(pl.col("item") != "usual")["cause"]) == {"balance"}


def test_with_normal_demand_and_one_fill_rate_little_is_left_unexplained(planned):
    same = {"distribution": "normal", "allocation": "uniform", "whole_units": False}
    row = usual(planned(same), planned(same, lead_time_days=30, demand_per_day=15))
    assert row["by_lead_time"] > 160 and row["by_demand"] > 150
    assert abs(row["by_service"]) < 0.1


def test_items_that_come_and_go_and_a_plan_against_itself(planned):
    other = planned(tables={"items": pl.DataFrame({"item": ["new"], "demand_per_day": [1]})})
    causes = dict(changes_with_causes(planned(), other)["item", "cause"].rows())
    assert (causes["new"], causes["usual"]) == ("added", "removed")
    assert changes_with_causes(other, other).is_empty()
