"""How much to order at a time."""

from stockplan.lot_sizing.economic import economic_order_quantity, order_quantity

__all__ = ["economic_order_quantity", "order_quantity"]
