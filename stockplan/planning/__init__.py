"""The stages from input tables to a plan. The flow and `stockplan.plan` both run these."""

from stockplan.planning.assembly import assemble
from stockplan.planning.forecast import Forecast, forecast_demand, join_forecasts
from stockplan.planning.groups import set_all_levels, set_levels, split_groups
from stockplan.planning.learning import learn
from stockplan.planning.preparation import Prepared, prepare
from stockplan.planning.run import plan

__all__ = [
    "Forecast",
    "Prepared",
    "assemble",
    "forecast_demand",
    "join_forecasts",
    "learn",
    "plan",
    "prepare",
    "set_all_levels",
    "set_levels",
    "split_groups",
]
