import numpy as np
import pytest

from stockplan.forecasting import smooth
from stockplan.forecasting.fitting import fit_constants
from stockplan.forecasting.recursions import METHODS


def fit(demand, method, alpha=np.nan, beta=np.nan, window=np.nan):
    given = (np.full(len(demand), x) for x in (METHODS.index(method), alpha, beta, window))
    return fit_constants(demand, *given)


def generated(alpha, beta=0.0):
    """Demand for which smoothing with these constants is the best forecast."""
    noise = np.random.default_rng(0).normal(0, 1, (30, 600))
    trend = alpha * beta * (noise.cumsum(axis=1) - noise)
    return 1e5 + trend.cumsum(axis=1) + alpha * (noise.cumsum(axis=1) - noise) + noise


@pytest.mark.parametrize("alpha", [0.05, 0.3, 0.8])
def test_the_alpha_that_generated_the_demand_is_found(alpha):
    assert np.median(fit(generated(alpha), "ses")[0]) == pytest.approx(alpha)


def test_alpha_and_beta_of_a_wandering_trend_are_found():
    assert np.median(fit(generated(0.5, 0.2), "holt"), axis=1) == pytest.approx([0.5, 0.2])


def test_a_given_constant_stays_and_the_other_is_fitted():
    alpha, beta = fit(generated(0.5, 0.2), "holt", alpha=0.47)
    assert (alpha == 0.47).all() and np.median(beta) == 0.2


def test_a_history_that_cannot_decide_keeps_the_defaults():
    demand = np.array([[5.0] * 12, [np.nan] * 12, [np.nan] * 6 + [1, 2, 4, 8, 16, 32]])
    assert fit(demand, "ses")[0].tolist() == [0.1] * 3
    assert (fit(generated(0.8), "moving_average", window=6.0)[0] == 0.1).all()


@pytest.mark.parametrize("method", METHODS)
def test_fitting_lowers_the_error_of_every_method(method):
    rng = np.random.default_rng(1)
    demand = rng.poisson(np.repeat(rng.gamma(1, 4, (20, 8)), 12, axis=1)).astype(float)
    alpha, beta = fit(demand, method)
    fitted = smooth(demand, method, alpha=alpha, beta=beta, mad_alpha=1e-9).squared_error
    default = smooth(demand, method, mad_alpha=1e-9).squared_error
    assert (fitted <= default).all() and fitted.sum() < default.sum()
