"""Replan at past dates from earlier data only, and replay the demand that followed."""

from stockplan.backtesting.result import Backtest
from stockplan.backtesting.run import backtest

__all__ = ["Backtest", "backtest"]
