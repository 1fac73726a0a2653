import numpy as np
import pytest

from stockplan.forecasting.regression import on_factors, on_time
from stockplan.history.factors import Factors


def fitted(demand, values, window=np.inf, horizon=3):
    factors = Factors(np.array([0, len(values)]), np.array(values, float))
    track, usable = on_factors(np.array([demand], float), factors, window, horizon)
    return track.base[0], track.season[0], usable[0]


def test_example_2_4():
    track = on_time(np.array([[72.0, 170, 67, 95, 130]]), 5, 1)
    assert (track.base[0, -1], track.slope[0, -1]) == pytest.approx((115, 4.1), abs=1e-9)


@pytest.mark.parametrize("window", [2, 5, 19])
def test_every_line_is_that_of_least_squares_on_the_known_periods(window):
    rng = np.random.default_rng(0)
    demand = np.where(rng.random(300) < 0.2, np.nan, rng.gamma(2, 1e4, 300))
    track = on_time(demand[None], window, 1)
    for t in range(10, 300):
        used = np.flatnonzero(~np.isnan(demand[: t + 1]))[-window:]
        line = np.polyfit(used - t, demand[used], 1)
        assert (track.slope[0, t], track.base[0, t]) == pytest.approx(tuple(line), abs=1e-4)


def test_few_periods_give_a_mean_and_a_window_of_zeros_gives_zero():
    track = on_time(np.array([[np.nan, 0.1, 0.7, 0.4, 0, 0, 0, 0, 0]]), 5, 1)
    assert track.base[0, :4] == pytest.approx([np.nan, 0.1, 0.4, 0.4], nan_ok=True)
    assert (track.base[0, -1], track.slope[0, -1]) == (0, 0)


@pytest.mark.parametrize("window", [15, 1000])
def test_several_factors_agree_with_least_squares_on_earlier_periods(window):
    rng = np.random.default_rng(1)
    values = rng.normal([[5], [1e7]], [[2], [30]], (2, 63))
    design = np.column_stack([np.ones(63), values[0], values[1] - 1e7])
    demand = design[:60] @ [200, 8, -0.5] + rng.normal(0, 5, 60)
    demand[20], values[0, 30] = np.nan, np.nan
    base, season, usable = fitted(demand, values, window)
    assert usable
    for period in [*range(8, 30), *range(31, 63)]:
        origin = 59 if period > 59 else period - 3
        used = [t for t in range(origin + 1) if t not in (20, 30)][-window:]
        slopes = np.linalg.lstsq(design[used], demand[used])[0]
        assert base[min(period - 1, 59)] * season[period] == pytest.approx(design[period] @ slopes)


def test_a_constant_or_repeated_factor_gets_slope_zero():
    demand, machines = [72, 170, 67, 95, 130, 66], np.array([1, 4, 2, 2, 3, 0, 5, 6, 7])
    base, season, _ = fitted(demand, [[0.1] * 6 + [9, 9, 9]])
    assert base[-1] * season[6:] == pytest.approx(100)
    base, season, _ = fitted(demand, [[7.7] + [0.1] * 5 + [9, 9, 9]], window=5)
    assert base[-1] * season[6:] == pytest.approx(105.6)
    base, season, _ = fitted(demand, [machines, 0.3 * machines + 1])
    line = np.polyfit(machines[:6], demand, 1)
    assert base[-1] * season[6:] == pytest.approx(np.polyval(line, machines[6:]))


def test_it_takes_enough_periods_and_factors_known_to_the_horizon():
    values = [[1, 2, 3, 4, 5, 6, np.nan]]
    assert fitted([2, 4, 6, 8], values, horizon=2)[2]
    assert not fitted([2, 4, 6, 8], values, horizon=3)[2]
    assert not fitted([np.nan, 4, 6, 8], values, horizon=2)[2]


def test_forecasts_stop_at_zero():
    base, season, _ = fitted([8, 6, 4, 2], [[1, 2, 3, 4, 5, 6, 7]])
    assert (season > 0).all() and base[-1] * season[4:] == pytest.approx(0, abs=1e-4)
    base, season, usable = fitted([0, 0, 0, 0], [[1, 2, 3, 4, 5, 6, 7]])
    assert usable and base[-1] == 0 and (season > 0).all()
