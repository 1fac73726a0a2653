import numpy as np
import pytest

from stockplan.forecasting.winters import Start, winters

SHAPE = np.array([1.2, 1.2, 1.2, 1, 1, 1, 1, 0.4, 1, 1, 1, 1])
CONSTANTS = {"alpha": 0.2, "beta": 0.05, "gamma": 0.2}


def start(level, trend):
    return Start(np.array([0]), np.array([level], float), np.array([trend], float), SHAPE[None])


def expected(track, t, steps):
    k = np.arange(1, steps + 1)
    return (track.base[:, [t]] + k * track.slope[:, [t]]) * track.season[:, t + k]


def noisy(series, periods, seed=0):
    return (
        np.random.default_rng(seed).poisson(60 * np.resize(SHAPE, periods), (series, periods)) * 1.0
    )


def test_example_2_3():
    track, _ = winters(np.array([[7.0]]), 12, 12, **CONSTANTS, start=start(9, 1))
    assert (track.base[0, 0], track.slope[0, 0]) == pytest.approx((9.167, 0.958), abs=5e-4)
    indices = [1.209, 1.209, 1.007, 1.007, 1.007, 1.007, 0.403, 1.007, 1.007, 1.007, 1.007, 1.121]
    assert track.season[0, 1:] == pytest.approx(indices, abs=5e-4)
    rescaling = track.season[0, 3]  # of an index that was 1
    before = track.season[0, 12] / rescaling, 12 / rescaling
    assert before == pytest.approx((1.113, 11.913), abs=5e-4)
    assert expected(track, 0, 2)[0, 1] == pytest.approx(13.40, abs=0.005)


def test_the_track_repeats_every_forecast_of_the_books_recursion():
    demand = noisy(1, 40)
    track, _ = winters(demand, 12, 12, **CONSTANTS, start=start(40, 1))
    level, trend, indices = 40, 1, SHAPE.copy()
    for t, x in enumerate(demand[0]):
        level, old = 0.8 * (level + trend) + 0.2 * x / indices[0], level
        trend = 0.95 * trend + 0.05 * (level - old)
        indices = np.append(indices[1:], 0.8 * indices[0] + 0.2 * x / level)
        indices *= 12 / indices.sum()
        assert expected(track, t, 12)[0] == pytest.approx(
            (level + np.arange(1, 13) * trend) * indices
        )


@pytest.mark.parametrize("periods", [29, 50])
def test_trend_and_season_without_noise_are_continued_across_gaps(periods):
    truth = (50 + 2 * np.arange(periods + 20)) * np.resize(SHAPE, periods + 20)
    demand = truth[None, :periods].copy()
    demand[0, [0, 1, 2, 3, 4, 9, 22, periods - 1]] = np.nan
    track, usable = winters(demand, 12, 20)
    assert usable.all()
    assert expected(track, periods - 1, 20)[0] == pytest.approx(truth[periods:], rel=1e-4)


@pytest.mark.parametrize(("origin", "steps"), [(11, 12), (17, 6), (23, 12), (40, 12)])
def test_later_demand_changes_no_forecast(origin, steps):
    demand = noisy(5, 60)
    changed = np.where(np.arange(60) > origin, 3 * noisy(5, 60, seed=1), demand)
    before, after = (expected(winters(x, 12, 1)[0], origin, steps) for x in (demand, changed))
    assert after == pytest.approx(before)


def test_short_and_intermittent_series_are_refused_and_a_collapse_stays_finite():
    demand = noisy(5, 60)
    demand[0, :37], demand[1, ::2], demand[2], demand[3, 50:] = np.nan, 0, np.nan, 0
    track, usable = winters(demand, 12, 12, alpha=1, gamma=1)
    assert usable.tolist() == [False, False, False, True, True]
    assert np.isnan(track.base[:3]).all() and np.isfinite(track.base[3:, 11:]).all()
    assert (track.season > 0).all() and np.isfinite(track.season).all()


def test_fitting_follows_a_wandering_level_and_leaves_given_constants_alone():
    steps = np.random.default_rng(2).normal(0, 0.05, (20, 120))
    demand = 100 * np.exp(steps.cumsum(axis=1)) * np.resize(SHAPE, 120)

    def error(**options):
        track, _ = winters(demand, 12, 1, **options)
        return np.mean(
            [(expected(track, t, 1)[:, 0] - demand[:, t + 1]) ** 2 for t in range(30, 119)]
        )

    assert error(fit=True) < 0.6 * error()
    assert error(fit=True, **CONSTANTS) == error(**CONSTANTS)


def test_chance_zeros_in_the_first_seasons_do_not_blow_up_the_level():
    demand = np.random.default_rng(3).poisson(3, (500, 130)).astype(float)
    track, _ = winters(demand, 52, 1)
    assert np.nanmax(track.base[:, 103:]) < 3 * 3
