"""The Polars types of declared tables."""

from collections.abc import Callable

import polars as pl

from stockplan.schema.inputs import Table
from stockplan.schema.traits import Traits, models_with

DTYPES: dict[str, pl.DataType] = {
    "text": pl.String(),
    "number": pl.Float64(),
    "integer": pl.Int64(),
    "flag": pl.Boolean(),
    "timestamp": pl.Datetime("us"),
    "date": pl.Date(),
}


def schema(table: Table) -> dict[str, pl.DataType]:
    """Column names and types, in the declared order."""
    return {column.name: DTYPES[column.kind] for column in table.columns}


def complete(table: Table, frame: pl.DataFrame | None) -> pl.DataFrame:
    """`frame` with exactly the table's columns; those it lacks are null."""
    types = schema(table)
    if frame is None:
        return pl.DataFrame(schema=types)
    present = set(frame.columns)
    absent = [pl.lit(None, dtype).alias(n) for n, dtype in types.items() if n not in present]
    return frame.with_columns(absent).select(pl.col(n).cast(dtype) for n, dtype in types.items())


def numbered(table: Table, frame: pl.DataFrame | None) -> pl.DataFrame:
    """`complete`, with each row's number in its source as `row`, or else its place from 1."""
    rows = complete(table, frame)
    own = frame["row"] if frame is not None and "row" in frame else pl.int_range(1, pl.len() + 1)
    return rows.with_columns(row=own.cast(pl.Int64))


def model_has(trait: Callable[[Traits], object]) -> pl.Expr:
    """Whether a row's `model` has a trait, such as `lambda model: model.lost_sales`."""
    names = pl.lit(models_with(trait), pl.List(pl.String))
    return pl.col("model").is_in(names).fill_null(False)
