"""Reorder levels when demand that finds no stock is lost (Bijvank 2009, chapters 5 and 6)."""

from stockplan.policies.lost_sales.approximations import (
    Approximation,
    approximate_base_stock,
    approximate_order_up_to,
    base_stock_cap,
    order_up_to_cap,
)
from stockplan.policies.lost_sales.continuous import ContinuousLevels, continuous_lost_sales
from stockplan.policies.lost_sales.demand import Demand
from stockplan.policies.lost_sales.exact import Item, Outcome, Policy, evaluate_policy
from stockplan.policies.lost_sales.optimal import (
    OptimalPolicy,
    OptimalService,
    optimal_policy,
    optimal_service,
)
from stockplan.policies.lost_sales.search import best_policy

__all__ = [
    "Approximation",
    "ContinuousLevels",
    "Demand",
    "Item",
    "OptimalPolicy",
    "OptimalService",
    "Outcome",
    "Policy",
    "approximate_base_stock",
    "approximate_order_up_to",
    "base_stock_cap",
    "best_policy",
    "continuous_lost_sales",
    "evaluate_policy",
    "optimal_policy",
    "optimal_service",
    "order_up_to_cap",
]
