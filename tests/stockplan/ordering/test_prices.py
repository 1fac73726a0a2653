from dataclasses import replace
from itertools import product

import numpy as np
import polars as pl
import pytest
from scipy.stats import poisson

from stockplan.errors import InputError
from stockplan.mrp.problem import problem_of
from stockplan.mrp.requirements import plan_requirements
from stockplan.purchasing.prices import Prices, price_lists

KINDS = ("all_units", "incremental")


def price_list(breaks, kind="all_units", item="A"):
    rows = [(item, float(least), float(price), kind) for least, price in breaks.items()]
    return pl.DataFrame(rows, ["item", "quantity", "unit_cost", "kind"], orient="row")


def invoice(units, usual, breaks, kind):
    """Unit by unit."""
    if kind == "all_units":
        return units * min([usual, *(price for least, price in breaks.items() if units >= least)])
    return sum(
        min([usual, *(price for least, price in breaks.items() if unit > least)])
        for unit in range(1, int(units) + 1)
    )


@pytest.mark.parametrize("kind", KINDS)
def test_the_plans_lot_against_every_multiple(shop, kind):
    random, items, lists = np.random.default_rng(4), [], {}
    for name in map(str, range(10, 50)):
        least = np.sort(random.choice(np.arange(10, 500), random.integers(1, 6), replace=False))
        lists[name] = dict(
            zip(least, 10 - np.cumsum(random.uniform(0, 0.4, least.size)), strict=True)
        )
        terms = {"ordering_cost": random.uniform(0, 40), "lot_size": int(random.choice([1, 5, 12]))}
        items.append({"item": name, "min_order": int(random.choice([0, 60])), **terms})
    table = pl.concat(price_list(breaks, kind, name) for name, breaks in lists.items())
    lots = shop.plan(items, price_breaks=table).parameters["order_quantity"]
    for row, lot in zip(items, lots, strict=True):
        each = np.arange(1, 731)
        paid = np.array([invoice(n, 10, lists[row["item"]], "all_units") for n in each])
        if kind == "incremental":
            paid = np.cumsum(np.append(10, (paid / each)[:-1]))
        yearly = (row["ordering_cost"] + paid) * 2 * 365.25 / each + 0.25 * paid / 2
        allowed = (each % row["lot_size"] == 0) & (each >= row["min_order"])
        assert allowed[int(lot) - 1]
        assert yearly[int(lot) - 1] == pytest.approx(yearly[allowed].min(), rel=1e-12)


def test_an_order_has_the_price_that_it_earns_and_reaches_a_break_that_is_near(shop):
    plan = shop.plan([{"policy": "base_stock"}])
    top, breaks = plan.parameters["order_up_to"][0], {20: 9.99, 100: 9.98, 700: 9.97}
    for kind in KINDS:
        [line] = shop.orders(
            plan, [top - 30], price_breaks=price_list(breaks, kind)
        ).orders.to_dicts()
        assert (line["quantity"], line["value"]) == (
            30,
            pytest.approx(invoice(30, 10, breaks, kind)),
        )
    [line] = shop.orders(plan, [top - 30], price_breaks=price_list({32: 9})).orders.to_dicts()
    assert (line["quantity"], line["unit_cost"]) == (32, 9)
    assert line["reason"].endswith("raised to 32 for a lower price.")


def test_an_item_takes_its_own_suppliers_list(shop):
    table = pl.concat(
        price_list({5: price}).with_columns(supplier=pl.lit(name, pl.String))
        for name, price in (("Other", 7), (None, 8), ("Acme", 9))
    )
    for rows, price in ((table, 9), (table[:2], 8), (table[:1], 10)):
        assert shop.orders(shop.plan(), [0], price_breaks=rows).orders["unit_cost"][0] == price


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ({"quantity": [10, 10], "unit_cost": [9, 8]}, "row 2.*overlaps the break in row 1"),
        ({"quantity": [10, 40], "unit_cost": [9, 8], "up_to": [50, 99]}, "row 2.*overlaps"),
        ({"quantity": [40, 10], "unit_cost": [9, 8]}, "row 1.*more than for fewer units in row 2"),
        ({"quantity": [1, 2], "unit_cost": [9, 8], "kind": list(KINDS)}, "row 2.*other kind"),
    ],
)
def test_breaks_that_contradict_each_other(shop, rows, words):
    with pytest.raises(InputError, match=words):
        shop.plan(price_breaks=pl.DataFrame({"item": "A"} | rows))


@pytest.mark.parametrize("kind", KINDS)
def test_dated_lots_against_every_plan(kind):
    random = np.random.default_rng(6)
    for _ in range(12):
        demand, least = random.integers(0, 5, 4), int(random.choice([0, 3]))
        breaks, ordering = {4: 9.0, int(random.integers(6, 12)): 7.5}, random.uniform(0, 6)
        holding, rows = random.uniform(0.2, 2), pl.DataFrame({"item": ["A"], "unit_cost": 10.0})
        rows = rows.with_columns(
            pl.lit(None, pl.String).alias(n) for n in ("supplier", "supplied_by")
        )
        prices = Prices.of(rows.with_columns(price_lists(rows, price_list(breaks, kind))))
        problem = problem_of(
            [demand], ordering_cost=ordering, holding_cost=holding, min_order=least
        )
        found = plan_requirements(replace(problem, prices=prices)).releases.astype(int)
        plans = np.vstack([found, list(product([0, *range(max(least, 1), 17)], repeat=4))])
        paid = np.array([invoice(n, 10, breaks, kind) + ordering * (n > 0) for n in range(40)])
        left = np.cumsum(plans - demand, axis=1)
        cost = np.where(left.min(axis=1) >= 0, (paid[plans] + holding * left).sum(axis=1), np.inf)
        assert cost[0] == pytest.approx(cost[1:].min())


@pytest.fixture(scope="module")
def four(shop):
    terms = [(0.3, 7.0, 1, 0), (0.5, 3.0, 2, 4), (0.2, 11.0, 1, 0), (0.6, 5.0, 3, 0)]
    names = ("demand_per_day", "unit_cost", "lot_size", "min_order")
    items = [
        {"item": item, "target_fill_rate": 0.95, "unit_load": load}
        | dict(zip(names, row, strict=True))
        for item, row, load in zip("ABCD", terms, (1.0, 2.0, 1.0, 0.5), strict=True)
    ]
    return shop.plan(items), pl.DataFrame(items)


def bought(found):
    units = dict(found.orders["item", "quantity"].rows())
    return np.array([units.get(item, 0) for item in "ABCD"])


def enumerated(items, on_hand, low, high, days=21):
    """Every allowed order between these, and the Poisson shortage that it prevents."""
    choices, gains = [], []
    for row, stock, first, last in zip(items.to_dicts(), on_hand, low, high, strict=True):
        units = range(int(first), int(last) + 1, row["lot_size"])
        choices.append([n for n in units if n == 0 or n >= row["min_order"]])
        gains.append(
            np.cumsum([0, *poisson.sf(stock + np.arange(99), row["demand_per_day"] * days)])
        )
    plans = np.array(list(product(*choices)))
    return plans, sum(gain[units] for gain, units in zip(gains, plans.T, strict=True))


@pytest.mark.parametrize("breaks", [{}, {5: 5.0}])
def test_a_budget_against_enumeration(shop, four, breaks):
    (plan, items), on_hand = four, [1, 4, 0, 2]
    more = {"price_breaks": price_list(breaks)} if breaks else {}
    asked = bought(shop.orders(plan, on_hand, **more))
    plans, gain = enumerated(items, on_hand, [0] * 4, asked)
    cost = plans[:, 1:] @ items["unit_cost"][1:].to_numpy()
    cost = cost + [invoice(n, 7, breaks, "all_units") for n in plans[:, 0]]
    for budget in (0, 11, 26, 40, 77, 100, 151, 10_000):
        found = shop.orders(plan, on_hand, budget=budget, **more)
        [chosen] = np.flatnonzero((plans == bought(found)).all(axis=1))
        assert found.orders["value"].sum() == cost[chosen] <= budget
        assert gain[chosen] == pytest.approx(gain[cost <= budget].max())
        assert found.left_out["quantity"].sum() == asked.sum() - bought(found).sum()


def test_a_budget_over_many_packs_equalises_the_service_of_the_last_unit(shop):
    plan = shop.plan(
        [{"item": n, "demand_per_day": 200.0, "demand_sd_per_day": 60.0} for n in "AB"]
    )
    found = shop.orders(plan, [3000, 1000], budget=40_000)
    assert bought(found)[:2] == pytest.approx([1000, 3000], abs=2)


def test_a_minimum_value_against_enumeration(shop, four):
    (plan, items), costs = four, four[1]["unit_cost"].to_numpy()
    on_hand = plan.parameters["reorder_point"].to_numpy().astype(int) + np.array([0, 2, 1, 3])
    asked = bought(shop.orders(plan, on_hand))
    for minimum in (60, 103, 150):
        settings = {"suppliers": {"Acme": {"min_order_value": minimum}}}
        found = shop.orders(plan, on_hand, settings=settings)
        days = 14 + max(minimum / (items["demand_per_day"].to_numpy() @ costs), 7)
        plans, gain = enumerated(items, on_hand, asked, minimum // costs + 4, days)
        [chosen] = np.flatnonzero((plans == bought(found)).all(axis=1))
        assert minimum <= (plans @ costs)[chosen] < minimum + costs.max()
        assert gain[chosen] >= gain[plans @ costs <= minimum].max() - 1e-9
        assert found.filled["added"][0] == (plans[chosen] - asked) @ costs
    assert shop.orders(plan, on_hand + 1, settings=settings).orders.is_empty()


def test_a_load_is_filled(shop, four):
    plan, items = four
    found = shop.orders(plan, [1, 4, 0, 30], settings={"suppliers": {"Acme": {"full_load": 40}}})
    asked, load = bought(shop.orders(plan, [1, 4, 0, 30])), items["unit_load"].to_numpy()
    assert 40 < asked @ load < 79 < bought(found) @ load <= 80  # the smallest pack takes 1
    assert found.filled["loads"][0] == bought(found) @ load / 40
    assert (bought(found) >= asked).all()


def test_a_budget_leaves_no_order_below_its_minimum(shop):
    plan = shop.plan([{"item": "A"}, {"item": "B", "supplier": "Other"}])
    settings = {"suppliers": {"Acme": {"min_order_value": 300}}}
    for budget, units in ((250, [0, 25]), (500, [30, 20]), (700, [35, 35])):
        found = shop.orders(plan, [0, 0], settings=settings, budget=budget)
        assert bought(found)[:2].tolist() == units


def test_a_minimum_that_cannot_be_reached_is_flagged(shop):
    plan = shop.plan([{"max_cover_days": 60}])
    found = shop.orders(plan, [0], settings={"suppliers": {"Acme": {"min_order_value": 9999}}})
    assert (found.orders["quantity"][0], found.filled["below_minimum"][0]) == (120, True)


def test_an_order_that_was_raised_to_a_middle_break_is_no_overstock(shop):
    plan, breaks = shop.plan(), price_list({100: 8, 50_000: 7})
    low = plan.parameters["reorder_point"][0]
    assert shop.orders(plan, [low], price_breaks=breaks).orders["quantity"].to_list() == [100]
    for extra, listed in ((100, 0), (101, 1)):
        assert shop.orders(plan, [low + extra], price_breaks=breaks).overstock.height == listed


def test_a_budget_below_the_minimum_says_so(shop):
    terms = {"suppliers": {"Acme": {"min_order_value": 900}}}
    found = shop.orders(shop.plan(), [0], settings=terms, budget=800)
    assert found.orders.is_empty()
    assert "minimum is beyond the budget" in found.left_out["reason"][0]
