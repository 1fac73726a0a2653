"""The part of a network group that its curve of stock against service is drawn from."""

from dataclasses import replace

import polars as pl

from stockplan.models.base import Group
from stockplan.schema.settings import ECHELON_METHODS
from stockplan.settings.rationing import gives_fair_shares

# Each point of the curve then takes a second or two.
CURVE_ROWS = 1200
# A row that is replayed again and again takes as long as so many others.
_REPLAYED_ROW = 20
# Fewer trees leave the allocation nothing to choose between.
_FEWEST_TREES = 3


def curve_group(group: Group, most: int) -> Group:
    """Whole trees of about `most` rows, evenly over the range of turnover.

    The echelon methods know no fill rate, so their curve is that of the optimal allocation.
    """
    items, settings, col = group.items, group.settings, pl.col
    replayed = gives_fair_shares(settings) | (col("policy") == "min_max") | settings["lost_sales"]
    work = (
        items.height + (_REPLAYED_ROW - 1) * items.select(replayed.any().over("item").sum()).item()
    )
    trees = items.group_by("item").agg(turnover=(col("cover_rate") * col("unit_cost")).sum())
    stride = max(min(-(-work // most), trees.height // _FEWEST_TREES), 1)
    taken = trees.sort("turnover", "item").gather_every(stride, stride // 2)["item"]
    if settings["allocation"] in ECHELON_METHODS:
        settings = settings | {"allocation": "optimal"}
    return replace(group, settings=settings, items=items.filter(col("item").is_in(taken.implode())))
