"""Cases from Axsäter (2006), chapter 2 and section 6.3, and cases derived from its equations."""

import numpy as np
import pytest

from stockplan.forecasting import State, smooth
from stockplan.forecasting.textbook import alpha_for_window, error_over, rate_at_mid_batch


def test_example_2_6_error_over_a_horizon():
    assert error_over(40, [1, 2, 0.5]) == pytest.approx([50.132565, 70.898154, 35.449077])


def test_section_2_4_alpha_from_a_window():
    assert alpha_for_window([12, 52]) == pytest.approx([0.15, 0.04], abs=0.005)


def test_table_2_1_weights_of_the_smaller_alpha():
    weights = smooth(np.eye(5)[::-1], "ses", alpha=0.1, start=State(level=0)).level
    assert weights == pytest.approx([0.1, 0.09, 0.081, 0.073, 0.066], abs=5e-4)


def test_example_6_3_update_of_the_forecast():
    found = smooth([92], "ses", alpha=0.1, mad_alpha=0.1, start=State(level=132, mad=42))
    assert (found.level[0], found.mad[0]) == pytest.approx((128, 41.8), abs=1e-9)
    assert error_over(found.mad, 2) == pytest.approx(74.09, abs=0.005)


def test_section_6_3_rate_for_the_lot_size_and_error_with_a_trend():
    rates = rate_at_mid_batch(100, [5, -5, -50], 240, 120)
    assert rates == pytest.approx([116.2164, 80.66133, 0], abs=1e-4)
    assert error_over(12, 2.5, 0.6) == pytest.approx(26.06185, abs=1e-4)
