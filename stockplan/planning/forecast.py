"""Forecast each item's demand over its lead time, and over lead time plus review."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import polars as pl

from stockplan.arrays import Floats, Ints, column
from stockplan.forecasting import smoothing
from stockplan.forecasting.censoring import uncensored
from stockplan.forecasting.choice import choose_method
from stockplan.forecasting.pattern import PATTERNS, profile
from stockplan.forecasting.recursions import ALPHA, CROSTON, HOLT, METHODS
from stockplan.forecasting.trend import demand_over
from stockplan.planning.preparation import Prepared
from stockplan.settings.definitions import PERIOD_DAYS
from stockplan.settings.parse import Settings

# With fewer periods than this, the measured error is blended with that of a typical item.
SHORT_HISTORY = 8
_TYPICAL_CV = 0.5
# Periods over which a rate is taken when the span asked for is zero.
_INSTANT = 1e-6
# Smoothing never reaches zero. A forecast below this share of a usual demand has faded out.
_FADED = 1e-5


@dataclass(frozen=True)
class Forecast:
    """`items` holds the prepared columns, the forecast's state, and those of `Horizons`."""

    settings: Settings
    as_of: date | None
    period: str
    items: pl.DataFrame
    assumptions: tuple[str, ...]


def forecast_demand(prepared: Prepared) -> Forecast:
    """Run each item's method through its whole history, so corrected history corrects it."""
    rows, history = prepared.items, prepared.history
    demand = uncensored(history.demand, history.sold_out)
    shape = profile(demand)

    def constants(methods: Ints) -> Floats:
        given = (column(rows, name) for name in ("alpha", "beta", "mad_alpha", "window"))
        return smoothing.constants(methods, *given)

    codes = {name: code for code, name in enumerate(METHODS)}
    asked = rows["forecast"].replace_strict(codes, default=-1, return_dtype=pl.Int64).to_numpy()
    methods = np.where(asked < 0, choose_method(demand, shape, asked < 0, constants), asked)
    used = constants(methods)
    state = smoothing.run(demand, methods, used)

    textbook = np.pi / 2 * state.mad**2
    variance = np.where(rows["calibrate"].to_numpy(), state.squared_error, textbook)
    typical = state.forecast * (shape.fractions == 0) + (_TYPICAL_CV * state.forecast) ** 2
    doubt = np.clip((SHORT_HISTORY - shape.periods) / (SHORT_HISTORY - 1), 0, 1)
    variance = variance + doubt * np.maximum(typical - variance, 0)

    period_days = PERIOD_DAYS[prepared.period]
    level = np.where(methods == HOLT, state.level, state.forecast)
    level = np.where((methods != HOLT) & (level < _FADED * shape.size), 0, level)

    def daily_rate(days: Floats) -> Floats:
        span = np.maximum(days / period_days, _INSTANT)
        return demand_over(level, state.trend, span) / span / period_days

    lead_days = column(rows, "lead_time_days")
    cover_rate = daily_rate(lead_days + column(rows, "review_days"))
    # Errors made at a higher level shrink with the demand.
    recent = smoothing.smooth(demand, "ses").level / period_days
    variance *= np.where(state.trend < 0, np.minimum(cover_rate / np.maximum(recent, 1e-300), 1), 1)
    rows = rows.with_columns(
        forecast_method=pl.Series(METHODS).gather(methods),
        pattern=pl.Series(PATTERNS).gather(shape.pattern),
        periods=shape.periods.astype(np.int64),
        demands=shape.demands,
        overdue=shape.overdue,
        falling=shape.falling,
        unknown_tail=shape.unknown_tail,
        fractional=shape.fractions > 0,
        constant=(shape.demands == shape.periods) & (shape.size_variance == 0),
        usual_rate=shape.size * shape.demands / np.maximum(shape.periods, 1) / period_days,
        forecast=state.forecast,
        level=state.level,
        trend=state.trend,
        interval=pl.Series(np.where(methods >= CROSTON, state.interval, np.nan)).fill_nan(None),
        periods_since_demand=shape.silence.astype(np.int64),
        mad=state.mad,
        squared_error=state.squared_error,
        mean_error=state.mean_error,
        alpha=used[:, ALPHA],
        lead_rate=daily_rate(lead_days),
        cover_rate=cover_rate,
        lead_variance_rate=variance / period_days,
        cover_variance_rate=variance / period_days,
    )
    items = _with_given_demand(rows, period_days)
    return Forecast(prepared.settings, prepared.as_of, prepared.period, items, prepared.assumptions)


def join_forecasts(parts: Sequence[Forecast]) -> Forecast:
    """The forecast of all items, from those of `Prepared.split`."""
    return replace(parts[0], items=pl.concat([part.items for part in parts], rechunk=True))


def _with_given_demand(rows: pl.DataFrame, period_days: float) -> pl.DataFrame:
    """A supplied mean or deviation replaces the estimated one."""
    mean, sd = pl.col("demand_per_day"), pl.col("demand_sd_per_day")
    estimated = mean.is_null()
    state = ("level", "trend", "interval", "mad", "squared_error", "mean_error", "alpha")
    return rows.with_columns(
        *(pl.when(estimated).then(name).alias(name) for name in state),
        *(pl.coalesce(mean, name).alias(name) for name in ("lead_rate", "cover_rate")),
        *(
            pl.coalesce(sd**2, mean, name).alias(name)
            for name in ("lead_variance_rate", "cover_variance_rate")
        ),
        forecast=pl.coalesce(mean * period_days, "forecast"),
        forecast_method=pl.when(estimated).then("forecast_method").otherwise(pl.lit("given")),
    )
