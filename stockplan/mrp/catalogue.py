"""The items of a time-phased plan, with their terms, their stock and the links between them."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import polars as pl

from stockplan.errors import InputError
from stockplan.mrp.structure import Structure, structure_of
from stockplan.ordering.book import Book, book_of, doubts, unserved, with_book
from stockplan.ordering.run_down import leftovers, with_inherited
from stockplan.ordering.terms import STOCK_FIGURES, levels_and_terms, unstocked
from stockplan.purchasing.prices import price_lists
from stockplan.result import Plan
from stockplan.schema.frames import complete
from stockplan.schema.inputs import BOM, KEY, STOCK
from stockplan.schema.settings import DEFAULT_GROUP
from stockplan.settings.parse import Settings
from stockplan.support.words import count, some
from stockplan.tables.succession import successor_rows

col = pl.col
_TERMS = ("lead_time_days", "lot_size", "min_order", "ordering_cost", "holding_rate")


@dataclass(frozen=True)
class Catalogue:
    """`items` has the plan's rows in their order, and then the components that the plan lacks."""

    items: pl.DataFrame
    structure: Structure
    notes: tuple[str, ...]
    book: Book


def catalogue_of(
    plan: Plan, tables: Mapping[str, pl.DataFrame], settings: Settings, start: date | None = None
) -> Catalogue:
    """Raises `InputError` for a cycle, or if there is no stock. Days count from `start`."""
    stock = complete(STOCK, tables.get("stock")).select(*KEY, *STOCK_FIGURES)
    if stock.is_empty():
        raise InputError(
            "no stock is loaded. Run `stockplan load stock FILE`, with the columns item, on_hand "
            "and, if you have them, location, on_order and backorders."
        )
    if plan.details is None:
        raise InputError("the plan has no details. Run `stockplan plan --force`.")
    bom = complete(BOM, tables.get("bom")).rename({"parent": "item"})
    levels = levels_and_terms(plan)
    rows = levels.with_columns(col("lead_time_days") - col("calendar_days").fill_null(0)).select(
        *("discontinued", "replaced_by", "review_days", "count_working_days", "safety_days"),
        *(*KEY, "supplier", "supplied_by", "unit_cost", "safety_stock", "order_quantity"),
        *_TERMS,
        unstocked=unstocked().fill_null(False),
        planned=True,
    )
    places = rows.select("item", supplied_by="location").with_row_index("source_row")
    rows = rows.join(places, ["item", "supplied_by"], "left", maintain_order="left")
    defaults = {name: settings.for_group(DEFAULT_GROUP)[name] for name in _TERMS}
    while (links := _links(rows, bom))["part"].has_nulls():
        new = links.filter(col("part").is_null()).select("location", item="component").unique()
        new = new.sort(KEY).with_columns(
            *(pl.lit(value, pl.Float64).alias(name) for name, value in defaults.items()),
            safety_stock=0.0,
            unstocked=False,
            planned=False,
            discontinued=False,
        )
        rows = pl.concat([rows, new], how="diagonal")
    links = links.select("row", "part", "quantity")
    heirs = pl.lit(successor_rows(rows, rows))
    links = links.with_columns(part=heirs.gather("part").fill_null(col("part")))
    book = book_of(rows, tables, start or date.today())
    # An item without a stock row still owes what its customers are waiting for.
    unlisted = rows.select(KEY).join(stock, KEY, "anti", nulls_equal=True)
    stock = with_book(pl.concat([stock, unlisted], how="diagonal"), rows, book)
    left = leftovers(levels, stock.select(*KEY, *STOCK_FIGURES, "handed_on"))
    unsure = [*doubts(book, stock), *unserved(book, rows, left)]
    rows = with_inherited(rows, left).with_columns(price_lists(rows, tables.get("price_breaks")))
    rows = rows.join(stock, KEY, "left", nulls_equal=True, maintain_order="left")
    rows = rows.with_row_index("row").with_columns(
        name=pl.format("'{}'{}", "item", pl.format(" at '{}'", "location").fill_null("")),
        kind=pl.when(col("source_row").is_not_null())
        .then(pl.lit("transfer"))
        .when(col("row").is_in(links["row"].implode()))
        .then(pl.lit("make"))
        .otherwise(pl.lit("buy")),
    )
    transfers = rows.drop_nulls("source_row").select("row", part="source_row", quantity=1.0)
    links, ended = pl.concat([links, transfers]), rows["discontinued"].arg_true().implode()
    life = _life_notes(rows, left, links)
    links = links.filter(~col("row").is_in(ended), ~col("part").is_in(ended))
    structure = structure_of(rows["name"].to_list(), *links)
    if rows["on_hand"].is_null().all():
        raise InputError(
            "no row of the stock gives `on_hand` for an item and location of the plan. Check that "
            "both have the same codes, and that both or neither have locations."
        )
    notes = _notes(rows, bom, defaults["lead_time_days"]) + life + unsure
    counted = pl.concat([rows.select(KEY), left.select(KEY)])
    if (strays := stock.join(counted, KEY, "anti", nulls_equal=True)).height:
        notes.append(about("Stock that matches no item and location, and is not counted", strays))
    return Catalogue(rows, structure, tuple(notes), book)


def lists_for(rows: pl.DataFrame, table: pl.DataFrame) -> pl.DataFrame:
    """Each `row` with the table's rows for its location, or else with those for no location.

    The latter do not hold where the item comes from another location.
    """
    keys = rows.select(*KEY, "source_row").with_row_index("row")
    own = keys.join(table, on=KEY)
    rest = keys.filter(col("source_row").is_null()).join(own, on="row", how="anti")
    general = rest.join(table.filter(col("location").is_null()).drop("location"), on="item")
    return pl.concat([own, general])


def _links(rows: pl.DataFrame, bom: pl.DataFrame) -> pl.DataFrame:
    """The parent's `row`, and `part`: that of the component at the same location.

    If either of the two has no location, it is the component's only row.
    """
    links = lists_for(rows, bom).filter(col("quantity") > 0, col("source_row").is_null())
    parts = rows.select("location", component="item").with_row_index("part")
    only = parts.filter(pl.len().over("component") == 1)
    links = links.join(parts, ["component", "location"], "left", nulls_equal=True)
    links = links.join(only, "component", "left", suffix="_only")
    unplaced = col("location").is_null() | col("location_only").is_null()
    return links.with_columns(part=pl.coalesce("part", pl.when(unplaced).then("part_only")))


def _notes(rows: pl.DataFrame, bom: pl.DataFrame, lead_time: float) -> list[str]:
    made = rows.filter(col("kind") == "make")
    idle = pl.concat(
        [
            bom.filter(col("location").is_null()).join(made, on="item", how="anti"),
            bom.drop_nulls("location").join(made, on=KEY, how="anti"),
        ]
    )
    cases = {
        "Not in the plan, so with no cost, no safety stock, the default terms and a lead time of "
        f"{lead_time:g} days (add them to `items` and replan)": rows.filter(~col("planned")),
        "Without a stock figure, so taken to have none on hand (see `stock_assumed`)": rows.filter(
            col("on_hand").is_null(), ~col("discontinued")
        ),
        "Supplied by a place that is no location of the item, so taken to be bought there": (
            rows.filter(col("supplied_by").is_not_null(), col("source_row").is_null())
        ),
        "Bills that are not used, as the parent is not planned there or comes by transfer": (
            idle.filter(col("quantity") > 0)
        ),
    }
    return [about(text, found) for text, found in cases.items() if found.height]


def _life_notes(rows: pl.DataFrame, left: pl.DataFrame, links: pl.DataFrame) -> list[str]:
    ended = col("discontinued")
    drawn = links.filter(~rows["discontinued"].gather(links["row"]))["part"]
    heirs = successor_rows(rows.filter(kind="make"), rows).drop_nulls()
    cases = {
        "Replaced, so what is left or owed of them counts towards the successor's stock": (
            left.filter(col("heir").is_not_null(), col("left") != 0)
        ),
        "Discontinued with backorders, which are not bought": left.filter(
            col("heir").is_null(), col("left") < 0
        ),
        "Discontinued, so not ordered, though a parent needs them (change its bill)": (
            rows[drawn].filter(ended)
        ),
        "Successors of a made item that have no bill, so taken to be bought": (
            rows[heirs].filter(~ended, kind="buy")
        ),
    }
    return [about(text, found) for text, found in cases.items() if found.height]


def about(text: str, rows: pl.DataFrame) -> str:
    """A note that ends in the items that it concerns."""
    items = rows["item"].unique().sort()
    return f"{text}: {count(items.len(), 'item')}, {some(items)}."
