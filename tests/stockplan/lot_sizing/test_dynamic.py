from fractions import Fraction
from itertools import product

import numpy as np
import pytest

from stockplan import InputError
from stockplan.lot_sizing.dynamic import (
    fixed_lots,
    least_unit_cost,
    part_period,
    silver_meal,
    wagner_whitin,
)

RULES = {"silver_meal": silver_meal, "part_period_balancing": part_period}


def test_axsater_examples_4_5_4_7_and_4_8():
    case = [50, 60, 90, 70, 30, 100, 60, 40, 80, 20], 300, 1
    assert wagner_whitin(*case).cost == 1550
    assert silver_meal(*case).quantities.tolist() == [200, 0, 0, 100, 0, 200, 0, 0, 100, 0]
    assert part_period(*case).quantities.tolist() == [200, 0, 0, 200, 0, 0, 200, 0, 0, 0]


def test_the_reference_cases(reference):
    methods = RULES | {"wagner_whitin": wagner_whitin}
    cases = [case for case in reference("lot-sizing")["cases"] if case["method"] in methods]
    assert len(cases) == 7
    for case in cases:
        given, solve = case["inputs"], methods[case["method"]]
        demand, costs = given["demand"], (given["ordering_cost"], given["holding_cost"])
        whole = solve(demand, *costs)
        parts = [solve(demand[:n], *costs) for n in given.get("horizons", range(1, 11))]
        found = {
            "total_cost": whole.cost,
            "plan": whole.quantities.tolist(),
            "min_cost_by_horizon": [part.cost for part in parts],
            "first_batch_by_horizon": [part.quantities[0] for part in parts],
        }
        for name, value in case["expected"].items():
            assert found["plan"] in value if name == "optimal_plans" else found[name] == value


def random_items(count, periods):
    random = np.random.default_rng(1)
    demand = random.integers(1, 30, (count, periods)) * (random.random((count, periods)) < 0.7)
    return demand, random.integers(0, 80, count), random.integers(0, 4, count)


def test_wagner_whitin_matches_enumeration():
    def cost(demand, ordering, holding, orders):
        total, last = ordering * sum(orders), None
        for period, units in enumerate(demand):
            last = period if orders[period] else last
            if units:
                total += np.inf if last is None else holding * units * (period - last)
        return total

    items = random_items(150, 7)
    best = [
        min(cost(*item, orders) for orders in product((0, 1), repeat=7))
        for item in zip(*items, strict=True)
    ]
    found = wagner_whitin(*items)
    assert found.cost.tolist() == best
    assert (np.cumsum(found.quantities - items[0], axis=1) >= 0).all()


@pytest.mark.parametrize(("rule", "divisor"), [(silver_meal, len), (least_unit_cost, sum)])
def test_a_lot_grows_until_its_average_cost_would_rise(rule, divisor):
    def lots(demand, ordering, holding):
        def average(run):
            return Fraction(
                ordering + holding * sum(i * d for i, d in enumerate(run)), divisor(run)
            )

        if not demand or not demand[0]:
            return demand and [0, *lots(demand[1:], ordering, holding)]
        size = 1
        while size < len(demand) and average(demand[: size + 1]) <= average(demand[:size]):
            size += 1
        return [sum(demand[:size]), *[0] * (size - 1), *lots(demand[size:], ordering, holding)]

    demand, ordering, holding = random_items(200, 12)
    items = zip(demand.tolist(), (ordering + 1).tolist(), holding.tolist(), strict=True)
    assert rule(demand, ordering + 1, holding).quantities.tolist() == [lots(*i) for i in items]


def test_fixed_lots_are_not_fooled_by_rounding():
    assert fixed_lots([10, 0, 45, 20], 25, 7, 1).quantities.tolist() == [25, 0, 50, 0]
    assert fixed_lots([0.1] * 30, 3).quantities.sum() == 3


def test_bad_arguments_are_named():
    with pytest.raises(InputError, match="demand must be a finite number"):
        wagner_whitin([1, np.nan], 1, 1)
    with pytest.raises(InputError, match="each of 1 items"):
        silver_meal([1, 2], [1, 2], 1)
