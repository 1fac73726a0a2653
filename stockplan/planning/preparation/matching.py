"""How far the demand and the item list speak of the same things, in the same units."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from stockplan.history.series import History
from stockplan.schema.frames import complete
from stockplan.schema.inputs import DEMAND, ITEMS, UNITS
from stockplan.support.words import count, percent
from stockplan.tables.codes import essence, respelled, respelling
from stockplan.tables.units import InStockUnits, in_stock_units

# With less than this share of the demand in the item list, the plan rests mostly on defaults.
_LEAST_MATCHED = 0.5
# Fewer unlisted items than this are seen at a glance, unless a spelling hides them.
_FEWEST_UNMATCHED = 5

col = pl.col


def matched_demand(tables: Mapping[str, pl.DataFrame]) -> InStockUnits:
    """The demand under the item list's codes, and in its units."""
    items, demand = (complete(table, tables.get(table.name)) for table in (ITEMS, DEMAND))
    notes: tuple[str, ...] = ()
    # Odoo writes `[code] name`. If its first row does not, a long history is spared the search.
    if items.height and demand["item"].head(1000).str.starts_with("[").any():
        codes, listed = demand["item"].unique(), items["item"].implode()
        inner = respelled(codes, "bracketed")
        if (known := inner.is_in(listed) & ~codes.is_in(listed)).any():
            demand = demand.with_columns(
                col("item").replace(codes.filter(known), inner.filter(known))
            )
            notes = (f"{count(int(known.sum()), 'name')} like `[code] name`: read as that code.",)
    found = in_stock_units(demand, items, complete(UNITS, tables.get(UNITS.name)))
    return found._replace(demand=found.demand.drop("unit"), notes=(*notes, *found.notes))


def with_matches(
    rows: pl.DataFrame, history: History, matched: InStockUnits, items: pl.DataFrame | None
) -> tuple[pl.DataFrame, tuple[str, ...]]:
    """The rows with their exceptions, and sentences on how much of the demand is in `items`."""
    if matched.doubtful.height:
        message = col("item").replace_strict(*matched.doubtful, default=None)
        rows = rows.with_columns(message.alias("exception:unit_unknown"))
    units = history.demand.sum(axis=1, where=history.demand > 0)
    if items is None or _only_marks(items) or not units.any():
        return rows, matched.notes
    share = float(units[rows["listed"].to_numpy()].sum() / units.sum())
    note = f"{percent(share)} of the demand, in units, found its row in the items table."
    if share == 1:
        return rows, (*matched.notes, "All of the demand found its row in the items table.")
    lost = ~col("listed") & pl.Series(np.asarray(units > 0))
    unlisted = rows.filter(lost)
    note += (cause := _likely_cause(unlisted, items))
    if share < _LEAST_MATCHED and (cause or unlisted.height >= _FEWEST_UNMATCHED):
        rows = rows.with_columns(
            pl.when(lost).then(pl.lit(f"Only {note}")).alias("exception:demand_unmatched")
        )
    return rows, (*matched.notes, note)


def _only_marks(items: pl.DataFrame) -> bool:
    """Whether the table is empty, or only says of some items that they have ended."""
    ended = pl.any_horizontal(col("replaced_by").is_not_null(), col("discontinued"))
    return complete(ITEMS, items).select(ended.fill_null(False).all()).item()


def _likely_cause(lost: pl.DataFrame, items: pl.DataFrame) -> str:
    """Codes that the item list has in another spelling, if there are any."""
    for name in (name for name in ("item", "location") if name in items):
        odd, right = (t.select(code=name).drop_nulls().unique() for t in (lost, items))
        odd, right = (
            t.with_columns(alike=essence(col("code")).str.to_lowercase())
            for t in (odd.join(right, "code", "anti"), right)
        )
        if (pairs := odd.join(right, "alike").sort("code", "code_right")).height:
            advice = respelling(
                "demand", name, *(pairs[n].to_list() for n in ("code", "code_right"))
            )
            cure = advice.as_sentence() if advice else "Spell them alike."
            return (
                f" It has {count(pairs.height, f'{name} code')} in another spelling, such as "
                f"{pairs['code_right'][0]!r} for {pairs['code'][0]!r}. {cure}"
            )
    return ""
