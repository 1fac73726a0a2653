"""From each item's position to the quantity that it asks for today."""

import numpy as np
import polars as pl

from stockplan.ordering.projection import Projection, rows_in
from stockplan.ordering.rule import DECIMALS, order_size, purchase_size
from stockplan.ordering.terms import fixed_size, unstocked
from stockplan.purchasing.prices import Prices
from stockplan.schema.inputs import KEY
from stockplan.schema.settings import DAYS_PER_YEAR
from stockplan.support.arrays import Floats, Ints, column

col = pl.col
LEVELS = ("position", "reorder_point", "order_quantity", "order_up_to")
_THERE = col("on_hand") + col("on_loan") + col("moved") + col("inherited")
_NET = _THERE - col("backorders") - col("to_send")
_IN_TIME = (_NET + col("on_order") - col("too_late")).round(DECIMALS)
POSITION = (_IN_TIME - col("committed") - col("ahead")).round(DECIMALS)


def sized(rows: pl.DataFrame, projection: Projection) -> pl.DataFrame:
    """Add the `position`, and the units at each step: `uncapped`, `wanted`, `packed` and `asked`.

    `quantity` is what is asked today. `opening` is the stock before any dated line.
    """
    rows = _asked(rows.with_columns(to_send=0.0), projection)
    # A warehouse must also replace what it is about to send on, and so on up the tree.
    for _ in range(rows["supplied_by"].drop_nulls().n_unique()):
        sent = rows.group_by("item", location="supplied_by").agg(pl.sum("quantity"))
        to_send = rows.select(KEY).join(sent, KEY, "left", maintain_order="left")["quantity"]
        if (to_send := to_send.fill_null(0).round(DECIMALS)).equals(rows["to_send"]):
            break
        rows = _asked(rows.with_columns(to_send=to_send), projection)
    return rows.with_columns(opening=(_NET + col("undated")).round(DECIMALS))


def shared_fairly(rows: pl.DataFrame, projection: Projection) -> Floats:
    """The `quantity` of each row, with transfers cut to what their warehouse has on its shelves."""
    quantity = column(rows, "quantity")
    places = rows.select("item", supplied_by="location").with_row_index("source")
    transfers = rows.select("item", "supplied_by", "quantity").with_row_index("at")
    transfers = (
        transfers.filter(col("quantity") > 0).join(places, ["item", "supplied_by"]).sort("at")
    )
    at, source = transfers["at"].to_numpy(), transfers["source"].to_numpy()
    there = (column(rows, "on_hand") - column(rows, "backorders")).clip(0)
    if not (column(rows, "to_send") > there)[source].any():
        return quantity
    from stockplan.simulation.rationing import fair_shares  # slow to import

    own = rows[at]
    mean = projection.outlook.mean(rows_in(own), column(own, "horizon"))
    deviation = np.sqrt(mean * projection.outlook.dispersion[rows_in(own)])
    terms = (column(own, "lot_size"), column(own, "position"), mean, deviation)
    quantity[at] = fair_shares(there, source, quantity[at], *terms).round(DECIMALS)
    return quantity


def _asked(rows: pl.DataFrame, projection: Projection) -> pl.DataFrame:
    rows = rows.with_columns(in_time=_IN_TIME, position=POSITION)
    rule = {name: column(rows, name) for name in LEVELS}
    # A cap is for demand that may not come. It holds back nothing that is known.
    cap = column(rows, "order_cap") + column(rows, "committed") + column(rows, "ahead")
    wanted, pack = order_size(**rule, order_cap=cap), column(rows, "lot_size")
    # A bin takes the packs that fit. Where none does, or it is topped up, it takes single units.
    in_bin = (rows["capacity_used"] > 0).fill_null(False).to_numpy()
    room = np.maximum(column(rows, "capacity_used") - rule["position"], wanted).round(DECIMALS)
    most = np.where(in_bin, np.fmin(cap, room), cap)
    bought = purchase_size(wanted, np.nan_to_num(pack, nan=1), column(rows, "min_order"), most)
    topped_up = rows["policy"].eq_missing("base_stock").to_numpy()
    loose = in_bin & ((bought > room) | topped_up)
    packed = np.nan_to_num(np.where(np.isnan(pack) | loose, wanted, bought))
    rows = rows.with_columns(uncapped=order_size(**rule), wanted=wanted, packed=packed, loose=loose)
    rows = rows.with_columns(most=_most(pl.lit(pl.Series(cap, nan_to_null=True))))
    # An item that would not last until the delivery of its own turn joins any order.
    at, days = rows_in(rows), column(rows, "arrives_in_turn")
    pressing = projection.is_out(at, column(rows, "in_time"), days)
    order_on = pl.when(pl.Series(pressing)).then("open_on").otherwise("turn")
    rows = rows.with_columns(asked=_at_best_price(rows), order_on=order_on)
    return rows.with_columns(quantity=col("asked") * (col("order_on") == 0))


def _most(cap: pl.Expr) -> pl.Expr:
    """The largest order that a price or a supplier's terms may lead to, within the limits."""
    rate = col("demand_per_day") + col("supplied_per_day").fill_null(0)
    above = (col("position") - col("reorder_point")).clip(0)
    most = pl.min_horizontal(
        col("max_lot_days").fill_null(DAYS_PER_YEAR) * rate - above,
        col("max_cover_days") * rate - col("position"),
        cap,
    )
    pack, may_grow = (
        col("lot_size").fill_null(1),
        ~fixed_size() & ~unstocked() & (col("unit_cost") > 0),
    )
    whole = ((most / pack).round(DECIMALS).floor() * pack).round(DECIMALS)
    return pl.when(may_grow, col("open_on") == 0).then(whole).fill_null(0)


def _at_best_price(rows: pl.DataFrame) -> Floats:
    """Raise an order to a break where a unit then costs less, with its share of ordering and
    holding, or where the order costs no more in all."""
    quantity, prices = column(rows, "packed"), Prices.of(rows)
    pack, most, ordering, rate, holding = (
        np.nan_to_num(column(rows, name))
        for name in ("lot_size", "most", "ordering_cost", "demand_per_day", "holding_rate")
    )
    pack, due = np.where(pack > 0, pack, 1), np.flatnonzero(quantity > 0)

    def each(at: Ints, units: Floats) -> Floats:
        cost, years = prices.cost(at, units), units / np.maximum(rate[at], 1e-9) / DAYS_PER_YEAR
        return (ordering[at] + cost * (1 + holding[at] * years / 2)) / units

    for place, index in prices.tiers(due):
        at = due[place]
        units = (np.ceil(prices.quantity[index] / pack[at] - 1e-9) * pack[at]).round(DECIMALS)
        allowed = (units > quantity[at]) & (units <= most[at])
        at, units = at[allowed], units[allowed]
        better = each(at, units) < each(at, quantity[at])
        better |= prices.cost(at, units) <= prices.cost(at, quantity[at])
        quantity[at[better]] = units[better]
    return quantity
