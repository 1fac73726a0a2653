"""Ordering policies: what service and stock each level gives."""

from stockplan.policies.backorder import Performance, evaluate_lots
from stockplan.policies.single_item import Backordered, Service

__all__ = ["Backordered", "Performance", "Service", "evaluate_lots"]
