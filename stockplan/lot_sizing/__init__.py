"""How much to order at a time."""

from stockplan.lot_sizing.economic import economic_order_quantity, order_quantity
from stockplan.lot_sizing.variants import backordered_lot, discounted_lot, lot_cost, production_lot

__all__ = [
    "backordered_lot",
    "discounted_lot",
    "economic_order_quantity",
    "lot_cost",
    "order_quantity",
    "production_lot",
]
