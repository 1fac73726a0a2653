"""Release a plan: in the warehouse and under published/, all at once."""

from warehouse.publish.decisions import Switch, approve, reject, rollback
from warehouse.publish.publication import Publication, publish

__all__ = ["Publication", "Switch", "approve", "publish", "reject", "rollback"]
