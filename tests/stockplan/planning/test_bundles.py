"""Groups that are solved together get what each would get by itself."""

from datetime import date
from itertools import product

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy.stats import poisson

import stockplan
from stockplan import sample
from stockplan.planning import bundles, forecast_demand, prepare
from stockplan.planning.details import with_details
from stockplan.planning.levels import bundled_groups
from stockplan.planning.run import checked_tables, planned
from stockplan.settings.parse import parse_settings


def test_the_least_stock_of_all_combinations():
    """Base stock under Poisson demand and continuous review: the fill rate is P(D < S)."""
    random, size = np.random.default_rng(8), 3
    rate, cost = random.uniform(0.05, 1, (2, 40 * size))
    items = pl.DataFrame({"demand_per_day": rate, "unit_cost": 100 * cost**3, "lead_time_days": 4})
    number = pl.int_range(pl.len())
    items = items.with_columns(item=number + 100, group=(number // size + 10).cast(pl.String))
    defaults = {"policy": "base_stock", "review_days": 0, "min_fill_rate": 0}
    plan = stockplan.plan(items=items, settings={"defaults": defaults})
    levels = np.array(list(product(range(16), repeat=size)))
    for place, found in enumerate(plan.groups["stock_value"]):
        own = slice(place * size, (place + 1) * size)
        below = poisson.cdf(np.arange(-1, 15)[:, None], 4 * rate[own])
        fill, stock = (np.take_along_axis(table, levels, 0) for table in (below, below.cumsum(0)))
        enough = fill @ rate[own] >= 0.95 * rate[own].sum()
        assert found == pytest.approx((stock @ (100 * cost[own] ** 3))[enough].min())


@pytest.mark.parametrize("weights", ["volume", "turnover", "equal", "custom"])
def test_a_plan_and_the_next_are_those_of_single_groups(weights, monkeypatch):
    company, number = sample.generate(360), pl.int_range(pl.len())
    items = company.items.with_columns(
        group=pl.format("G{}", number % 45),
        weight=pl.when(number % 4 > 0).then(number % 7),
        policy=pl.when(number % 11 == 0).then(pl.lit("min_max")),
        discontinued=number % 50 == 7,
        max_fill_rate=pl.when(number % 45 == 3).then(0.9),
        target_fill_rate=pl.when(number % 40 == 9).then(0.99),
        unit_cost=pl.col("unit_cost") * (number != 20),
    )
    groups = {"G1": {"target_fill_rate": 0.99}, "G2": {"budget": 500}}
    settings = parse_settings({"defaults": {"weights": weights}, "groups": groups})
    pin = pl.DataFrame({"item": items["item"][:1], "reorder_point": 3})
    demand = company.demand.join(items, "item", "semi")  # an unlisted item would have no weight
    tables = checked_tables({"demand": demand, "items": items, "overrides": pin}, settings)[0]
    months = [prepare(tables, settings, day) for day in (date(2025, 11, 3), None)]

    def plans():
        first = planned(months[0], None)[1]
        return first, with_details(months[1], *planned(months[1], first), most_curves=2)

    assert bundles.group_count(bundled_groups(forecast_demand(months[1]))[0]) >= 42
    together = plans()
    monkeypatch.setattr(bundles, "FEWEST_GROUPS", 10**6)
    for ours, alone in zip(together, plans(), strict=True):
        for name in ("parameters", "groups", "exceptions"):
            assert_frame_equal(getattr(ours, name), getattr(alone, name), rel_tol=1e-8)
    assert ours.parameters["kept"].any()
    assert ours.groups.filter(group="G3")["status"].item() == "target_not_met"
    assert_frame_equal(ours.details.items, alone.details.items)
    assert_frame_equal(ours.details.curves, alone.details.curves)
