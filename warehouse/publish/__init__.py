"""Publish a plan: in the warehouse and under published/, all at once."""

from warehouse.publish.publication import publish

__all__ = ["publish"]
