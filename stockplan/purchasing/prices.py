"""Price lists with any number of breaks (Axsäter 2006, section 4.3).

From its break on, an order of q units costs `fixed` + `unit_cost` x q. Under an all-units discount
`fixed` is 0. Under an incremental one it is what the units below the break cost more.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from stockplan.schema.frames import complete
from stockplan.schema.inputs import PRICE_BREAKS
from stockplan.support.arrays import Floats, Ints, column

col = pl.col
BREAKS = pl.List(pl.Struct(dict.fromkeys(("quantity", "unit_cost", "fixed"), pl.Float64)))
# An order that falls short of a break by less than this is a rounded one that reaches it.
_NEARLY = 1e-9


def price_lists(rows: pl.DataFrame, table: pl.DataFrame | None) -> pl.Series:
    """The `BREAKS` of each row, or null. The first is at 0, and has the price of a small order.

    A row takes its own supplier's list, else the one that names none. One without a supplier also
    takes its item's only list. A row that comes by transfer has none.
    """
    given = complete(PRICE_BREAKS, table)
    keys = rows.select("item", "supplied_by", own="supplier", usual="unit_cost")
    keys = keys.with_row_index("row").filter(col("supplied_by").is_null())
    only = col("own").is_null() & (col("supplier").n_unique().over("row") == 1)
    fit = 2 * col("supplier").eq_missing(col("own")) + (col("supplier").is_null() | only)
    breaks = keys.join(given, "item").with_columns(fit=fit)
    breaks = breaks.filter(col("fit") > 0, col("fit") == col("fit").max().over("row"))
    # `unit_cost` may be an average of discounted prices, but no small order beats the first break.
    small = breaks.group_by("row").agg(
        pl.max_horizontal(col("usual").first(), col("unit_cost").max()).alias("unit_cost"),
        quantity=pl.lit(0.0),
        listed=col("quantity").min() == 0,
    )
    breaks = pl.concat([small.filter(~col("listed")), breaks], how="diagonal")
    dearer = (col("unit_cost").shift() - col("unit_cost")) * col("quantity")
    fixed = pl.when(kind="incremental").then(dearer).fill_null(0).cum_sum().over("row")
    breaks = breaks.sort("row", "quantity").with_columns(fixed=fixed)
    lists = breaks.group_by("row").agg(price_breaks=pl.struct("quantity", "unit_cost", "fixed"))
    every = pl.DataFrame({"row": pl.int_range(rows.height, dtype=pl.UInt32, eager=True)})
    return every.join(lists, "row", "left", maintain_order="left")["price_breaks"].cast(BREAKS)


@dataclass(frozen=True)
class Prices:
    """Row i has the breaks from `starts[i]` to before `starts[i + 1]`; at least the one at 0."""

    starts: Ints
    quantity: Floats
    unit_cost: Floats
    fixed: Floats

    @classmethod
    def of(cls, rows: pl.DataFrame) -> "Prices":
        """From the column `price_breaks`, and `unit_cost` for the rows that have none."""
        usual = np.nan_to_num(column(rows, "unit_cost"))
        if "price_breaks" not in rows or not rows["price_breaks"].count():
            return cls(np.arange(usual.size + 1), 0 * usual, usual, 0 * usual)
        breaks = rows.select(col("price_breaks")).with_row_index("row").explode("price_breaks")
        breaks, row = breaks["price_breaks"].struct.unnest(), breaks["row"].to_numpy()
        price = column(breaks, "unit_cost")
        quantity, fixed = (np.nan_to_num(column(breaks, name)) for name in ("quantity", "fixed"))
        starts = np.searchsorted(row, np.arange(usual.size + 1))
        return cls(starts, quantity, np.where(np.isnan(price), usual[row], price), fixed)

    def tiers(self, rows: Ints) -> Iterator[tuple[Ints, Ints]]:
        """For each break after the first: the places in `rows` that have one, and its index."""
        at, index = np.arange(rows.size), self.starts[rows]
        while (more := index + 1 < self.starts[rows[at] + 1]).any():
            at, index = at[more], index[more] + 1
            yield at, index

    def reached(self, rows: Ints, units: Floats) -> Ints:
        """The index of the break that holds for an order of each of these rows."""
        found = self.starts[rows]
        for at, index in self.tiers(rows):
            found[at] = np.where(units[at] >= self.quantity[index] - _NEARLY, index, found[at])
        return found

    def cost(self, rows: Ints, units: Floats) -> Floats:
        """What each order costs."""
        index = self.reached(rows, units)
        return self.fixed[index] + self.unit_cost[index] * units
