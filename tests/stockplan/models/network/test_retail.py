"""Min/max, lost sales and fair shares, against a simulation that keeps shelves and lorries."""

from datetime import date, timedelta
from itertools import product

import numpy as np
import polars as pl
import pytest

import stockplan
from stockplan import planning
from stockplan.explaining.facts import item_facts
from stockplan.explaining.story import item_story
from stockplan.planning.details import plan_with_details, with_details
from stockplan.planning.run import checked_tables
from stockplan.settings.parse import parse_settings
from stockplan.simulation.network import FairShare, simulate_network

RETAIL = {"policy": "min_max", "lost_sales": True}


def by_hand(demand, parent, point, lot, lead, review, min_max, pack, mean, sd, lost):
    """Each location's units served, and its mean stock."""
    nodes, days = range(len(parent)), len(demand[0])
    below = [[n for n in nodes if parent[n] == node] for node in nodes]
    shelf = [point[n] + lot[n] for n in nodes]
    owed, coming, waiting, served, held = ([0] * len(parent) for _ in range(5))
    lorries = [[0] * (days + max(lead)) for _ in nodes]

    def position(n):
        return shelf[n] + coming[n] - waiting[n] - sum(owed[child] for child in below[n])

    def send(n, units, day):
        owed[n], coming[n] = owed[n] - units, coming[n] + units
        lorries[n][day + lead[n]] += units

    for day in range(days):
        for n in reversed(nodes):
            if day % review[n] == 0:
                while (short := point[n] - position(n) - owed[n]) >= 0:
                    owed[n] += lot[n] + short * min_max[n]
        for n in nodes:
            if parent[n] < 0:
                send(n, owed[n], day)
            coming[n] -= lorries[n][day]
            late = min(shelf[n] + lorries[n][day], waiting[n])
            shelf[n], waiting[n] = shelf[n] + lorries[n][day] - late, waiting[n] - late
            enough = shelf[n] >= sum(owed[child] for child in below[n])
            while shelf[n] and (asking := [child for child in below[n] if owed[child]]):
                fitting = [c for c in asking if min(pack[c], owed[c]) <= shelf[n]]
                to = min(fitting or asking, key=lambda c: (position(c) - mean[c]) / sd[c])
                units = owed[to] if enough else min(pack[to], owed[to], shelf[n])
                shelf[n] -= units
                send(to, units, day)
        for n in nodes:
            sold = min(shelf[n], demand[n][day])
            held[n], served[n] = held[n] + shelf[n] - sold / 2, served[n] + sold
            shelf[n] -= sold
            waiting[n] += 0 if lost else demand[n][day] - sold
    return np.array(served), np.array(held) / days


def tree(item="A", rates=(0, 2, 4), lead=(8, 2, 2), parent=(-1, 0, 0), **columns):
    return pl.DataFrame(
        {
            "item": item,
            "location": [f"L{node}" for node in range(len(parent))],
            "supplied_by": [f"L{node}" if node >= 0 else None for node in parent],
            "demand_per_day": np.array(rates, dtype=float),
            "lead_time_days": lead,
            "unit_cost": 1.0,
        }
        | columns
    )


def settings_of(**defaults):
    return {"defaults": {"model": "network", "review_days": 1} | defaults}


def plan(items, tables=None, **defaults):
    settings = parse_settings(settings_of(**defaults))
    frames, _ = checked_tables({"items": items} | (tables or {}), settings)
    return plan_with_details(frames, settings, None)


def rules_of(rows, items):
    """The arguments of `by_hand` for a planned tree, whose demand has one dispersion."""
    flow = rows["demand_per_day"] + rows["supplied_per_day"].fill_null(0)
    mean = (flow * (rows["lead_time_days"] + rows["review_days"])).to_numpy()
    dispersion = (rows["demand_sd_per_day"] ** 2 / rows["demand_per_day"])[-1]
    lot = rows["order_quantity"].fill_null(rows["order_up_to"] - rows["reorder_point"])
    whole = (rows["reorder_point"], lot, rows["lead_time_days"], rows["review_days"])
    return (
        [int(name[1:]) if name else -1 for name in items["supplied_by"]],
        *(values.cast(int).to_list() for values in (*whole, rows["policy"] == "min_max")),
        *([1] * rows.height, mean.tolist(), np.sqrt(mean * dispersion).tolist()),
    )


@pytest.mark.parametrize("lost", [False, True])
def test_the_simulator_moves_every_unit_as_shelves_and_lorries_do(lost):
    demand = np.random.default_rng(1).poisson([[1], [0], [3], [2], [4]], (5, 3000))
    parent, point, lot = [-1, 0, 0, 1, 1], [50, 12, 12, 6, 16], [40, 12, 7, 4, 9]
    lead, review, min_max = [6, 2, 0, 1, 3], [3, 1, 2, 1, 1], [0, 0, 1, 0, 1]
    share = FairShare([1, 6, 1, 4, 1], [90, 18, 6, 4, 16], [9.1, 4.3, 2.45, 2.03, 4.07])
    served, held = by_hand(demand.tolist(), parent, point, lot, lead, review, min_max, *share, lost)
    run = simulate_network(
        demand,
        parent=parent,
        reorder_point=point,
        order_quantity=lot,
        lead_time=lead,
        review=review,
        min_max=min_max,
        lost_sales=lost,
        fair_share=share,
    )
    assert (run.ordered > run.shipped)[1:].mean(axis=1).min() > 0.05
    assert run.served.sum(axis=1).tolist() == served.tolist()
    assert run.on_hand.mean(axis=1) == pytest.approx(held)


@pytest.mark.parametrize(
    ("defaults", "names"),
    [
        ({"policy": "min_max"}, ["daily", "deep"]),
        (RETAIL, ["weekly", "selling"]),
        ({"lost_sales": True, "allocation": "uniform"}, ["weekly", "deep"]),
    ],
    ids=["min/max", "min/max and lost sales", "lots and lost sales"],
)
def test_outlets_come_within_a_point_of_their_promise(defaults, names):
    trees = [
        tree("daily", min_order=[30, 6, 12]),
        tree("weekly", (0, 1, 3), (14, 2, 3), review_days=7, min_order=[1, 4, 9]),
        tree("selling", (3, 2, 4), min_order=[1, 5, 5]),
        tree("deep", (0, 0, 2, 3), (7, 2, 1, 1), (-1, 0, 1, 1), min_order=[40, 1, 8, 8]),
    ]
    items = pl.concat(trees, how="diagonal").filter(pl.col("item").is_in(names))
    items = items.with_columns(demand_sd_per_day=(2 * pl.col("demand_per_day")).sqrt())
    found, random = plan(items, min_fill_rate=0.9, **defaults), np.random.default_rng(7)
    for rows in found.parameters.partition_by("item"):
        rate = rows["demand_per_day"].to_numpy()
        demand = random.poisson(random.gamma(rate[:, None], 1, (rate.size, 60_000)))
        rules = rules_of(rows, items.filter(item=rows["item"][0]))
        served, held = by_hand(demand.tolist(), *rules, "lost_sales" in defaults)
        delivered = served[rate > 0] / demand.sum(axis=1)[rate > 0]
        assert delivered == pytest.approx(rows["fill_rate"].to_numpy()[rate > 0], abs=0.01)
        assert held.sum() == pytest.approx(rows["on_hand"].sum(), rel=0.03)
    assert found.groups["status"][0] == "ok" and found.groups["fill_rate"][0] >= 0.945


def test_no_levels_of_a_small_chain_reach_the_target_with_much_less_stock():
    items = tree(rates=(0, 1), lead=(4, 1), parent=(-1, 0), min_order=[1, 3], unit_cost=[0.5, 1])
    rows = plan(items, allocation="uniform", **RETAIL).parameters
    demand = np.random.default_rng(2).poisson([[0], [1]], (2, 20_000))
    rules = {"parent": [-1, 0], "order_quantity": [1, 3], "lead_time": [4, 1], "min_max": [0, 1]}
    values = {}
    for levels in product(range(-1, 12), range(12)):
        run = simulate_network(demand, reorder_point=levels, lost_sales=True, **rules)
        if run.served[1].sum() >= 0.95 * demand.sum():
            values[levels] = run.on_hand.mean(axis=1) @ [0.5, 1]
    assert rows["stock_value"].sum() == pytest.approx(min(values.values()), rel=0.1)


def test_an_outlet_alone_loses_what_the_markov_chain_says():
    items = tree(rates=(1.5,), lead=(4,), parent=(-1,), policy="base_stock").drop("supplied_by")
    pin = {"overrides": pl.DataFrame({"item": "A", "location": "L0", "reorder_point": [6]})}
    exact = plan(items, pin, model="lost_sales").parameters
    found = plan(items, pin, lost_sales=True).parameters
    assert exact["evaluation"][0] == "exact"
    assert found["fill_rate"][0] == pytest.approx(exact["fill_rate"][0], abs=0.005)
    assert found["fill_rate"][0] > plan(items, pin).parameters["fill_rate"][0] + 0.1


@pytest.mark.filterwarnings("error")
def test_odd_items_get_rules_that_can_be_followed():
    odd = [
        tree("idle", (0, 0, 0)),
        tree("one idle", (0, 0, 1)),
        tree("tiny", (0, 0.001, 0.001), min_order=5.0),
        tree("huge", (0, 1e7, 3e6), demand_sd_per_day=[None, 2e6, 1e6], min_order=1e7),
        tree("steady", demand_sd_per_day=[None, 0.0, 0.0], min_order=5.0),
        tree("at once", lead=(0, 0, 0), review_days=0.0, min_order=5.0),
        tree("free", unit_cost=0.0, ordering_cost=3.0),
        tree("packs", lot_size=[2.5, 6, 0.25], review_days=[3.5, 1, 30.4375], ordering_cost=3.0),
        tree("long lots", min_order=600.0),
    ]
    found = plan(pl.concat(odd, how="diagonal"), **RETAIL)
    rows = found.parameters.filter(pl.col("demand_per_day") > 0)
    assert found.groups["status"][0] == "ok" and rows["fill_rate"].min() >= 0.8
    assert rows["reorder_point"].min() >= 0
    assert found.parameters.filter(item="packs")["policy"].to_list()[:2] == ["lots", "lots"]
    for item in found.parameters["item"].unique():
        assert all(item_story(facts) for facts in item_facts(found, item))


def test_explain_says_how_the_network_is_run():
    def told(**defaults):
        [facts] = item_facts(plan(tree(ordering_cost=0.01), **defaults), "A", "L1")
        return " ".join(text for section in item_story(facts).values() for text in section)

    retail, plain = told(**RETAIL), told()
    assert all(words in retail for words in ("order up to", "is lost", "fair share"))
    assert "backorders" not in retail and "whole multiple" not in retail
    assert all(words in plain for words in ("less backorders", "as they came", "whole multiple"))


@pytest.mark.parametrize(
    ("defaults", "message"),
    [
        ({"backorder_cost": 1}, "no backorders to put a backorder_cost on"),
        ({"allocation": "triple_search"}, "assumes that customers wait"),
    ],
)
def test_methods_for_backorders_refuse_lost_sales(defaults, message):
    with pytest.raises(stockplan.InputError, match=message):
        plan(tree(), lost_sales=True, **defaults)


def test_a_backtest_replays_min_max_lost_sales_and_fair_shares():
    days = [date(2024, 1, 1) + timedelta(day) for day in range(500)]
    sold = np.random.default_rng(3).poisson([[0], [2], [4]], (3, len(days)))
    demand = pl.concat(
        pl.DataFrame({"item": "A", "location": f"L{n}", "date": days, "quantity": sold[n]})
        for n in (1, 2)
    )
    pins = pl.DataFrame({"item": "A", "location": ["L0", "L1", "L2"], "reorder_point": [9, 7, 15]})
    items = tree(min_order=[20, 6, 9], demand_sd_per_day=[None, 2**0.5, 2.0])
    settings = settings_of(**RETAIL) | {"period": "day", "replan_days": 366}
    found = stockplan.backtest(demand, items, overrides=pins, start=days[200], settings=settings)
    rules = rules_of(plan(items, {"overrides": pins}, **RETAIL).parameters, items)
    # The first lead time and review are not scored.
    served = [by_hand(sold[:, 200:end].tolist(), *rules, True)[0].sum() for end in (203, None)]
    assert found.summary["served"][0] == served[1] - served[0] < 0.9 * sold[:, 203:].sum()


def curve_of(items, **defaults):
    settings = parse_settings(settings_of(**defaults))
    prepared = planning.prepare(checked_tables({"items": items}, settings)[0], settings, None)
    found = with_details(prepared, *planning.run.planned(prepared, None))
    return found.groups["stock_value"][0], found.details.curves


def test_a_point_of_the_curve_is_the_plan_for_that_target(monkeypatch):
    monkeypatch.setattr("stockplan.planning.details.CURVE_TARGETS", (0.9, 0.98))
    echelon = {"allocation": "clark_scarf", "backorder_cost": 0.01, "policy": "base_stock"}
    _, curve = curve_of(tree(), **echelon)
    other = plan(tree(), target_fill_rate=0.98, policy="base_stock").groups["stock_value"][0]
    assert curve["stock_value"][0] < curve["stock_value"][1] == other
    assert not curve["sampled"].any()


def test_a_curve_from_a_sample_of_whole_trees_is_near_the_whole_groups(monkeypatch):
    monkeypatch.setattr("stockplan.planning.details.CURVE_TARGETS", (0.95, 0.99))
    monkeypatch.setattr("stockplan.planning.details._SMALLEST_SAMPLE", 60)
    monkeypatch.setattr("stockplan.planning.details._CURVE_ITEMS", 60)
    rates = np.random.default_rng(5).lognormal(0, 1, (80, 2))
    items = pl.concat(tree(f"{n}", (0, *rate)) for n, rate in enumerate(rates))
    value, curve = curve_of(items)
    whole = plan(items, target_fill_rate=0.99).groups["stock_value"][0]
    assert curve["sampled"].all()
    assert curve["stock_value"].to_list() == pytest.approx([value, whole], rel=0.05)
