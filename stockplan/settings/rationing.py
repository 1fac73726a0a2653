"""How a network's warehouses share a shortage."""

from collections.abc import Mapping
from typing import Any

import polars as pl


def gives_fair_shares(settings: Mapping[str, Any]) -> pl.Expr:
    """For the rows of a group, with the `policy` that was asked for: the setting `rationing`."""
    asked = settings["rationing"]
    retail = (pl.col("policy") == "min_max").any().over("item") | settings["lost_sales"]
    return (retail & (asked == "auto")) | (asked == "fair_share")
