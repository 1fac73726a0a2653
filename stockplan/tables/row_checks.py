"""Checks that need more than one cell. Each takes a table's columns plus `row`, its number."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from stockplan.schema.inputs import ORDER_BOOKS
from stockplan.schema.settings import LONGEST_CLOSURE_DAYS, LONGEST_DAYS
from stockplan.support.words import quantity_text

# What an override can set.
OVERRIDE_VALUES = ("demand_per_day", "demand_factor", "reorder_point")
# Databases count their dates from this year or an earlier one.
_EPOCH_YEAR = 1970

col = pl.col


def receipt_faults(rows: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Frames of `row` and `fault`."""
    days = (col("received") - col("ordered")).dt.total_days()
    for condition, text in (
        (days < 0, "received {} is before ordered {}"),
        (days > LONGEST_DAYS, "received {} is more than ten years after ordered {}"),
    ):
        yield rows.filter(condition).select("row", fault=pl.format(text, "received", "ordered"))


def rental_faults(rows: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Frames of `row` and `fault`."""
    days = (col("returned") - col("lent")).dt.total_days()
    for condition, text in (
        (days < 0, "returned {} is before lent {}"),
        (days > LONGEST_DAYS, "returned {} is more than ten years after lent {}"),
    ):
        yield rows.filter(condition).select("row", fault=pl.format(text, "returned", "lent"))


def override_faults(rows: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Frames of `row` and `fault`."""
    backwards = (col("to") < col("from")).fill_null(False)
    yield rows.filter(backwards).select(
        "row", fault=pl.format("to {} is before from {}", "to", "from")
    )
    rows = rows.filter(~backwards, ~col("withdraw").fill_null(False))
    nothing = f"it sets nothing: give one of {', '.join(OVERRIDE_VALUES)}, or set withdraw to true"
    yield rows.filter(pl.all_horizontal(col(OVERRIDE_VALUES).is_null())).select(
        "row", fault=pl.lit(nothing)
    )
    rows = rows.with_columns(col("from").fill_null(date.min), col("to").fill_null(date.max))
    same_item = col("item").eq(col("item").shift())
    same_key = same_item & col("location").eq_missing(col("location").shift())
    for name in OVERRIDE_VALUES:
        # If any two spans overlap, then so do two that are neighbours by their start.
        ordered = rows.drop_nulls(name).sort("item", "location", "from", "row")
        fault = pl.format(
            f"it sets {name} of item '{{}}' for days on which row {{}} sets it too",
            "item",
            col("row").shift(),
        )
        clash = same_key & (col("from") <= col("to").shift())
        yield ordered.with_columns(fault=fault).filter(clash).select("row", "fault")


def campaign_faults(rows: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Frames of `row` and `fault`."""
    days = (col("to") - col("from")).dt.total_days()
    item, group = col("item").is_not_null(), col("group").is_not_null()
    for condition, fault in (
        (days < 0, pl.format("to {} is before from {}", "to", "from")),
        (
            days > LONGEST_DAYS,
            pl.format("to {} is more than ten years after from {}", "to", "from"),
        ),
        (~item & ~group, pl.lit("it names neither an item nor a group")),
    ):
        yield rows.with_columns(fault=fault).filter(condition).select("row", "fault")


def job_faults(rows: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Frames of `row` and `fault`."""
    faults = {}
    for name in ("tour", "group"):
        first, place = (col(n).filter(col(name).is_not_null()).first() for n in (name, "row"))
        text = f"job '{{}}' is in {name} '{{}}', but row {{}} has it in {name} '{{}}'"
        fault = pl.format(text, "job", name, place.over("job"), first.over("job"))
        faults[name] = (col(name) != first.over("job"), fault)
    line, part = ("job", "item", "quantity"), col("item").is_not_null()
    twice = "it repeats row {}: sum the two if the job needed both, or remove one"
    faults |= {
        "repeated": (
            part & ~pl.struct(line).is_first_distinct(),
            pl.format(twice, col("row").first().over(line)),
        ),
        "no quantity": (
            part & col("quantity").is_null(),
            pl.format("item '{}' has no quantity", "item"),
        ),
        "no item": (
            ~part & (col("quantity") > 0),
            pl.lit("it has a quantity but no item; for a job without parts, leave both empty"),
        ),
    }
    for condition, fault in faults.values():
        yield rows.with_columns(fault=fault).filter(condition).select("row", "fault")


def order_faults(rows: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Frames of `row` and `fault`. An ERP writes 1900 or 1753 where an order has no date."""
    fault = pl.format("due {} is no real date: give the day that you expect", "due")
    yield rows.filter(col("due").dt.year() <= _EPOCH_YEAR).select("row", fault=fault)
    yield _empty(rows.filter(col("due").dt.year() > _EPOCH_YEAR), "quantity")


def _empty(rows: pl.DataFrame, name: str) -> pl.DataFrame:
    """Elsewhere an empty number means that it is unknown."""
    return rows.filter(col(name).is_null()).select("row", fault=pl.lit(f"{name} is empty"))


def closure_faults(rows: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Frames of `row` and `fault`."""
    days = (col("to") - col("from")).dt.total_days()
    for condition, text in (
        (days < 0, "to {} is before from {}"),
        (days >= LONGEST_CLOSURE_DAYS, "to {} is more than a year after from {}"),
    ):
        yield rows.filter(condition).select("row", fault=pl.format(text, "to", "from"))


def price_faults(rows: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Frames of `row` and `fault`. Each row is compared with the break below it."""
    for name in ("quantity", "unit_cost"):
        yield _empty(rows, name)
        rows = rows.drop_nulls(name)
    rows = rows.sort("item", "supplier", "quantity", "row")
    rows = rows.with_columns(col("kind").fill_null("all_units"))
    rows = rows.with_columns(pl.all().shift().name.suffix("_below"))
    rows = rows.filter(*(col(n).eq_missing(col(f"{n}_below")) for n in ("item", "supplier")))
    quantity, price = quantity_text(col("quantity")), quantity_text(col("unit_cost"))
    own = pl.format("item '{}' costs {} from {} units", "item", price, quantity)
    for condition, text in (
        (
            (col("quantity") == col("quantity_below")) | (col("quantity") < col("up_to_below")),
            "{}, which overlaps the break in row {}",
        ),
        (col("unit_cost") > col("unit_cost_below"), "{}, more than for fewer units in row {}"),
        (col("kind") != col("kind_below"), "{}, but the break in row {} is of the other kind"),
    ):
        yield rows.filter(condition).select("row", fault=pl.format(text, own, "row_below"))
        rows = rows.filter(~condition.fill_null(False))


# Of rows that are alike in every column, these tables keep one.
ROW_CHECKS = {"receipts": receipt_faults, "overrides": override_faults, "jobs": job_faults}
ROW_CHECKS |= {"rentals": rental_faults, "campaigns": campaign_faults}
ROW_CHECKS |= dict.fromkeys(ORDER_BOOKS, order_faults)
ROW_CHECKS |= {"closures": closure_faults, "price_breaks": price_faults}
# But here, rows that are alike are several copies that went out and came back together. A job
# may have needed both of two such rows, so its check refuses them. An order may have two lines.
KEEPS_REPEATS = ("rentals", "jobs", *ORDER_BOOKS)
