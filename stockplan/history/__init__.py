"""From order lines or period totals to one row of demand per item and period."""
