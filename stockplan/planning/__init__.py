"""The stages from input tables to a plan. The flow and `stockplan.plan` both run these."""

from stockplan.planning.assembly import assemble
from stockplan.planning.forecast import Forecast, forecast_demand
from stockplan.planning.groups import set_levels, split_groups
from stockplan.planning.preparation import Prepared, prepare
from stockplan.planning.run import plan

__all__ = [
    "Forecast",
    "Prepared",
    "assemble",
    "forecast_demand",
    "plan",
    "prepare",
    "set_levels",
    "split_groups",
]
