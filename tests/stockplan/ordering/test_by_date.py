import numpy as np
import polars as pl
import pytest

from stockplan.errors import InputError


@pytest.fixture(scope="module")
def plan(shop):
    return shop.plan()


def point(plan):
    return plan.parameters["reorder_point"][0]


def test_what_is_due_in_eleven_months_serves_nobody_today(shop, plan):
    late = shop.lines(("A", 600, 330))
    found = shop.orders(plan, [0], stock={"on_order": [600]}, open_orders=late)
    assert found.orders["quantity"].to_list() == [point(plan) + 1]
    assert "600 on order come too late" in found.orders["reason"][0]
    assert found.overstock.is_empty()
    assert found.expedite.select("quantity", "needed_by").rows() == [(600, shop.today)]
    assert found.doubts.is_empty()


def test_lines_within_the_lead_time_order_what_their_total_does(shop, plan):
    undated = shop.orders(plan, [10], stock={"on_order": [25]}).orders
    lines = shop.lines(("A", 5, 0), ("A", 20, 14))
    for stock in ({"on_order": [25]}, {}):
        dated = shop.orders(plan, [10], stock=stock, open_orders=lines).orders
        assert dated["quantity", "position"].equals(undated["quantity", "position"])


def test_totals_that_disagree_with_the_lines_are_named(shop, plan):
    lines = shop.lines(("A", 10, 3), ("B", 1, 3))
    for total, position, words in ((15, 15, "is more than"), (4, 10, "is less than")):
        found = shop.orders(plan, [0], stock={"on_order": [total]}, open_orders=lines)
        assert found.orders["position"][0] == position
        assert "1 line of open_orders, row 2 ('B')" in found.doubts["message"][0]
        assert words in found.doubts["message"][1]


def test_a_customers_order_consumes_the_forecast_of_its_week(shop, plan):
    def position(*lines, **stock):
        found = shop.orders(plan, [30], stock=stock, customer_orders=shop.lines(*lines))
        return found.orders["position"][0]

    assert position(("A", 14, 3)) == 30
    assert position(("A", 100, 3)) == 30 - (100 - 14)
    assert position(("A", 100, 21)) == 30  # the next review's order is in time for it
    assert position(("A", 6, -2)) == position(("A", 6, -2), backorders=[6]) == 24


def test_an_unstocked_item_is_bought_for_all_that_is_ordered(shop):
    plan = shop.plan([{"demand_per_day": 0.0}])
    found = shop.orders(plan, [1], customer_orders=shop.lines(("A", 5, 16), ("A", 9, 200)))
    assert found.orders["quantity"].to_list() == [4]
    assert shop.orders(plan, [9], customer_orders=shop.lines(("A", 9, 200))).overstock.is_empty()


def test_waiting_customers_come_first_and_then_the_dearest_shortage(shop):
    costs = {"A": 1.0, "B": 50.0, "C": 0.1, "D": 5.0}
    plan = shop.plan([{"item": item, "unit_cost": cost} for item, cost in costs.items()])
    found = shop.orders(plan, [5] * 4, customer_orders=shop.lines(("C", 9, 1)))
    assert found.orders["item"].to_list() == ["C", "B", "D", "A"]
    undated = shop.orders(plan, [5] * 4, stock={"backorders": [0, 0, 9, 0]}).orders
    assert undated["item", "rank"].rows() == [("A", 4), ("B", 2), ("C", 1), ("D", 3)]


def test_delay_cancel_and_overdue(shop):
    plan = shop.plan([{"item": item} for item in "ABCDE"])
    lines = shop.lines(("A", 50, 5), ("B", 50, 5), ("C", 9, -4), ("D", 60, -200), ("E", 20, 5))
    found = shop.orders(plan, [200, 2000, 40, 0, 25], open_orders=lines)
    # A needs it when 200 less 2 a day is below what the reorder point leaves after 14 days.
    day = (200 - (point(plan) - 28)) // 2
    assert found.delay["item", "needed_by"].rows() == [("A", shop.day(day))]
    assert found.cancel["item"].to_list() == ["B"]
    assert found.overdue["item", "row", "days_late"].rows() == [("D", 4, 200), ("C", 3, 4)]
    assert found.orders.filter(item="D")["position"].to_list() == [0]
    assert "row 4 ('D')" in found.doubts["message"][0]
    assert found.expedite.is_empty()


def test_a_discontinued_items_orders_are_cancelled_unless_customers_wait(shop):
    plan = shop.plan([{"item": item, "discontinued": item != "C"} for item in "ABC"])
    lines, wanted = shop.lines(("A", 5, 9), ("B", 5, 9)), shop.lines(("B", 3, 20))
    found = shop.orders(plan, [0, 0, 99], open_orders=lines, customer_orders=wanted)
    assert found.cancel["item"].to_list() == ["A"]


def test_safety_time_orders_sooner_and_expects_deliveries_later(shop, plan):
    careful, lines = shop.plan([{"safety_days": 5}]), shop.lines(("A", 30, 9))
    assert point(careful) == point(plan)
    assert shop.orders(plan, [point(plan) + 10]).orders.is_empty()
    assert shop.orders(careful, [point(plan) + 10]).orders.height == 1
    chances = [
        shop.orders(p, [22], open_orders=lines).projection["stockout_chance"][0]
        for p in (plan, careful)
    ]
    assert chances[0] < 0.2 and chances[1] > 0.8


def simulated(rate, sd, on_hand, arriving, ordered, days, paths=40_000):
    """Day by day: the chance of a shortage within `days`, its units, and the first such day."""
    random, horizon = np.random.default_rng(3), 150
    net, short, first = np.full(paths, float(on_hand)), np.zeros(paths), np.full(paths, horizon)
    for day in range(horizon):
        net += arriving.get(day, 0)
        week = sum(units for due, units in ordered.items() if due // 7 == day // 7)
        mean, ratio = max(rate - week / 7, 1e-12), sd**2 / rate
        if rate * days > 30:
            demand = random.gamma(mean / ratio, ratio, paths)
        elif ratio > 1.01:
            demand = random.negative_binomial(mean / (ratio - 1), 1 / ratio, paths)
        else:
            demand = random.poisson(mean, paths)
        demand = demand + ordered.get(day, 0)
        unserved = demand - np.clip(net, 0, demand)
        first = np.where(unserved > 0, np.minimum(first, day), first)
        short += unserved * (day < days)
        net -= demand
    return (first < days).mean(), short.mean(), first


@pytest.mark.parametrize(
    ("rate", "sd", "on_hand", "arriving", "ordered"),
    [
        (1.0, 1.0, 18, {}, {}),
        (0.1, 0.1**0.5, 1, {}, {}),
        (1.0, 1.0, 6, {5: 7, 12: 7, 18: 7}, {}),
        (0.5, 1.2, 4, {4: 3, 11: 6}, {}),
        (20.0, 12.0, 90, {3: 80, 7: 90, 10: 60, 14: 150}, {}),
        (20.0, 12.0, 300, {12: 200}, {2: 60, 16: 200}),
        (1.0, 1.0, 12, {9: 10}, {8: 4}),
    ],
)
def test_the_projection_against_a_simulation(shop, rate, sd, on_hand, arriving, ordered):
    plan = shop.plan([{"demand_per_day": rate, "demand_sd_per_day": sd}])
    books = {
        name: shop.lines(*(("A", units, day) for day, units in lines.items()))
        for name, lines in (("open_orders", arriving), ("customer_orders", ordered))
    }
    found = shop.orders(plan, [on_hand], **books)
    [row], (chance, short, first) = (
        found.projection.to_dicts(),
        simulated(rate, sd, on_hand, arriving, ordered, 21),
    )
    assert row["until"] == shop.day(20)
    assert row["stockout_chance"] == pytest.approx(chance, abs=0.02)
    assert row["shortage"] == pytest.approx(short, rel=0.03, abs=0.02)
    day = (row["runs_out"] - shop.today).days
    if not arriving:
        assert day == pytest.approx(first.mean(), abs=1)
    # With deliveries it is the day for the expected demand, which is among the likely ones.
    assert np.quantile(first, 0.25) <= day <= np.quantile(first, 0.9)


def test_the_shortage_that_an_order_prevents(shop, plan):
    [line] = shop.orders(plan, [35]).orders.to_dicts()
    demand = np.random.default_rng(1).poisson(2 * 21, 400_000)
    prevented = np.clip(demand - 35, 0, line["quantity"]).mean()
    assert line["shortage_prevented"] == pytest.approx(prevented, rel=0.01)


def test_the_projection_follows_an_override(shop):
    rush = {"item": ["A"], "from": [shop.day(7)], "to": [shop.day(13)], "demand_factor": [10.0]}
    plan = shop.plan(overrides=pl.DataFrame(rush))
    # 14 in the first week, and then 20 a day.
    assert shop.orders(plan, [64]).projection["runs_out"][0] == shop.day(9)


def test_bad_lines_are_refused_with_their_row(shop, plan):
    with pytest.raises(InputError, match="row 2"):
        shop.orders(plan, [0], open_orders=shop.lines(("A", 1, 1), ("A", -1, 1)))
    with pytest.raises(InputError, match="Did you mean 'open_orders'"):
        shop.orders(plan, [0], openorders=shop.lines())
    with pytest.raises(InputError, match="budget"):
        shop.orders(plan, [0], budget=-1)


def test_a_short_warehouse_shares_what_it_has(shop):
    places = [{"location": name, "supplied_by": "Hub", "lead_time_days": 2.0} for name in "NS"]
    plan = shop.plan([{"location": "Hub", "demand_per_day": 0.0, "supplied_by": None}, *places])
    plenty = shop.orders(plan, [999, 0, 8]).orders.filter("transfer")
    found = shop.orders(plan, [20, 0, 8])
    # Both outlets are alike, so the fair share leaves them with the same position.
    assert found.orders.filter("transfer")["location", "quantity"].rows() == [("N", 14), ("S", 6)]
    assert found.left_out["quantity"].sum() == plenty["quantity"].sum() - 20
    assert found.orders.filter(location="Hub")["position"][0] == 20 - plenty["quantity"].sum()


def test_a_replaced_items_orders_count_for_its_successor_from_their_day(shop):
    plan = shop.plan([{"replaced_by": None}, {"item": "Old", "replaced_by": "A", "unit_cost": 7.0}])
    lines = shop.lines(("Old", 4, 2), ("Old", 600, 330))
    for stock in ({}, {"on_order": [0, 604]}):
        found = shop.orders(plan, [1, 5], stock=stock, open_orders=lines)
        assert found.orders["item", "position"].rows() == [("A", 1 + 5 + 4)]
        assert found.projection["runs_out"].to_list() == [shop.day(5)]  # 10 units at 2 a day
        assert found.expedite["item", "row", "value"].rows() == [("Old", 2, 600 * 7)]
        assert found.run_down["on_order", "left"].rows() == [(604, 609)]
        assert found.doubts.is_empty()
    late = shop.orders(plan, [1, 5], open_orders=shop.lines(("Old", 4, -2), ("Old", 9, -200)))
    assert late.overdue["item"].to_list() == ["Old", "Old"]
    assert late.orders["position"].to_list() == [10]


def test_customers_for_whom_nothing_is_bought_are_named(shop):
    plan = shop.plan([{"item": item, "discontinued": item == "B"} for item in "ABC"])
    wanted = shop.lines(("B", 3, 9), ("B", 3, 5), ("C", 1, 5))
    ended, unknown = shop.orders(plan, [99, 4, None], customer_orders=wanted).doubts["message"]
    assert "discontinued" in ended and ended.endswith("1 line of customer_orders, row 1 ('B').")
    assert "no stock figure: 1 line of customer_orders, row 3 ('C')" in unknown


def test_an_item_that_sells_in_rare_lumps_is_not_sure_to_run_out(shop):
    # A sale every 100 days, of exponential size with the mean 60.
    item = {"demand_per_day": 0.6, "demand_sd_per_day": 72**0.5, "distribution": "gamma"}
    plan = shop.plan([item])
    found = shop.orders(plan, [0], open_orders=shop.lines(("A", 50, 20)))
    sales = np.random.default_rng(2).poisson(20 / 100, 100_000)
    assert found.projection["stockout_chance"][0] == pytest.approx((sales > 0).mean(), abs=0.02)
    assert found.expedite.is_empty()

    plan = shop.plan([item | {"lead_time_days": 120.0}])
    [line] = shop.orders(plan, [0], open_orders=shop.lines(("A", 50, 90))).expedite.to_dicts()
    assert line["needed_by"] == shop.day(100 * np.log(2))  # the median wait for a sale


def test_a_customers_order_is_blamed_only_for_its_own_day(shop, plan):
    for day, words in ((50, "Stock is expected to run out on"), (4, "Customers' orders need it")):
        books = {"customer_orders": shop.lines(("A", 100, day))}
        found = shop.orders(plan, [45], open_orders=shop.lines(("A", 60, 60)), **books)
        assert found.expedite["reason"][0].startswith(words)
