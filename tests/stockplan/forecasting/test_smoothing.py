"""Cases from Axsäter (2006), chapter 2, and cases derived from its equations."""

import numpy as np
import pytest

from stockplan.forecasting import State, demand_over, smooth, time_to_sell

DEMAND = [72, 170, 67, 95, 130]


def after_each_period(method, **arguments):
    prefixes = [DEMAND[:n] + [np.nan] * (5 - n) for n in range(1, 6)]
    return smooth(prefixes, method, **arguments)


def test_example_2_1_exponential_smoothing():
    found = after_each_period("ses", alpha=0.2, start=State(level=100))
    assert found.level == pytest.approx([94.4, 109.52, 101.016, 99.8128, 105.85024])


def test_examples_2_2_and_2_5_trend_and_mad():
    found = after_each_period("holt", alpha=0.2, beta=0.1, start=State(level=100, mad=20))
    assert found.forecast == pytest.approx([94, 110, 102, 100, 107], abs=0.5)
    assert found.level + 5 * found.trend == pytest.approx([92, 114, 102, 100, 109], abs=0.5)
    assert found.level[-1] == pytest.approx(106.1571, abs=5e-5)
    assert found.trend[-1] == pytest.approx(0.567955, abs=5e-7)
    assert found.mad == pytest.approx([20.8, 26.3, 28.0, 25.9, 26.3], abs=0.05)


def test_table_2_1_weights():
    weights = smooth(np.eye(5)[::-1], "ses", alpha=0.3, start=State(level=0)).level
    assert weights == pytest.approx([0.3, 0.21, 0.147, 0.103, 0.072], abs=5e-4)


def test_moving_average_uses_what_there_is_until_its_window_is_full():
    found = after_each_period("moving_average", window=3)
    assert found.level == pytest.approx([72, 121, 103, 110.6667, 97.33333], abs=1e-4)


def test_the_default_window_has_the_age_of_alpha():
    assert smooth(np.arange(100), "moving_average", alpha=2 / 13).level == np.arange(88, 100).mean()


@pytest.mark.parametrize(("method", "factor"), [("croston", 1), ("sba", 0.95)])
def test_croston_and_its_correction(method, factor):
    demand = [0, 0, 7, 0, 0, 0, 0, 3, 5, 0]
    found = smooth(demand, method, alpha=0.1, beta=0.2, start=State(level=6, interval=4))
    assert (found.interval[0], found.level[0]) == pytest.approx((3.709, 5.448))
    assert found.forecast == pytest.approx(1.46886 * factor, abs=1e-5)
    assert found.periods_since_demand == 1


def test_tsb_updates_the_chance_in_every_period():
    found = smooth([0, 8, 0], "tsb", alpha=0.2, beta=0.5, start=State(level=4, interval=2))
    assert found.forecast == pytest.approx((0.5 * 0.8 * 0.8 + 0.2) * 0.8 * 6)


def test_error_tracking():
    found = smooth(DEMAND, "ses", alpha=0.2, start=State(level=100, mad=20, squared_error=625))
    tracked = found.mad[0], found.squared_error[0], found.mean_error[0]
    assert tracked == pytest.approx((26.1624, 1077.972, 2.70732), rel=1e-6)


def test_without_start_values_the_first_periods_weigh_alike():
    assert smooth(DEMAND, "ses").level == pytest.approx(np.mean(DEMAND))
    line = smooth(DEMAND, "holt")  # the least-squares line of Example 2.4
    assert (line.level[0], line.trend[0]) == pytest.approx((115, 4.1))
    assert smooth([6, 0, 0, 2, 0, 0, 0, 0, 4], "croston").forecast == pytest.approx(4 / 4)


@pytest.mark.parametrize("method", ["moving_average", "ses", "holt", "croston", "sba", "tsb"])
def test_unknown_periods_change_nothing(method):
    gappy = [np.nan, 72, 170, np.nan, 67, 95, 130, np.nan]
    assert smooth(gappy, method, window=3) == smooth(DEMAND, method, window=3)


@pytest.mark.parametrize(
    ("trend", "demand", "time"), [(5, 271.875, 2.743279), (-5, 228.125, 3.367734)]
)
def test_section_6_3_demand_with_a_trend(trend, demand, time):
    assert demand_over(100, trend, 2.5) == pytest.approx(demand)
    assert time_to_sell(100, trend, 300) == pytest.approx(time, abs=1e-5)


def test_a_falling_trend_stops_at_zero():
    assert demand_over(11, -2, 50) == pytest.approx(10 * 5 / 2)
    assert demand_over(-3, -2, 50) == 0
    assert time_to_sell(11, -2, 26) == np.inf
