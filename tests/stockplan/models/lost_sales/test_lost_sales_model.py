import itertools
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

import stockplan
from stockplan.errors import InputError
from stockplan.policies.lost_sales.demand import Demand
from stockplan.policies.lost_sales.exact import Item, Policy, evaluate_policy
from stockplan.policies.lost_sales.families import NAMES
from stockplan.policies.lost_sales.measuring import Effort, measure
from stockplan.simulation import Levels, simulate

THESIS = {"policy": "base_stock", "review_days": 1, "lead_time_days": 1.5}


def planned(items, tables=None, **defaults):
    frame = pl.DataFrame(items, strict=False)
    frame = frame.with_columns(item=pl.Series([f"I{k:03}" for k in range(frame.height)]))
    settings = {"defaults": {"model": "lost_sales", **defaults}}
    return stockplan.plan(items=frame, settings=settings, **(tables or {}))


def only(plan):
    return plan.parameters.row(0, named=True)


def replayed(row, parts=4, periods=400_000):
    """Fill rate and stock of a published row in the replay, with `parts` periods to a day."""
    random = np.random.default_rng(5)
    mean = row["demand_per_day"] / parts
    dispersion = row["demand_sd_per_day"] ** 2 / row["demand_per_day"]
    if row["distribution"] == "gamma":
        demand = random.gamma(mean / dispersion, dispersion, periods)
    elif row["distribution"] == "poisson":
        demand = random.poisson(mean, periods)
    else:
        demand = random.negative_binomial(mean / (dispersion - 1), 1 / dispersion, periods)
    names = ("reorder_point", "order_quantity", "order_up_to", "order_cap")
    rule = [np.nan if row[name] is None else row[name] for name in names]
    levels = Levels(*rule, row["lead_time_days"] * parts, row["review_days"] * parts)
    result = simulate([demand], levels, lost_sales=True)
    return result.served.sum() / demand.sum(), result.on_hand.mean()


@pytest.mark.parametrize(("lead_time", "target", "level"), [(1.5, 0.9, 14), (2.5, 0.95, 21)])
def test_service_levels_of_table_5_14(lead_time, target, level):
    settings = THESIS | {"lead_time_days": lead_time, "target_fill_rate": target}
    row = only(planned({"demand_per_day": [5]}, **settings))
    assert (row["order_up_to"], row["evaluation"]) == (level, "exact")


@pytest.mark.parametrize(
    ("settings", "rule", "fill_rate"),
    [
        ({}, (17, None, 18, None), 0.9832),
        ({"cap_orders": True}, (17, None, 18, 7), 0.9815),
        ({"policy": "min_max", "ordering_cost": 50}, (12, None, 34, None), 0.9743),
        ({"policy": "lots", "lot_size": 24, "ordering_cost": 50, "cap_orders": True},
         (12, 24, None, 24), 0.9738),
    ],
)  # fmt: skip
def test_least_cost_of_tables_5_3_and_6_5(settings, rule, fill_rate):
    item = {"demand_per_day": [5], "unit_cost": [365.25]}
    row = only(planned(item, **THESIS | settings, shortage_cost=19, holding_rate=1))
    names = ("reorder_point", "order_quantity", "order_up_to", "order_cap")
    assert tuple(row[name] for name in names) == rule
    assert row["fill_rate"] == pytest.approx(fill_rate, abs=6e-5)


@pytest.mark.parametrize("family", NAMES[:3])
@pytest.mark.parametrize("policy", [Policy(9, 10), Policy(7, 15, None, 9), Policy(8, None, 3)])
def test_chain_and_simulation_of_many_items_agree_with_the_library(family, policy):
    dispersion = 1 if family == "poisson" else 3
    exact = evaluate_policy(Item(Demand(family, 3, 3 * dispersion), 2.3, 1), policy)
    item = np.array([[NAMES.index(family), 3, dispersion, 2, 0.3]])
    point, up_to, lot, cap = policy
    rule = np.array([[point, lot or 1, up_to or np.nan, cap or np.inf]])
    for limit, close in ((1e5, 1e-7), (0, 1e-3)):
        short, stock, error = measure(item, rule, Effort(limit, 0.0002))
        assert np.isnan(error[0]) == (limit > 0)
        assert 1 - short[0] == pytest.approx(exact.fill_rate, abs=close)
        assert stock[0] == pytest.approx(exact.on_hand, rel=30 * close)


def test_the_replay_confirms_what_is_published():
    demands = [(1.5, None, 4), (2, 2.5, 3), (400, 150, 700), (30, 9, 7.5)]
    cases = itertools.product(demands, ("lots", "min_max", "base_stock"), (False, True))
    names = ("demand_per_day", "demand_sd_per_day", "lot_size", "policy", "cap_orders")
    items = [dict(zip(names, (*demand, *rest), strict=True)) for demand, *rest in cases]
    plan = planned(items, review_days=1, lead_time_days=3.25, allocation="uniform")
    assert set(plan.parameters["evaluation"]) == {"exact", "simulated"}
    for row in plan.parameters.iter_rows(named=True):
        fill_rate, on_hand = replayed(
            row, periods=1_000_000 if row["demand_per_day"] < 9 else 300_000
        )
        assert row["fill_rate"] >= 0.95
        assert row["fill_rate"] == pytest.approx(fill_rate, abs=0.003), row
        assert row["on_hand"] == pytest.approx(on_hand, rel=0.02), row


@pytest.mark.parametrize("aim", [{"target_fill_rate": 0.95}, {"budget": 130}])
def test_a_group_gets_the_best_of_all_combinations(aim):
    rates, costs = np.array([0.4, 2, 4]), np.array([30, 2, 9])
    plan = planned({"demand_per_day": rates, "unit_cost": costs}, **THESIS, **aim)
    items = [Item(Demand("poisson", rate), 1.5, 1) for rate in rates]
    curves = [[evaluate_policy(item, Policy(s, s + 1))[1:3] for s in range(22)] for item in items]
    fill, stock = np.array(list(itertools.product(*curves))).transpose(2, 0, 1)
    allowed, fill, value = (fill >= 0.8).all(axis=1), fill @ rates / rates.sum(), stock @ costs
    group = plan.groups.row(0, named=True)
    if "budget" in aim:
        assert group["fill_rate"] == pytest.approx(fill[allowed & (value <= 130)].max())
    else:
        assert group["stock_value"] == pytest.approx(value[allowed & (fill >= 0.95)].min())


@pytest.mark.parametrize("level", [1, 4, 12])
def test_continuous_review_follows_erlangs_loss_formula(level):
    load, lost = level * 0.7, 1.0
    for servers in range(1, level + 1):
        lost = load * lost / (servers + load * lost)
    pins = {"overrides": pl.DataFrame({"item": ["I000"], "reorder_point": [level - 1]})}
    plan = planned({"demand_per_day": [load / 14]}, pins, policy="base_stock", review_days=0)
    assert only(plan)["fill_rate"] == pytest.approx(1 - lost, abs=0.002)
    assert only(plan)["on_hand"] == pytest.approx(level - load * (1 - lost), rel=0.01)
    assert only(plan)["evaluation"] == "approximate"


@pytest.mark.parametrize(
    "settings",
    [
        {"allocation": "uniform"},
        {"policy": "base_stock", "whole_units": False, "allocation": "h2"},
        {"policy": "min_max", "cap_orders": True, "ordering_cost": 20, "target_fill_rate": 0.999},
        {"shortage_cost": 3, "min_fill_rate": 0.8, "lead_time_sd_days": 2},
    ],
)
def test_odd_items_get_levels(settings):
    cases = itertools.product((0, 0.001, 3, 1e7), (None, 0), (0, 10, 90), (0, 5))
    names = ("demand_per_day", "demand_sd_per_day", "lead_time_days", "unit_cost")
    plan = planned([dict(zip(names, case, strict=True)) for case in cases], **settings)
    assert plan.groups["status"].to_list() == ["ok"]
    assert plan.parameters["fill_rate"].min() >= 0.8
    assert plan.parameters.filter(demand_per_day=0)["reorder_point"].unique().to_list() == [-1]
    assert "uncertain_fill_rate" not in plan.exceptions["kind"]


def test_steady_demand_needs_its_share_of_the_cover():
    """Every unit is away for L + R, so S units serve S / (m (L + R)) of the demand."""
    item = {"demand_per_day": [100], "demand_sd_per_day": [0]}
    row = only(planned(item, policy="base_stock", review_days=7, lead_time_days=14))
    assert row["order_up_to"] == pytest.approx(0.95 * 2100, abs=2)


def test_fractional_history_gets_fractional_levels():
    days = [date(2025, 1, 6) + timedelta(weeks=week) for week in range(60)]
    sold = np.random.default_rng(2).gamma(4, 0.3, 60)
    demand = {"demand": pl.DataFrame({"item": "I000", "date": days, "quantity": sold})}
    row = only(planned({"lot_size": [0.01]}, demand, policy="base_stock", whole_units=False))
    assert row["reorder_point"] == row["order_up_to"] != round(row["order_up_to"])
    assert replayed(row, parts=1, periods=10**6)[0] == pytest.approx(0.95, abs=0.003)


def test_an_item_that_costs_more_to_hold_than_to_lose_is_not_stocked():
    row = only(planned({"demand_per_day": [0.001], "unit_cost": [500]}, shortage_cost=10))
    assert (row["reorder_point"], row["fill_rate"], row["on_hand"]) == (-1, 0, 0)


@pytest.mark.parametrize(
    "setting",
    [
        {"backorder_cost": 1},
        {"allocation": "h3"},
        {"distribution": "normal"},
        {"cap_orders": True, "review_days": 0},
        {"lot_sizing": "joint"},
    ],
)
def test_senseless_settings_are_refused(setting):
    with pytest.raises(InputError, match=f"group 'default'.*{next(iter(setting))}"):
        planned({"demand_per_day": [1]}, **setting)


@pytest.mark.parametrize("reviews", [0, 1, 5])
def test_one_open_order_of_a_long_lot_follows_the_renewal_formula(reviews):
    """With s = 0 and Poisson demand, each lot waits half a review and then the lead time.

    All demand of that time is lost, and the stock falls through Q, Q - 1, ... 1 at an even pace.
    """
    mean, lot = 0.5, 300
    item, rule = np.array([[0, mean, 1, reviews, 0.4]]), np.array([[0, lot, np.nan, np.inf]])
    lost = mean * (reviews + 0.4 + 0.5)
    short, stock, error = measure(item, rule, Effort(5000, 0.0005))
    assert np.isnan(error[0])
    assert short[0] == pytest.approx(lost / (lost + lot), rel=1e-6)
    assert stock[0] == pytest.approx((lot + 1) / 2 * lot / (lost + lot), rel=1e-6)


@pytest.mark.parametrize("unit", [1e-4, 1, 1e7])
def test_rounding_does_not_hide_that_a_fractional_item_is_sold_out(unit):
    """The same renewal formula for gamma demand: at s = 0 an order needs a position of just 0."""
    mean, lot = 0.3 * unit, 7.7 * unit
    item, rule = np.array([[3, mean, mean, 2, 1.0]]), np.array([[0, lot, np.nan, np.inf]])
    # Demand in a review is exponential, so it overshoots the last of the stock by its own mean.
    lost = mean + 3 * mean
    short = measure(item, rule, Effort(0, 0.0002)).short[0]
    assert short == pytest.approx(lost / (lost + lot), abs=0.001)


def test_the_errors_of_many_simulated_items_cancel():
    """With no lead time, base stock S loses exp(-S / m) of exponential demand with the mean m."""
    mean = np.geomspace(1, 1000, 1000)
    items = np.column_stack([3 + 0 * mean, mean, mean, 0 * mean, 0 * mean])
    rules = np.column_stack([2 * mean, 1 + 0 * mean, 2 * mean, np.inf + mean])
    gaps = measure(items, rules, Effort(0, 0.0005)).short - np.exp(-2)
    assert abs(gaps).max() < 0.002
    assert abs(gaps.mean()) < 0.0001


def test_many_small_groups_keep_their_limits_and_nearly_all_get_the_best_levels():
    """A combination that only just meets the target can be missed, if it was never measured."""
    random, count = np.random.default_rng(3), 80
    rates, costs = random.uniform(1, 3, count), random.uniform(1, 20, count)
    lots, number = random.integers(1, 7, count), np.arange(count)
    items = {"demand_per_day": rates, "unit_cost": costs, "lot_size": lots}
    items |= {"group": [f"G{k // 2:02}" for k in number], "max_cover_days": 7 + 0 * number}
    plan = planned(items, review_days=1, lead_time_days=1.5, ordering_cost=0)
    assert set(plan.parameters["evaluation"]) == {"exact"}
    assert plan.parameters["order_quantity"].to_list() == lots.tolist()
    best = []
    for pair in number.reshape(-1, 2):
        curves = [
            [
                evaluate_policy(Item(Demand("poisson", rate), 1.5, 1), Policy(s, None, lot))[1:3]
                for s in range(int(7 * rate) - lot + 1)
            ]
            for rate, lot in zip(rates[pair], lots[pair].tolist(), strict=True)
        ]
        fill, stock = np.array(list(itertools.product(*curves))).transpose(2, 0, 1)
        allowed = (fill >= 0.8).all(axis=1) & (fill @ rates[pair] >= 0.95 * rates[pair].sum())
        best.append((stock @ costs[pair])[allowed].min(initial=np.inf))
    met = np.isfinite(best)
    assert met.sum() >= 30
    assert (plan.groups["status"] == "ok").to_list() == met.tolist()
    excess = (plan.groups["stock_value"].to_numpy() / best - 1)[met]
    assert excess.min() > -1e-6
    assert np.mean(excess < 1e-6) >= 0.95


def test_nearly_steady_demand_is_not_promised_an_order_that_a_wobble_would_delay():
    """Without any wobble, the position of this item meets its reorder point exactly."""
    item = {"demand_per_day": [100], "demand_sd_per_day": [0.001], "lot_size": [2417]}
    pins = {"overrides": pl.DataFrame({"item": ["I000"], "reorder_point": [3551]})}
    row = only(planned(item, pins, review_days=7, lead_time_days=33))
    assert row["fill_rate"] == pytest.approx(replayed(row, parts=1, periods=10**6)[0], abs=0.003)


def test_a_fill_rate_is_not_carried_across_the_jump_at_a_whole_lot():
    """At a reorder point of one lot, a sold-out item has two lots on order instead of one."""
    floors = np.arange(0.797, 0.84, 0.0001)[:, None] + np.zeros(3)
    item = {"demand_per_day": 49.0, "demand_sd_per_day": 98.0, "lot_size": 492}
    items = [item | {"target_fill_rate": floor} for floor in floors.ravel()]
    plan = planned(items, review_days=5, lead_time_days=5.75, allocation="uniform", ordering_cost=0)
    rows = plan.parameters.filter(pl.col("reorder_point").is_between(491, 493))
    assert 492 in rows["reorder_point"].to_list()
    for part in rows.partition_by("reorder_point"):
        fill_rate = replayed(part.row(0, named=True), periods=12_000_000)[0]
        assert part["fill_rate"].to_numpy() == pytest.approx(fill_rate, abs=0.003)
