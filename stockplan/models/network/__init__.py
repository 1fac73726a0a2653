"""Warehouses supply outlets. Only customers count, and stock is held where it does most."""

from stockplan.models.group import Model
from stockplan.models.network.solve import solve
from stockplan.models.network.trees import check

MODEL = Model(solve, check, pins=False, curve_items=0)
