from dataclasses import replace

import polars as pl
import pytest

import stockplan
from stockplan import sample
from stockplan.errors import InputError
from stockplan.ordering import propose

LOTS = {"reorder_point": 9, "order_quantity": 10, "lot_size": 5}
UP_TO = {"policy": "min_max", "reorder_point": 4, "order_up_to": 10}
UNSTOCKED = {"reorder_point": -1, "order_quantity": 1}


@pytest.fixture
def one(plan_with):
    def run(levels, on_hand, **more):
        stock = pl.DataFrame([{"item": "A", "on_hand": on_hand, **more}])
        return propose(plan_with([{"item": "A"} | levels]), stock)

    return run


@pytest.mark.parametrize(
    ("levels", "on_hand", "quantity", "words"),
    [
        (LOTS, 9, 10, "is at the reorder point 9: 1 lot of 10 to get above it."),
        (LOTS, -11, 30, "is below the reorder point 9: 3 lots of 10 to get above it."),
        (UP_TO, 3, 7, "7 to reach 10."),
        (UP_TO | {"lot_size": 6}, 3, 12, "7 to reach 10, rounded to 12 for whole packs of 6."),
        (UP_TO | {"min_order": 20}, 3, 20, "raised to 20 for the minimum of 20."),
        (UP_TO | {"order_cap": 5}, 3, 5, "7 to reach 10, capped at 5."),
        (UNSTOCKED, -3, 3, "not stocked: 3 to cover it."),
    ],
)
def test_a_line_and_its_reason(one, levels, on_hand, quantity, words):
    [line] = one(levels, on_hand).orders.to_dicts()
    assert (line["quantity"], line["value"]) == (quantity, 2 * quantity)
    assert line["packs"] * levels.get("lot_size", 1) == quantity
    assert line["reason"].endswith(words)


def test_open_orders_and_backorders_count(one):
    assert one(LOTS, 2, on_order=8).orders.is_empty()
    assert one(UNSTOCKED, 0).orders.is_empty()
    [reason] = one(LOTS, 2, on_order=8, backorders=1).orders["reason"]
    assert reason.startswith("Position 9 (2 on hand + 8 on order - 1 owed) is at")


def test_overstock_is_above_the_top_of_the_policy(one):
    assert one(LOTS, 19).overstock.is_empty()
    over = one(LOTS, 20, on_order=5).overstock
    assert over.select("maximum", "^excess.*$").rows() == [(19, 6, 12, 5, 12)]
    assert one(UNSTOCKED, 1).overstock["excess"].to_list() == [1]


@pytest.mark.parametrize("levels", [LOTS, UP_TO, UNSTOCKED])
@pytest.mark.parametrize("terms", [{}, {"lot_size": 7}, {"min_order": 40}, {"lot_size": 0.3}])
def test_after_ordering_nothing_is_due_and_nothing_is_overstocked(plan_with, levels, terms):
    stock = pl.DataFrame({"item": [f"{n:02}" for n in range(30)], "on_hand": range(-30, 0)})
    plan = plan_with([{"item": item} | levels | terms for item in stock["item"]])
    again = propose(plan, stock.with_columns(on_order=propose(plan, stock).orders["quantity"]))
    assert (again.orders.height, again.overstock.height) == (0, 0)


def test_rows_that_do_not_match_are_reported_and_not_ordered(plan_with):
    keys = [("A", "N"), ("A", "S"), ("007", "N"), ("B", "N")]
    plan = plan_with([{"item": item, "location": place} | LOTS for item, place in keys])
    rows = [("A", "N", 0), ("7", "N", 0), ("A", None, 0), ("B", "N", None)]
    found = propose(plan, pl.DataFrame(rows, ["item", "location", "on_hand"], orient="row"))
    assert found.orders.select("item", "location").rows() == [("A", "N")]
    assert set(found.no_stock.select("item", "location").rows()) == set(keys[1:])
    assert found.no_plan.select("item", "location").rows() == [("7", "N"), ("A", None)]


def test_suppliers(plan_with):
    sources = [{"supplier": "Zed"}, {"supplier": None}, {}, {}, {"supplied_by": "Hub"}]
    plan = plan_with([{"item": str(n)} | LOTS | source for n, source in enumerate(sources)])
    stock = pl.DataFrame({"item": list("01234"), "on_hand": 0})
    totals = [("Acme", 2, 40), ("Hub", 1, 20), ("Zed", 1, 20), (None, 1, 20)]
    assert propose(plan, stock).suppliers.rows() == totals
    only = propose(plan, stock, "acme")
    assert (only.orders["item"].to_list(), only.no_plan.height) == (["2", "3"], 0)
    assert propose(replace(plan, details=None), stock).suppliers.rows() == [(None, 5, 100)]
    with pytest.raises(InputError, match="no supplier 'Acne'"):
        propose(plan, stock, "Acne")
    with pytest.raises(InputError, match="several rows"):
        propose(plan, pl.concat([stock, stock]))


def test_the_sample_company_fills_the_lists_that_need_no_dates():
    company = sample.generate(400)
    given = company.items.with_columns(demand_per_day=0.3)
    found = propose(stockplan.plan(items=given), company.stock.slice(1))
    filled = [name for name, frame in vars(found).items() if frame.height]
    assert filled == ["orders", "suppliers", "overstock", "no_stock", "no_plan", "projection"]
    assert (found.orders["quantity"] % found.orders["order_quantity"] == 0).all()
