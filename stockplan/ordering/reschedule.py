"""Open orders that should come sooner, can come later, or are not needed (Axsäter 2006, 8.2.4).

Each line is judged by the stock that its item has without it and without the lines after it.
"""

from datetime import date

import numpy as np
import polars as pl

from stockplan.ordering.book import Book
from stockplan.ordering.projection import Projection, first_day, rows_in
from stockplan.ordering.rule import DECIMALS
from stockplan.schema.inputs import KEY
from stockplan.support.arrays import Flags, Floats, column
from stockplan.support.words import quantity_text

col = pl.col
# A line is expedited if running out before it comes is more likely than not.
LIKELY = 0.5
# A shorter delay is not worth a call to the supplier.
_LEAST_DELAY_DAYS = 14
# What is not needed within a year of its date is better ordered anew.
_CANCEL_DAYS = 365
_FACTS = ("opening", "reorder_point", "horizon", "committed", "ahead", "arrives")


def on_day(today: date, days: str | pl.Expr) -> pl.Expr:
    """The date that is so many days ahead, rounded up."""
    days = col(days) if isinstance(days, str) else days
    whole = days.cast(pl.Float64).fill_nan(None).round(6).ceil().cast(pl.Int64)
    return pl.lit(today) + pl.duration(days=whole)


def open_lines(book: Book, rows: pl.DataFrame, planned: pl.DataFrame) -> pl.DataFrame:
    """The coming lines of these rows, with `before`: the stock that their item has without them.

    `planned` also has the items that they replace.
    """
    lines = book.coming.join(rows.select("row", *_FACTS), "row", maintain_order="left")
    lines = _as_ordered(lines, planned)
    earlier = col("quantity").cum_sum().over("row") - col("quantity")
    return lines.with_columns(before=(col("opening") + earlier).round(DECIMALS))


def to_expedite(lines: pl.DataFrame, projection: Projection, today: date) -> pl.DataFrame:
    """Beyond an item's horizon new orders can fill a gap, so only customers' orders count there."""
    rows, before, arrival = rows_in(lines), column(lines, "before"), column(lines, "arrival")
    days = np.minimum(arrival, column(lines, "horizon"))
    mean, left = projection.unknown(rows, days), before - projection.ordered.before(rows, days)
    owed = (projection.ordered.before(rows, arrival) - before).round(DECIMALS)
    chance = np.where(owed > 0, 1, projection.outlook.chance(rows, mean, left))
    at = (chance >= LIKELY) & (arrival > 0)
    rows, before = rows[at], before[at]
    # Demand in rare lumps is likely to come long before the day on which it is expected.
    lumpy = ~projection.is_out(rows, before, arrival[at])

    def is_needed(days: Floats) -> Flags:
        stock = before - projection.ordered.before(rows, days)
        likely = projection.outlook.chance(rows, projection.unknown(rows, days), stock) >= LIKELY
        return np.where(lumpy, likely, projection.is_out(rows, before, days))

    needed = first_day(is_needed, 0 * before, arrival[at])
    short = np.maximum(projection.outlook.shortage(rows, mean[at], left[at]), owed[at])
    found = lines.filter(at).with_columns(
        needed_by=on_day(today, pl.lit(pl.Series(needed))),
        stockout_chance=chance[at].round(4),
        shortage=col("quantity").clip(None, pl.Series(short)).round(2),
        waiting=owed[at] > 0,
        promised=(projection.ordered.before(rows, needed + 1) - before).round(DECIMALS) > 0,
        lumpy=lumpy,
    )
    cause = pl.when("promised").then(pl.lit("Customers' orders need it by"))
    late = cause.when("lumpy").then(pl.lit("Stock is likely to have run out by"))
    reason = pl.format(
        "{} {}, and it {} due on {}: about {} would be short.",
        late.otherwise(pl.lit("Stock is expected to run out on")),
        "needed_by",
        pl.when(col("day") < 0).then(pl.lit("was")).otherwise(pl.lit("is")),
        "due",
        quantity_text(col("shortage").round_sig_figs(2)),
    )
    found = found.filter((col("needed_by") < col("due")) | (col("day") < 0))
    found = found.sort(
        "waiting", col("shortage") * col("unit_cost"), descending=True, maintain_order=True
    )
    return _listed(found, "needed_by", "stockout_chance", "shortage", reason=reason)


def to_put_off(
    lines: pl.DataFrame, projection: Projection, today: date
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The lines to delay, and those to cancel. The policy would order neither of them today.

    A line is needed when the stock is down to what the reorder point leaves after a lead time.
    """
    lines = lines.filter(col("before") - col("committed") - col("ahead") > col("reorder_point"))
    at, due = rows_in(lines), column(lines, "arrival")
    point = column(lines, "reorder_point") - projection.outlook.mean(at, column(lines, "arrives"))
    spare = column(lines, "before") - np.maximum(point, 0)

    def needed(wanted: Flags, days: Floats) -> Flags:
        own = at[wanted]
        used = projection.ordered.before(own, days) + projection.unknown(own, days)
        return used > spare[wanted] + 1e-6

    later = ~needed(due >= 0, due + _LEAST_DELAY_DAYS)
    ever = needed(due >= 0, due + _CANCEL_DAYS)
    put_off = later & ever
    day = first_day(lambda t: needed(put_off, t), due[put_off], due[put_off] + _CANCEL_DAYS)
    # The safety time that `arrival` has beyond a line's own day stays.
    margin = pl.when(col("day") >= 0).then(col("arrival") - col("day")).otherwise(0)
    delay = lines.filter(put_off).with_columns(needed_by=on_day(today, pl.Series(day) - margin))
    return (
        _largest_first(delay, "needed_by", reason=pl.format("Not needed until {}.", "needed_by")),
        _largest_first(lines.filter(~ever), reason=pl.lit("Not needed within a year of its date.")),
    )


def of_ended_items(book: Book, left: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    """The lines to cancel of items that have no successor, and can serve all that is ordered."""
    ordered = book.demand.filter(col("day") >= 0).group_by("row").agg(ordered=pl.sum("quantity"))
    ended = left.filter(col("heir").is_null()).join(rows.select(*KEY, "row"), KEY, nulls_equal=True)
    spare = col("left") - col("ordered").fill_null(0)
    ended = ended.join(ordered, "row", "left").select(
        "row", "unit_cost", spare=spare, usual="supplier"
    )
    lines = book.coming.join(ended, "row", maintain_order="left")
    lines = lines.filter(col("quantity").cum_sum(reverse=True).over("row") <= col("spare"))
    lines = lines.with_columns(supplier=pl.coalesce("supplier", "usual"))
    return _largest_first(lines, reason=pl.lit("The item is discontinued."))


def overdue(book: Book, rows: pl.DataFrame, today: date) -> pl.DataFrame:
    """The lines whose day has passed, the oldest first."""
    lines = _as_ordered(book.supply.filter(col("day") < 0), rows).sort("day", "line")
    reason = (
        pl.when("forgotten")
        .then(pl.lit("It is so late that it is not counted. Give it a new date, or cancel it."))
        .otherwise(
            pl.format("It counts as coming on {}. Ask for a date.", on_day(today, "arrival"))
        )
    )
    return _listed(lines.with_columns(days_late=-col("day")), "days_late", reason=reason)


def _as_ordered(lines: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    """The lines that were ordered for these rows, with their key, cost and supplier."""
    facts = rows.select(*KEY, "unit_cost", own="row", usual="supplier")
    lines = lines.drop(KEY).join(facts, "own", maintain_order="left")
    return lines.with_columns(supplier=pl.coalesce("supplier", "usual"))


def _largest_first(lines: pl.DataFrame, *more: str, reason: pl.Expr) -> pl.DataFrame:
    listed = _listed(lines, *more, reason=reason)
    return listed.sort("value", descending=True, nulls_last=True, maintain_order=True)


def _listed(lines: pl.DataFrame, *more: str, reason: pl.Expr) -> pl.DataFrame:
    value = (col("quantity") * col("unit_cost")).round(DECIMALS).alias("value")
    first = ("supplier", *KEY, "order", col("line").alias("row"), "quantity", value, "due")
    return lines.with_columns(reason=reason).select(*first, *more, "reason")
