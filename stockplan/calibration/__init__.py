"""Distributions of coming demand from how forecasts really turned out, pooled over items."""
