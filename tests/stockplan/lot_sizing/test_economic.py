import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stockplan.lot_sizing import economic_order_quantity, order_quantity


def test_axsater_example_4_1():
    assert economic_order_quantity(300, 200, 20) == pytest.approx(77.5, abs=0.05)


@given(st.sampled_from([0.5, 1, 6, 144]), st.integers(0, 500), st.floats(0, 900))
def test_order_quantity_is_the_cheapest_allowed_multiple(lot, minimum, economic):
    multiples = lot * np.arange(1, 3000)
    allowed = multiples[multiples >= minimum]
    (chosen,) = order_quantity(lot, minimum, economic)
    assert chosen in allowed
    assert chosen + economic**2 / chosen == pytest.approx((allowed + economic**2 / allowed).min())


def test_fractional_packs_gain_no_rounding_error():
    assert order_quantity(0.1, 0.3) == 0.3
