"""A generated sample company. Nothing here is real data.

`generate` and `SETTINGS` give its wholesale business, at any size.
"""

from stockplan.sample.wholesale import SETTINGS, Company, generate

__all__ = ["SETTINGS", "Company", "generate"]
