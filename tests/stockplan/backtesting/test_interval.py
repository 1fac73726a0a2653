import numpy as np
import pytest

from stockplan.backtesting.interval import fill_rate_interval
from stockplan.simulation import Levels, simulate


@pytest.mark.parametrize(
    ("items", "common", "widest"), [(200, 0.2, 0.2), (200, 0, 0.04), (5, 0, 0.3)]
)
def test_the_interval_covers_the_long_run_rate_of_correlated_demand(items, common, widest):
    rng, runs, periods = np.random.default_rng(1), 200, 52
    shock = rng.normal(0, common, runs * periods)
    for t in range(1, shock.size):
        shock[t] = 0.5 * shock[t - 1] + 0.75**0.5 * shock[t]
    mean = rng.lognormal(2, 0.7, (items, 1))
    demand = np.round(rng.gamma(2, mean * np.exp(shock) / 2))
    level = np.ceil(5 * mean)
    served = simulate(demand, Levels(level - 1, lead_time=2)).served
    windows = zip(np.split(served, runs, axis=1), np.split(demand, runs, axis=1), strict=True)
    low, high = np.array([fill_rate_interval(s, d, 3) for s, d in windows]).T
    rate = served.sum() / demand.sum()
    assert np.mean((low <= rate) & (rate <= high)) >= 0.9
    assert np.median(high - low) < widest


def test_no_shortage_is_no_proof_and_one_block_gives_no_interval():
    demand = np.full((2, 16), 1000.0)
    assert fill_rate_interval(demand, demand, 2) == pytest.approx((8 / (8 + 1.96**2), 1), abs=1e-4)
    assert fill_rate_interval(demand, demand, 9) is None
