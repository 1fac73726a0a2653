"""What `auto` chooses for each series."""

from collections.abc import Callable

import numpy as np

from stockplan.arrays import Flags, Floats, Ints
from stockplan.forecasting.pattern import Profile
from stockplan.forecasting.recursions import HOLT, SBA, SES
from stockplan.forecasting.smoothing import run

_PERIODS_FOR_TREND = 12
# A trend costs accuracy on noisy demand, so it must cut the squared error by this much.
_CLEARLY_BETTER = 0.7
_DEMANDS_FOR_SBA = 4


def choose_method(
    demand: Floats, profile: Profile, wanted: Flags, constants: Callable[[Ints], Floats]
) -> Ints:
    """SBA for intermittent demand, Holt for a clear trend, and exponential smoothing otherwise.

    SBA's forecast never falls during a silence, so an overdue item gets exponential smoothing.
    """
    sporadic = profile.intermittent & (profile.demands >= _DEMANDS_FOR_SBA) & ~profile.overdue
    regular = wanted & ~profile.intermittent & (profile.periods >= _PERIODS_FOR_TREND)
    flat, sloped = (
        run(demand, methods, constants(methods)).squared_error
        for methods in (np.where(regular, SES, -1), np.where(regular, HOLT, -1))
    )
    trending = regular & (sloped < _CLEARLY_BETTER * flat)
    return np.where(sporadic, SBA, np.where(trending, HOLT, SES))
