"""From levels and stock to orders."""

from stockplan.ordering.proposal import Proposal, propose
from stockplan.ordering.rule import order_size, purchase_size

__all__ = ["Proposal", "order_size", "propose", "purchase_size"]
