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

    `supply` also has `arrival`, the day on which it is expected, and `forgotten`. `strays` are the
    lines of both tables that match no row.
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

    An overdue order is expected as late again as it is now, but within a lead time. What customers
    have ordered of a replaced item for later is asked of its successor.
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
    )
    if demand.height and rows["replaced_by"].count():
        heir = pl.lit(successor_rows(rows, rows)).gather("row")
        demand = demand.with_columns(
            pl.coalesce(pl.when(col("day") >= 0).then(heir), "row").alias("row")
        )
    return Book(supply.sort("row", "arrival", "line"), demand.sort("row", "day", "line"), strays)


def with_book(stock: pl.DataFrame, rows: pl.DataFrame, book: Book) -> pl.DataFrame:
    """The stock with the lines in its `on_order` and `backorders`; `undated` is the rest on order.

    A stock export usually has these lines in its totals, so the larger of the two counts.
    """
    sums = [
        book.supply.group_by("row").agg(
            listed=pl.sum("quantity"), forgotten=(col("quantity") * col("forgotten")).sum()
        ),
        book.demand.filter(col("day") < 0).group_by("row").agg(owed=pl.sum("quantity")),
    ]
    for part in sums:
        part = rows.select(KEY)[part["row"]].hstack(part.drop("row"))
        stock = stock.join(part, KEY, "left", nulls_equal=True, maintain_order="left")
    listed = col("listed").fill_null(0)
    total = pl.max_horizontal("on_order", "listed") - col("forgotten").fill_null(0)
    return stock.with_columns(
        stated="on_order",
        on_order=total.round(DECIMALS),
        undated=(col("on_order").fill_null(0) - listed).clip(0).round(DECIMALS),
        backorders=pl.max_horizontal("backorders", "owed"),
    ).drop("forgotten", "owed")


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
