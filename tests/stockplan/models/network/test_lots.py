"""Lots that nest between levels, against the book's examples and against enumeration."""

from itertools import product

import numpy as np
import polars as pl
import pytest

import stockplan
from stockplan.coordination.serial import roundy_batches, two_stage_batches


def tree(parent, rates, ordering, holding, item="A", **columns):
    return pl.DataFrame(
        {
            "item": item,
            "location": [f"L{node}" for node in range(len(parent))],
            "supplied_by": [f"L{node}" if node >= 0 else None for node in parent],
            "demand_per_day": np.array(rates, dtype=float),
            "ordering_cost": pl.Series(ordering, dtype=float),
            "unit_cost": 365.25 * np.array(holding),
            "lead_time_days": 2,
        }
        | columns
    )


def plan(items, previous=None):
    """The warehouses are pinned: one that holds nothing is published without its lot."""
    pins = items.select("item", location="supplied_by", reorder_point=0).drop_nulls().unique()
    settings = {"defaults": {"model": "network", "holding_rate": 1}}
    return stockplan.plan(items=items, overrides=pins, settings=settings, previous=previous)


def lots(items, previous=None):
    return plan(items, previous).parameters["order_quantity"].to_numpy()


def test_a_chain_gets_the_batches_of_the_echelon_methods():
    # Axsäter (2006), example 9.3: both batches are 17.89. By itself, the outlet would take 8.
    assert lots(tree([-1, 0], [0, 8], [80, 20], [4, 5])).tolist() == [18, 18]
    two = two_stage_batches(demand_per_day=900, ordering_cost=[10, 300], holding_cost=[3, 1])
    found = lots(tree([-1, 0], [0, 900], [300, 10], [1, 3]))
    assert found[0] / found[1] == two.multiple > 1
    assert found[::-1] == pytest.approx(two.batches, rel=0.03)
    # Example 9.4, with 10,000 times the demand so that whole units do not matter.
    setup, echelon = np.array([50, 20, 3, 125]), np.array([40, 100, 1, 10])
    found = lots(tree([-1, 0, 1, 2], [0, 0, 0, 1e4], setup[::-1], echelon[::-1].cumsum()))[::-1]
    book = roundy_batches(demand_per_day=1e4, ordering_cost=setup, echelon_holding_cost=echelon)
    assert not (found[1:] % found[:-1]).any()
    assert book.lower_bound <= (setup * 1e4 / found + echelon * found / 2).sum() <= book.cost * 1.02


def test_no_nested_lots_cost_over_two_percent_less():
    random, cases = np.random.default_rng(1), []
    for _ in range(12):
        rates = np.append(0, random.lognormal(0, 0.8, 2))
        ordering, holding = random.uniform([5, 1, 1], [50, 8, 8]), random.uniform(0.05, 0.2, 3)
        cases.append((rates, ordering, np.sort(holding), random.choice([1, 1, 2, 3], 3)))
    items = pl.concat(
        tree([-1, 0, 0], *c[:3], f"{n:02}", lot_size=c[3]) for n, c in enumerate(cases)
    )
    for found, (rates, ordering, holding, pack) in zip(
        lots(items).reshape(-1, 3), cases, strict=True
    ):
        divisors = ([q for q in range(1, top + 1) if top % q == 0] for top in range(1, 200))
        every = np.array([lot for d in divisors for lot in product(d[-1:], d, d)])
        every = every[~(every % pack).any(axis=1)]
        flow = np.append(rates.sum(), rates[1:])
        cost = (ordering * flow / every + holding * every / 2).sum(axis=1)
        cost -= holding[0] * np.gcd.reduce(every, axis=1) / 2
        [own] = cost[(every == found).all(axis=1)]
        assert own <= 1.02 * cost.min()


def test_given_packs_stay_and_the_warehouse_fits_them_if_it_can():
    # By itself the warehouse would take the root of 2 x 50 x 10 / 0.1, which is 100.
    star = ([-1, 0, 0], [0, 4, 6], [50, None, None], [0.1] * 3)
    assert lots(tree(*star, lot_size=[1, 6, 10])).tolist() == [90, 6, 10]
    assert lots(tree(*star, lot_size=[1, 23, 29])).tolist() == [100, 23, 29]
    assert lots(tree(*star, lot_size=[1, 6, 10], max_lot_days=[7, 99, 99])).tolist() == [60, 6, 10]


def test_lots_stay_when_the_forecast_moves_a_little():
    before, after = (tree([-1, 0, 0], [0, 40 * x, 90], [90, 5, 5], [0.1] * 3) for x in (1, 1.3))
    assert lots(after).tolist() != lots(before).tolist() == lots(after, plan(before)).tolist()
