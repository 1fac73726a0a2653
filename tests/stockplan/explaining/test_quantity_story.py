import polars as pl
import pytest

from stockplan.explaining.facts import item_facts
from stockplan.explaining.quantity_story import HEADING
from stockplan.explaining.story import item_story

# 10 a day, held at 2.5 a year: the root of 2 x 20 x 3652.5 / 2.5 is 241.7.
ORDERS = {"ordering_cost": 20}
OFFER = {"discount_quantity": 500, "discount_unit_cost": 9}


def story(plan):
    return item_story(item_facts(plan, "usual")[0])


@pytest.mark.parametrize(
    ("defaults", "phrases"),
    [
        ({"min_order": 30}, ["lot is 30, the demand of 3 days", "no `ordering", "at least 30"]),
        (ORDERS, ["lot is 242", "steady demand is 242"]),
        (ORDERS | {"policy": "min_max"}, ["minimum to maximum is 242"]),
        (ORDERS | {"production_per_day": 20}, ["lot is 342", "20 a day, is 342"]),
        (ORDERS | {"backorder_cost": 0.05}, ["with the reorder point"]),
        (ORDERS | OFFER, ["lot is 500", "which pays"]),
        (ORDERS | OFFER | {"discount_unit_cost": 9.99}, ["lot is 242", "costs more than"]),
    ],
)
def test_the_story_gives_the_reason_for_the_quantity(planned, defaults, phrases):
    [text] = story(planned(defaults))[HEADING]
    assert all(phrase in text for phrase in phrases), text


def test_packs_are_named_and_base_stock_has_no_quantity(planned):
    assert "packs of 12" in story(planned(lot_size=pl.lit(12.0)))[HEADING][0]
    assert HEADING not in story(planned({"policy": "base_stock"}))
