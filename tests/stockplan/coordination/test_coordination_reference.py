"""The cases of Axsäter (2006), chapters 7 to 9, that this package covers."""

import numpy as np
import pytest

from stockplan.coordination import cycles, echelon, serial
from stockplan.coordination.bomberger import bomberger
from stockplan.coordination.doll_whybark import doll_whybark
from stockplan.coordination.joint import joint_replenishment
from stockplan.coordination.machine import (
    common_cycle,
    independent_cycles,
    machine_of,
    period_loads,
)


def machine(given):
    return machine_of(
        setup_cost=given["setup_costs"],
        setup_days=given["setup_times"],
        holding_cost=given["holding_costs"],
        demand_per_day=given["demand_rates"],
        production_per_day=given["production_rates"],
    )


def joint(given, method):
    return joint_replenishment(
        ordering_cost=given["joint_setup_cost"],
        line_cost=given["item_setup_costs"],
        holding_cost=given["holding_costs"],
        demand_per_day=given["demand_rates"],
        method=method,
    )


def stages(given, points):
    return {
        "reorder_point": points,
        "order_quantity": given["batch_quantities"],
        "positions": given["initial_installation_positions"],
    }


def order_times(given, points):
    span = {"demand_per_day": given["demand_per_time_unit"], "days": given["horizon"]}
    return echelon.echelon_order_times(**stages(given, points), **span)


def powers_of_two_bounds(given):
    best = 2 ** np.linspace(0, 1, 2000, endpoint=False)  # the worst case: optima spread evenly
    fixed, free = cycles.power_of_two(best), cycles.best_powers_of_two(best / 2, 1 / best, best)
    ratios = [(found / best + best / found) / 2 for found in (fixed, free)]
    return ratios[0].max(), ratios[1].mean()


def elsp_independent(given):
    return independent_cycles(machine(given))


def elsp_common_cycle(given):
    items = machine(given)
    found = common_cycle(items)
    free = items.best_period(found.multiples)
    return free, items.shortest_common_cycle, found.basic_period, found.cost


def elsp_bomberger_dp(given):
    found = bomberger(machine(given), given["basic_period"])
    return found.multiples, found.cost


def elsp_doll_whybark(given):
    found = doll_whybark(machine(given), repair="start_multipliers" in given)
    if "start_multipliers" in given:
        return found.multiples, found.basic_period, found.cost, found.machine_days, found.feasible
    return found.multiples, found.basic_period, found.feasible


def elsp_schedule_loads(given):
    multiples, periods = np.array(given["multipliers"]), given["items_in_each_period_one_based"]
    offsets = np.array([[item + 1 in p for p in periods].index(True) for item in range(10)])
    days = machine(given).machine_days(multiples * given["basic_period"])
    return [period_loads(days, multiples, offsets)]


def queueing_batch_size(given):
    return serial.queueing_batch(
        demand_per_day=given["demand_rate"],
        production_per_day=given["processing_rate"],
        setup_days=given["setup_time"],
    )


def joint_replenishment_iterative(given):
    found = joint(given, "iterative")
    return found.multiples, found.base_cycle, found.cost, found.simple_bound


def joint_replenishment_roundy(given):
    found = joint(given, "powers_of_two")
    fixed = cycles.power_of_two(found.relaxed_cycles)
    holding = np.multiply(given["holding_costs"], given["demand_rates"])
    cost = cycles.cost_of(np.array(given["item_setup_costs"]), holding, fixed)
    cost += given["joint_setup_cost"] / fixed.min()
    return found.relaxed_cycles, found.lower_bound, fixed, cost, found.cycles, found.cost


def echelon_position(given):
    uses = [tuple(row.values()) for row in given["bill_of_material"]]
    return [echelon.echelon_positions(given["installation_positions"], uses)]


def installation_to_echelon_reorder_points(given):
    points = echelon.to_echelon_policy(**stages(given, given["installation_reorder_points"]))
    return points, [times.tolist() for times in order_times(given, points)]


def echelon_policy_order_times(given):
    points = given["echelon_reorder_points"]
    return order_times(given, points)[-1], echelon.is_nested(**stages(given, points))


def echelon_reorder_points_deterministic(given):
    rate, lead_times = given["demand_rate"], given["lead_times"]
    return [echelon.just_in_time_points(demand_per_day=rate, lead_time_days=lead_times)]


def serial_lot_sizing_sequential(given, stage_by_stage=True):
    return serial.two_stage_batches(
        demand_per_day=given["demand_rate"],
        ordering_cost=given["ordering_costs"],
        holding_cost=given["installation_holding_costs"],
        stage_by_stage=stage_by_stage,
    )


def serial_lot_sizing_two_stage(given):
    found = serial_lot_sizing_sequential(given, stage_by_stage=False)
    return found.multiple, found.batches, found.cost


def serial_lot_sizing_roundy(given):
    fixed, free = (
        serial.roundy_batches(
            demand_per_day=given["demand_rate"],
            ordering_cost=given["ordering_costs"],
            echelon_holding_cost=given["echelon_holding_costs"],
            base_batch=base,
        )
        for base in (1, None)
    )
    return free.relaxed_batches, free.lower_bound, *fixed[:2], *free[:2]


# Each gives the expected fields of its cases, in their order.
METHODS = (
    *(powers_of_two_bounds, elsp_independent, elsp_common_cycle, elsp_bomberger_dp),
    *(elsp_doll_whybark, elsp_schedule_loads, queueing_batch_size),
    *(joint_replenishment_iterative, joint_replenishment_roundy, echelon_position),
    *(installation_to_echelon_reorder_points, echelon_policy_order_times),
    *(echelon_reorder_points_deterministic, serial_lot_sizing_sequential),
    *(serial_lot_sizing_two_stage, serial_lot_sizing_roundy),
)


@pytest.mark.parametrize("method", METHODS, ids=lambda method: method.__name__)
def test_the_cases_reproduce(reference, method):
    cases = [
        c for c in reference("coordinated-ordering")["cases"] if c["method"] == method.__name__
    ]
    assert cases
    for case in cases:
        for (name, expected), found in zip(
            case["expected"].items(), method(case["inputs"]), strict=True
        ):
            if name in case["tolerance"]:
                tolerance = case["tolerance"][name]
                np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance, err_msg=name)
            else:
                assert (found.tolist() if isinstance(found, np.ndarray) else found) == expected, (
                    name
                )
