"""The forecasting recursions of Axsäter (2006, chapter 2), compiled.

    moving average  level = mean of the last N demands                                    (2.4)
    ses             level += alpha e                                                      (2.5)
    holt            level += trend + alpha e;  trend += alpha beta e                (2.11-2.12)
    croston         at a demand only: interval += alpha (k - interval),
                    size += beta (x - size); the forecast is size / interval        (2.38-2.40)
    sba             Croston times 1 - alpha / 2 (Syntetos and Boylan 2005)

The error e = x - forecast is formed before the update, and smoothed as MAD (2.49), as squared error
(2.51) and as mean error (2.58). An unknown period changes nothing.

Without a start value, each constant is raised to that of a plain mean (for Holt, of a least-squares
line) for as long as that is larger. So the first period weighs no more than any other.
"""

import math

from stockplan.arrays import Floats, Ints
from stockplan.compiled import inner, kernel

METHODS = ("moving_average", "ses", "holt", "croston", "sba")
MOVING_AVERAGE, SES, HOLT, CROSTON, SBA = range(5)

# Columns of the state and of the constants.
LEVEL, TREND, INTERVAL, SINCE, MAD, SQUARED_ERROR, MEAN_ERROR, FORECAST = range(8)
ALPHA, BETA, MAD_ALPHA, WINDOW = range(4)

# A line through fewer periods than this is mostly noise.
_FIRST_TREND = 4
_SETTLED = 1e18


@inner
def run(demand: Floats, method: int, constants: Floats, state: Floats) -> None:
    """Move `state` through one series. NaN in the state means no start value."""
    alpha, beta, mad_alpha = constants[ALPHA], constants[BETA], constants[MAD_ALPHA]
    level, trend, interval, since = state[LEVEL], state[TREND], state[INTERVAL], state[SINCE]
    mad, squared, mean_error = state[MAD], state[SQUARED_ERROR], state[MEAN_ERROR]
    seen = 0.0 if math.isnan(level) else _SETTLED
    errors = 0.0 if math.isnan(mad) else _SETTLED
    if not seen:
        level, interval = 0.0, 1.0
    if not errors:
        mad = squared = 0.0
    shrink = 1.0 - alpha / 2.0 if method == SBA else 1.0
    forecast = level / interval * shrink if method >= CROSTON else level + trend
    demands, started = seen, seen > 0.0
    total, held, oldest, mean, slope = 0.0, 0, 0, 0.0, 0.0
    for t in range(demand.size):
        x = demand[t]
        if math.isnan(x):
            continue
        seen += 1.0
        if started:
            error = x - max(forecast, 0.0)
            errors += 1.0
            gain = max(mad_alpha, 1.0 / errors)
            mad += gain * (abs(error) - mad)
            squared += gain * (error * error - squared)
            mean_error += mad_alpha * (error - mean_error)
        started = True
        since += 1.0
        if method == MOVING_AVERAGE:
            total, held = total + x, held + 1
            while held > constants[WINDOW]:
                if not math.isnan(demand[oldest]):
                    total, held = total - demand[oldest], held - 1
                oldest += 1
            if x == 0.0 and since >= held:  # no rounding error may linger as demand
                total = 0.0
            level = max(total, 0.0) / held
        elif method == SES or (method == HOLT and beta == 0.0 and trend == 0.0):
            level += max(alpha, 1.0 / seen) * (x - level)
        elif method == HOLT and seen <= _FIRST_TREND:
            if seen > 1.0:
                slope += 6.0 / (seen * (seen + 1.0)) * (x - mean - slope * seen / 2.0)
            mean += (x - mean) / seen
            trend = slope if seen == _FIRST_TREND else 0.0
            level = mean + trend * (seen - 1.0) / 2.0
        elif method == HOLT:
            surprise, pairs = x - level - trend, seen * (seen + 1.0)
            level += trend + max(alpha, (4.0 * seen - 2.0) / pairs) * surprise
            trend += max(alpha * beta, 6.0 / pairs) * surprise
        elif x > 0.0:
            demands += 1.0
            level += max(beta, 1.0 / demands) * (x - level)
            if demands > 1.0:
                interval += max(alpha, 1.0 / (demands - 1.0)) * (since - interval)
        if method >= CROSTON and demands == 1.0:  # no interval has been seen yet
            interval = seen
        if x > 0.0:
            since = 0.0
        forecast = level / interval * shrink if method >= CROSTON else level + trend
    state[LEVEL], state[TREND], state[INTERVAL], state[SINCE] = level, trend, interval, since
    state[MAD], state[SQUARED_ERROR], state[MEAN_ERROR] = mad, squared, mean_error
    state[FORECAST] = max(forecast, 0.0)


@kernel
def run_all(
    first: int, stop: int, demand: Floats, method: Ints, constants: Floats, state: Floats
) -> None:
    for i in range(first, stop):
        if method[i] >= 0:
            run(demand[i], method[i], constants[i], state[i])
