"""What is left of discontinued and replaced items, and whose position it counts towards."""

import polars as pl

from stockplan.ordering.rule import DECIMALS
from stockplan.schema.inputs import KEY
from stockplan.support.words import quantity_text
from stockplan.tables.succession import successor_rows

col = pl.col


def leftovers(levels: pl.DataFrame, stock: pl.DataFrame) -> pl.DataFrame:
    """The stock rows of such items, with the units `left` and `heir`, the successor's row, if any.

    Stock at a location where the item has no row counts too, if the item has ended everywhere.
    """
    facts = ("replaced_by", "supplier", "unit_cost")
    alike = (col("discontinued").all() & (col("replaced_by").n_unique() == 1)).over("item")
    ended = levels.filter("discontinued").select(*KEY, *facts)
    everywhere = levels.filter(alike).unique("item", keep="first").select("item", *facts)
    elsewhere = stock.join(levels, KEY, "anti", nulls_equal=True).join(everywhere, "item")
    rows = pl.concat([stock.join(ended, KEY, nulls_equal=True), elsewhere]).sort(KEY)
    heir = successor_rows(rows, levels)
    owned = pl.sum_horizontal("on_hand", "on_order", "^on_loan$")
    return rows.with_columns(
        left=(owned - col("backorders").fill_null(0)).round(DECIMALS),
        heir=pl.when(~pl.lit(levels["discontinued"].gather(heir))).then(heir),
    )


def with_inherited(levels: pl.DataFrame, left: pl.DataFrame) -> pl.DataFrame:
    """`levels` with `inherited`, the units left of the items in `inherited_from`.

    Their dated orders are not among these, since they count only from their day.
    """
    sums = left.group_by(row="heir").agg(
        inherited=(col("left") - col("handed_on")).sum().round(DECIMALS),
        inherited_from=col("item").unique().sort().str.join(", "),
    )
    rows = levels.with_row_index("row").join(sums, "row", "left", maintain_order="left")
    return rows.drop("row").with_columns(col("inherited").fill_null(0))


def run_down_list(left: pl.DataFrame) -> pl.DataFrame:
    """The leftovers that hold or owe anything, each with a sentence; most money first."""
    counted, owed = col("heir").is_not_null(), quantity_text(-col("left"))
    reason = pl.concat_str(
        pl.format("Replaced by {}", "replaced_by").fill_null("Discontinued"),
        pl.when(counted & (col("left") < 0))
        .then(pl.format(": the {} owed are taken off its position.", owed))
        .when(counted)
        .then(pl.lit(": what is left counts towards its position."))
        .when(col("left") < 0)
        .then(pl.format(": {} owed to customers will not be bought.", owed))
        .otherwise(pl.lit(": what is left is sold off.")),
    )
    figures = ("on_hand", "on_order", "backorders", "left")
    return (
        left.filter(pl.any_horizontal(col(figures) != 0))
        .select(
            *("supplier", *KEY, *figures),
            value=(col("left") * col("unit_cost")).round(DECIMALS),
            replaced_by="replaced_by",
            reason=reason,
        )
        .sort(col("left") >= 0, -col("value").abs(), maintain_order=True)
    )
