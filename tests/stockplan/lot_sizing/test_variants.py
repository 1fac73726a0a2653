"""Figures are from Axsäter (2006), chapter 4, or from a search over all quantities."""

import numpy as np
import pytest

from stockplan.errors import InputError
from stockplan.lot_sizing import (
    backordered_lot,
    discounted_lot,
    economic_order_quantity,
    lot_cost,
    production_lot,
)

ITEM = {"demand_rate": 300, "ordering_cost": 200}
OFFER = {"unit_cost": 100, "discount_unit_cost": 95, "holding_rate": 0.2, "other_holding_cost": 5}


def test_sensitivity_of_section_4_1_2():
    best, mistaken = economic_order_quantity(300, [200, 300], 20)
    quantities = [best, 1.5 * best, best / 1.5, mistaken]
    cost = lot_cost(order_quantity=quantities, holding_cost=20, **ITEM)
    assert mistaken / best == pytest.approx(1.225, abs=0.0005)
    assert cost[1:] / cost[0] == pytest.approx([1.08, 1.08, 1.02], abs=0.005)


def test_production_rate():
    found = production_lot(production_rate=1200, holding_cost=20, **ITEM)
    assert np.ravel(found) == pytest.approx([89.44272, 1341.641], rel=1e-6)


def test_example_4_2():
    found = discounted_lot(discount_quantity=[100, 1, 10_000], **OFFER, **ITEM)
    assert found.order_quantity == pytest.approx([100, 70.71, 69.28], abs=0.005)
    assert found.cost == pytest.approx([30300, 30197, 31732], abs=0.5)
    assert found.unit_cost.tolist() == [95, 95, 100]


def test_discounts_agree_with_a_search():
    breaks, quantity = np.arange(10, 500, 7), np.arange(1, 60_000)[:, None] / 100
    price = np.where(quantity >= breaks, 95, 100)
    cost = 300 * price + (5 + 0.2 * price) * quantity / 2 + 60_000 / quantity
    found = discounted_lot(discount_quantity=breaks, **OFFER, **ITEM)
    assert found.order_quantity == pytest.approx(quantity[cost.argmin(axis=0), 0], abs=0.01)


def test_example_4_3():
    found = backordered_lot(holding_cost=20, backorder_cost=100, **ITEM)
    assert np.ravel(found) == pytest.approx([84.8528, np.sqrt(2e6), 1 / 6], rel=1e-6)


def test_bad_arguments_are_named():
    with pytest.raises(InputError, match="production_rate must be above"):
        production_lot(production_rate=300, holding_cost=20, **ITEM)
    with pytest.raises(InputError, match="backorder_cost must be"):
        backordered_lot(holding_cost=20, backorder_cost=0, **ITEM)
    with pytest.raises(InputError, match="must not be above unit_cost"):
        discounted_lot(discount_quantity=5, **OFFER | {"unit_cost": 90}, **ITEM)
