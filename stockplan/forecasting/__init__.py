"""Forecasts and their errors, for all series at once."""

from stockplan.forecasting.smoothing import Smoothed, State, smooth
from stockplan.forecasting.trend import demand_over, time_to_sell

__all__ = ["Smoothed", "State", "demand_over", "smooth", "time_to_sell"]
