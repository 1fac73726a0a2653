import numpy as np
import pytest

from stockplan.simulation import Levels, simulate
from stockplan.simulation.network import simulate_network


def test_a_shortage_is_shared_in_proportion_and_made_up_later():
    demand = [[0] * 5, [6, 0, 0, 0, 0], [3, 0, 0, 0, 0]]
    replay = simulate_network(
        demand, parent=[-1, 0, 0], reorder_point=[2, 9, 9], lead_time=[2, 1, 1]
    )
    assert replay.net_stock.tolist() == [[3, -6, -6, 3, 3], [10, 4, 6, 6, 10], [10, 7, 8, 8, 10]]


def test_one_location_behaves_as_in_the_single_location_simulator():
    demand = np.random.default_rng(1).poisson(3, (1, 500))
    alone = simulate(demand, Levels(14, 6, lead_time=3, review=2))
    replay = simulate_network(
        demand, parent=-1, reorder_point=14, order_quantity=6, lead_time=3, review=2
    )
    assert (replay.served == alone.served).all() and replay.served.sum() < demand.sum()
    assert replay.on_hand == pytest.approx(alone.on_hand)


def test_whole_units_are_neither_lost_nor_made():
    demand = np.random.default_rng(2).poisson([[0], [2], [1], [4]], (4, 2000))
    net = simulate_network(
        demand, parent=[-1, 0, 0, 0], reorder_point=[20, 9, 9, 9], lead_time=[4, 0, 0, 0]
    ).net_stock
    assert not (net % 1).any() and (net[0] < 0).any()
    assert (30 - net[1:].sum(axis=0) == np.maximum(-net[0], 0)).all()


def test_min_max_with_fractional_demand_is_sent_no_more_than_it_ordered():
    demand = np.random.default_rng(3).gamma(2, 1, (3, 2000)) * [[0], [1], [1]]
    rules = {"reorder_point": [9, 8, 8], "order_quantity": [1, 3, 3], "min_max": [0, 1, 1]}
    run = simulate_network(demand, parent=[-1, 0, 0], lead_time=[4, 1, 1], **rules)
    owed = (run.ordered - run.shipped)[1:]
    assert owed.min() > -1e-9 and owed.max() > 3
    assert owed.sum(axis=0) == pytest.approx(np.maximum(-run.net_stock[0], 0), abs=1e-6)
