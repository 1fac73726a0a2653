from fractions import Fraction
from itertools import product

import numpy as np
import pytest

from stockplan.errors import InputError
from stockplan.ordering import order_size, purchase_size


@pytest.mark.parametrize("unit", ["1", "0.1", "0.07", "1000000.1"])
def test_lots_agree_with_counting_in_exact_fractions(unit):
    cases = list(product(range(-12, 15), range(-3, 12), (1, 2, 3, 7)))
    expected = []
    for position, point, lot in cases:
        order = 0
        while position + order <= point:
            order += lot
        expected.append(float(order * Fraction(unit)))
    found = order_size(*(np.array(cases).T * float(unit)))
    np.testing.assert_allclose(found, expected, rtol=1e-14, atol=0)


def test_order_up_to_and_caps():
    assert order_size([5, 4, -2], 4, np.nan, 10).tolist() == [0, 6, 12]
    assert order_size([5, 4, -2], 4, np.nan, 10, 8).tolist() == [0, 6, 8]
    assert order_size([10.4, 10.1], 10.4, np.nan, 10.4).tolist() == [0, 0.3]
    assert order_size(0.1 + 0.2, 0.3, 5).tolist() == [5]
    assert order_size(1_000_000_001, 1_000_000_000, 5).tolist() == [0]


def test_the_unknown_stays_unknown_and_nonsense_is_refused():
    assert np.isnan(order_size([np.nan, 1], [3, np.nan])).all()
    assert np.isnan(purchase_size(np.nan)).all()
    with pytest.raises(InputError, match="order_quantity"):
        order_size(1, 3, 0)
    with pytest.raises(InputError, match="lot_size"):
        purchase_size(1, 0)


@pytest.mark.parametrize("unit", ["1", "0.1", "0.35"])
def test_a_purchase_is_the_fewest_packs_that_cover_need_and_minimum(unit):
    cases = list(product(range(30), (1, 3, 6, 7), (0, 6, 10)))
    expected = [
        float(next(n for n in range(0, 99, pack) if n >= max(need, least)) * Fraction(unit))
        if need
        else 0
        for need, pack, least in cases
    ]
    assert purchase_size(*(np.array(cases).T * float(unit))).tolist() == expected


def test_packs_stay_under_a_cap_unless_no_order_would():
    assert purchase_size(20, 6, [0, 0, 22], [20, 4, 20]).tolist() == [18, 6, 24]
