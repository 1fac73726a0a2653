"""Reorder levels when demand that finds no stock is lost (Bijvank 2009, chapters 5 and 6)."""

from stockplan.policies.lost_sales.demand import Demand
from stockplan.policies.lost_sales.exact import Item, Outcome, Policy, evaluate_policy
from stockplan.policies.lost_sales.search import best_policy

__all__ = ["Demand", "Item", "Outcome", "Policy", "best_policy", "evaluate_policy"]
