"""Open orders and customers' orders, each placed on its row of the plan and on its day."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date

import polars as pl

from stockplan.errors import InputError
from stockplan.ordering.rule import DECIMALS
from stockplan.schema.frames import numbered
from stockplan.schema.inputs import CUSTOMER_ORDERS, KEY, OPEN_ORDERS, Table
from stockplan.support.words import count, rows_of, some
from stockplan.tables.succession import successor_rows

col = pl.col
# An order that is later than this, and than its lead time, is likelier forgotten than on its way.
FORGOTTEN_DAYS = 90


@dataclass(frozen=True)
class Book:
    """Lines in order of `row` and `day`, which counts from today. `line` is their row in the file.

    `supply` also has `arrival`, the day on which it is expected, `forgotten`, and `own`, the row of
    the item that was ordered. `strays` are the lines of both tables that match no row.
    """

    supply: pl.DataFrame
    demand: pl.DataFrame
    strays: pl.DataFrame

    @property
    def coming(self) -> pl.DataFrame:
        return self.supply.filter(~col("forgotten"))

    @property
    def dated(self) -> bool:
        return bool(self.supply.height or self.demand.height)


def book_of(rows: pl.DataFrame, tables: Mapping[str, pl.DataFrame], today: date) -> Book:
    """`rows` are the plan's, with their terms.

    An overdue order is expected as late again as it is now, but within a lead time. What is still
    to come or to go of a replaced item is on the row of its successor.
    """
    supply, demand = (
        _placed(table, tables.get(table.name), rows, today)
        for table in (OPEN_ORDERS, CUSTOMER_ORDERS)
    )
    strays = pl.concat(
        lines.filter(col("row").is_null()).select("table", "line", *KEY, "quantity", "due")
        for lines in (supply, demand)
    )
    supply, demand = supply.drop_nulls("row"), demand.drop_nulls("row")
    lead_time, safety = (
        pl.lit(rows[name].fill_null(0).ceil().cast(pl.Int64)).gather("row")
        for name in ("lead_time_days", "safety_days")
    )
    late = -col("day")
    supply = supply.with_columns(
        arrival=pl.when(late > 0).then(late.clip(None, lead_time).clip(1)).otherwise("day")
        + safety,
        forgotten=late > lead_time.clip(FORGOTTEN_DAYS),
        own="row",
    )
    if (supply.height or demand.height) and rows["replaced_by"].count():
        heirs = successor_rows(rows, rows)
        heir = pl.lit(heirs.set(rows["discontinued"].gather(heirs), None)).gather("row")
        supply, demand = (
            lines.with_columns(row=pl.coalesce(pl.when(to_come).then(heir), "row"))
            for lines, to_come in ((supply, ~col("forgotten")), (demand, col("day") >= 0))
        )
    return Book(supply.sort("row", "arrival", "line"), demand.sort("row", "day", "line"), strays)


def with_book(stock: pl.DataFrame, rows: pl.DataFrame, book: Book) -> pl.DataFrame:
    """The stock with the lines in its `on_order` and `backorders`; `undated` is the rest on order.

    A stock export usually has these lines in its totals, so the larger of the two counts.
    `handed_on` is the part of `on_order` that is also in that of a successor.
    """
    handed_on = book.supply.filter(col("row") != col("own"))
    sums = [
        book.supply.group_by(row="own").agg(
            listed=pl.sum("quantity"), forgotten=(col("quantity") * col("forgotten")).sum()
        ),
        handed_on.group_by(row="own").agg(handed_on=pl.sum("quantity")),
        handed_on.group_by("row").agg(taken_over=pl.sum("quantity")),
        book.demand.filter(col("day") < 0).group_by("row").agg(owed=pl.sum("quantity")),
    ]
    for part in sums:
        part = rows.select(KEY)[part["row"]].hstack(part.drop("row"))
        stock = stock.join(part, KEY, "left", nulls_equal=True, maintain_order="left")
    listed = col("listed").fill_null(0)
    total = pl.max_horizontal("on_order", "listed") - col("forgotten").fill_null(0)
    return stock.with_columns(
        col("handed_on").fill_null(0),
        stated="on_order",
        on_order=pl.coalesce(total + col("taken_over"), total, "taken_over").round(DECIMALS),
        undated=(col("on_order").fill_null(0) - listed).clip(0).round(DECIMALS),
        backorders=pl.max_horizontal("backorders", "owed"),
    ).drop("forgotten", "owed", "taken_over")


def doubts(book: Book, stock: pl.DataFrame) -> Iterator[str]:
    """What the lines leave open. `stock` is from `with_book`."""
    for (name,), lines in book.strays.sort("table", "line").group_by("table", maintain_order=True):
        yield (
            f"Not counted, since the plan has no such item and location: "
            f"{count(lines.height, 'line')} of {name}, {rows_of(lines['line'], lines['item'])}."
        )
    if (lines := book.supply.filter("forgotten").sort("line")).height:
        yield (
            f"Not counted, since over {FORGOTTEN_DAYS} days overdue: {count(lines.height, 'line')} "
            f"of open_orders, {rows_of(lines['line'], lines['item'])}. Give a new date, or cancel."
        )
    if not book.supply.height:
        return
    beyond = (col("stated") > 0) & ((col("listed") - col("stated")).round(DECIMALS) > 0)
    for rows, text in (
        (
            stock.filter(col("undated") > 0),
            "more than their open_orders. The rest counts as on time",
        ),
        (
            stock.filter(beyond),
            "less than their open_orders, which count. Check that both are fresh",
        ),
    ):
        if rows.height:
            items = rows["item"].unique().sort()
            yield f"`on_order` of {count(items.len(), 'item')} is {text}: {some(items)}."


def unserved(book: Book, rows: pl.DataFrame, left: pl.DataFrame) -> Iterator[str]:
    """Customers' orders for more than is `left` of an item that has ended without a successor."""
    ended = rows.select(*KEY, "discontinued").with_row_index("row").filter("discontinued")
    had = ended.join(left.select(*KEY, "left"), KEY, "left", nulls_equal=True).select("row", "left")
    lines = book.demand.filter(col("day") >= 0).join(had, "row", maintain_order="left")
    lacking = col("quantity").cum_sum().over("row") - col("left").fill_null(0)
    if (lines := lines.filter(lacking.round(DECIMALS) > 0).sort("line")).height:
        yield (
            f"Not bought, since the item is discontinued, though too little is left: "
            f"{count(lines.height, 'line')} of customer_orders, "
            f"{rows_of(lines['line'], lines['item'])}."
        )


def uncounted(book: Book, unknown: pl.DataFrame) -> Iterator[str]:
    """Customers' orders for the `unknown` rows, which have no stock figure."""
    if (lines := book.demand.join(unknown.select("row"), "row").sort("line")).height:
        yield (
            f"Not ordered for, since the item has no stock figure: {count(lines.height, 'line')} "
            f"of customer_orders, {rows_of(lines['line'], lines['item'])}. If there is none in "
            "stock, load a row with 0."
        )


def _placed(
    table: Table, given: pl.DataFrame | None, rows: pl.DataFrame, today: date
) -> pl.DataFrame:
    """If a line or its item's only row has no location, they still belong together."""
    lines = checked(table, given).rename({"row": "line"}).filter(col("quantity") > 0)
    keys = rows.select(KEY).with_row_index("row")[: rows.height if lines.height else 0]
    lines = lines.join(keys, KEY, "left", nulls_equal=True)
    if lines["row"].has_nulls():
        lines = lines.join(keys.filter(col("item").is_unique()), "item", "left", suffix="_only")
        unplaced = col("location").is_null() | col("location_only").is_null()
        lines = lines.with_columns(row=pl.coalesce("row", pl.when(unplaced).then("row_only")))
    return lines.drop("^.*_only$").with_columns(
        table=pl.lit(table.name), day=(col("due") - today).dt.total_days()
    )


def checked(table: Table, given: pl.DataFrame | None) -> pl.DataFrame:
    """A `numbered` table. One that no load has seen is checked as a file would be."""
    if given is not None and not isinstance(given, pl.DataFrame):
        raise InputError(f"{table.name} must be a Polars frame, not {type(given).__name__}.")
    if given is not None and "row" not in given and given.height:
        from stockplan.tables.conform import conform  # slow to import

        given = conform(table, given).frame
    return numbered(table, given)
