"""Ordering policies: what service and stock each level gives."""

from stockplan.policies.backorder import Performance, evaluate_lots

__all__ = ["Performance", "evaluate_lots"]
