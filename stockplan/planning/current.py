"""Score the ERP's present levels with the same distributions as ours."""

from collections.abc import Callable
from dataclasses import replace

import polars as pl

from stockplan.models.base import Group, GroupResult
from stockplan.models.registry import model_of
from stockplan.models.shared.constraint import weights
from stockplan.planning.columns import PREVIOUS
from stockplan.settings.objectives import for_fill_rate

CURRENT = ("current_reorder_point", "current_order_quantity", "current_order_up_to")
# The targets between which today's service is matched. Beyond them a level means little.
_TARGETS = (0.01, 0.9999)

col = pl.col
_point, _lot, _top = map(col, CURRENT)
# A maximum alone is a base-stock level.
POINT = pl.coalesce(_point, _top - 1)
# The ERP orders up to its maximum, unless its lot alone reaches that.
_BY_GAP = _top.is_not_null() & (_lot.is_null() | (_lot < _top - POINT))
UP_TO = pl.when(_BY_GAP).then(pl.when(_top > POINT).then(_top).otherwise(POINT + 1))
LOT = pl.when(~_BY_GAP).then(_lot)


def with_current(
    group: Group, ours: GroupResult, solve: Callable[[Group], GroupResult]
) -> GroupResult:
    """`ours` with the `current_` columns, and with our figures for the same items.

    An item without a present lot or maximum is scored with ours. Only a model whose items can be
    pinned one by one is scored.
    """
    known = POINT.is_not_null() & ~col("discontinued")
    if not any(group.items[name].count() for name in CURRENT):
        return ours
    items = group.items.filter(known).drop(PREVIOUS, strict=False)
    if items.is_empty() or not model_of(group.settings["model"]).pins:
        return ours
    planned = items.select("row").join(ours.levels, "row", "left", maintain_order="left")
    now = solve(replace(group, items=_as_today(items)))
    cost, selling = items["unit_cost"], items["cover_rate"] > 0
    summary = {
        "current_items": items.height,
        "current_stock_value": float((now.levels["on_hand"] * cost).sum()),
        "compared_stock_value": float((planned["on_hand"] * cost).sum()),
    }
    if selling.any():
        share = weights(items.filter(selling), group.settings["weights"])
        rate, own = (
            float(share @ t["fill_rate"].filter(selling).to_numpy()) for t in (now.levels, planned)
        )
        settings = for_fill_rate(group.settings, min(max(rate, _TARGETS[0]), _TARGETS[1]))
        equal = solve(replace(group, settings=settings, items=items)).summary
        summary |= {"current_fill_rate": rate, "compared_fill_rate": own}
        if equal["status"] == "ok":
            summary["stock_at_current_fill_rate"] = equal["stock_value"]
    scores = now.levels.select(
        "row", current_fill_rate="fill_rate", current_stock_value=col("on_hand") * cost
    )
    levels = ours.levels.join(scores, "row", "left", maintain_order="left")
    return GroupResult(levels, ours.summary | summary)


def _as_today(items: pl.DataFrame) -> pl.DataFrame:
    """The items with terms that leave a model no choice but the ERP's rule."""
    sized = LOT.is_not_null() | UP_TO.is_not_null()
    free = pl.when(~sized).then(col("^(ordering_cost|price_breaks)$"))
    by_gap = pl.when(UP_TO.is_not_null())
    return items.with_columns(
        free.name.keep(),
        pinned=POINT,
        policy=by_gap.then(pl.lit("min_max")).when(sized).then(pl.lit("lots")).otherwise("policy"),
        lot_size=by_gap.then(pl.min_horizontal("lot_size", 1.0)).otherwise(
            pl.coalesce(LOT, "lot_size")
        ),
        min_order=by_gap.then(UP_TO - POINT).when(sized).then(0.0).otherwise("min_order"),
        cap_orders=False,
    )
