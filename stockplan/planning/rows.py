"""Join other tables to the plan's rows, which are known by their number, `row`."""

import polars as pl

from stockplan.settings.parse import Settings


def matched(table: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    """The rows of `table` with each `row` they hold for: without a location, all of the item's."""
    keys = rows.select("item", place="location").with_row_index("row")
    pairs = table.join(keys, on="item", maintain_order="left_right")
    location = pl.col("location")
    return pairs.filter(location.is_null() | (location == pl.col("place"))).drop("place")


def joined(rows: pl.DataFrame, values: pl.DataFrame) -> pl.DataFrame:
    """`rows` with the columns of `values`, whose `row` says where each belongs."""
    numbered = rows.with_row_index("row")
    return numbered.join(values, on="row", how="left", maintain_order="left").drop("row")


def group_setting(settings: Settings, name: str) -> pl.Expr:
    """The value of a setting for each row's `group`."""
    own = {group: settings.for_group(group)[name] for group in settings.groups}
    usual = pl.lit(settings.for_group("")[name])
    return pl.col("group").replace_strict(own, default=usual) if own else usual
