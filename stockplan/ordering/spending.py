"""Fill each supplier's order to its minimum value or to full loads, and keep all within a budget.

Service is the shortage that an order prevents, with each unit weighted as its group's target does.
"""

from dataclasses import replace

import numpy as np
import polars as pl

from stockplan.ordering.choice import SLACK, Lines, at_least, most_service
from stockplan.ordering.projection import Projection, rows_in
from stockplan.ordering.rule import purchase_size
from stockplan.ordering.service import shortage_prevented
from stockplan.purchasing.prices import Prices
from stockplan.settings.parse import Settings
from stockplan.support.arrays import Flags, Floats, Ints, column


def filled(rows: pl.DataFrame, projection: Projection, settings: Settings) -> Floats:
    """The `quantity` of each row, where a supplier's order is raised. None is begun for that.

    A larger order lasts longer, so its service is that of the days of demand which it holds.
    """
    quantity = column(rows, "quantity")
    for name, at in _by_supplier(rows, settings).items():
        terms, own = settings.for_supplier(name), rows[at]
        rate, units = np.nan_to_num(column(own, "demand_per_day")), quantity[at]
        lines = _lines(own, projection, units, np.maximum(column(own, "most"), units))
        if not units.any():
            continue
        if (minimum := terms["min_order_value"] or 0) > lines.cost(units).sum() + SLACK:
            days = minimum / max(float(rate @ np.nan_to_num(column(own, "unit_cost"))), 1e-9)
            lines = _lines(_lasting(own, days), projection, units, lines.high)
            units = at_least(lines, minimum - lines.cost(units).sum())
        if full := terms["full_load"]:
            space = np.ceil(units @ lines.load / full - 1e-9) * full
            days = space / max(rate @ lines.load, 1e-9)
            high = np.where(lines.load > 0, lines.high, units)
            lines = _lines(_lasting(own, days), projection, units, high)
            units = most_service(lines, space - units @ lines.load, by_load=True)
        quantity[at] = units
    return quantity


def within_budget(
    rows: pl.DataFrame, projection: Projection, settings: Settings, budget: float
) -> Floats:
    """The part of each `quantity` to buy. A transfer costs nothing.

    A supplier whose order falls below its minimum gets that minimum or no order, whichever leaves
    more service with the rest spent anew.
    """
    quantity = column(rows, "quantity")
    bought = np.flatnonzero((quantity > 0) & rows["supplied_by"].is_null().to_numpy())
    own = rows[bought]
    lines = _lines(own, projection, 0 * quantity[bought], quantity[bought])
    if lines.cost(lines.high).sum() <= budget + SLACK:
        return quantity
    minimums = settings.suppliers_with("min_order_value")
    places = {n: at for n, at in _by_supplier(own, settings).items() if n in minimums}

    def spent(limits: Lines) -> Floats:
        return most_service(limits, budget - limits.cost(limits.low).sum())

    chosen = spent(lines)
    while short := [
        name
        for name, at in places.items()
        if chosen[at].any() and lines.cost(chosen)[at].sum() < minimums[name] - SLACK
    ]:
        name = max(short, key=lambda n: lines.cost(chosen)[places[n]].sum() / minimums[n])
        theirs: Flags = np.isin(np.arange(chosen.size), places.pop(name))
        alone = replace(lines, low=0 * chosen, high=lines.high * theirs)
        least = replace(lines, low=lines.low + at_least(alone, minimums[name]))
        ways = [replace(lines, high=lines.high * ~theirs)]
        cost = least.cost(least.low)
        ways += [least] * bool(
            cost.sum() <= budget and cost[theirs].sum() >= minimums[name] - SLACK
        )
        tried = [(way, spent(way)) for way in ways]
        lines, chosen = max(tried, key=lambda way: lines.gain(lines.rows, way[1]).sum())
    quantity[bought] = chosen
    return quantity


def _by_supplier(rows: pl.DataFrame, settings: Settings) -> dict[str, Ints]:
    """The places of the rows of each supplier that sets terms for a whole order."""
    names = [*settings.suppliers_with("min_order_value"), *settings.suppliers_with("full_load")]
    own = rows.select("supplier", "supplied_by").with_row_index("row")
    own = own.filter(
        pl.col("supplied_by").is_null(), pl.col("supplier").is_in(pl.lit(names, pl.List(pl.String)))
    )
    parts = own.partition_by("supplier", as_dict=True)
    return {str(name): rows_in(part) for (name,), part in parts.items()}


def _lasting(rows: pl.DataFrame, days: float) -> pl.DataFrame:
    lasts = pl.col("arrives") + pl.col("max_lot_days").fill_null(days).clip(None, days)
    return rows.with_columns(horizon=pl.max_horizontal("horizon", lasts))


def _lines(rows: pl.DataFrame, projection: Projection, low: Floats, high: Floats) -> Lines:
    pack, weight = np.nan_to_num(column(rows, "lot_size"), nan=1), column(rows, "unit_weight")
    least = purchase_size(pack, pack, np.nan_to_num(column(rows, "min_order")))
    # An order for a bin may be in single units.
    least = np.where(rows["loose"].to_numpy(), high, least)
    prevented = shortage_prevented(rows, projection)
    return Lines(
        *(np.arange(rows.height), low, high, pack, least),
        load=np.nan_to_num(column(rows, "unit_load"), nan=1),
        prices=Prices.of(rows),
        gain=lambda at, units: weight[at] * prevented(at, units),
    )
