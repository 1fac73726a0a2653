"""What a plan says about the suppliers that have a section in the settings."""

import polars as pl

from stockplan.errors import suggestion
from stockplan.schema.frames import complete
from stockplan.schema.outputs import EXCEPTIONS, SUPPLIERS
from stockplan.settings.parse import Settings
from stockplan.support.words import some


def supplier_table(rows: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """A row for each order cycle, from the columns that `suppliers.coordinate` gave the items."""
    if not (cycles := settings.suppliers_with("ordering_cost")):
        return complete(SUPPLIERS, None)
    terms = [{"supplier": name} | settings.for_supplier(name) for name in cycles]
    terms = [{name: own[name] for name in ("supplier", "ordering_cost", "base")} for own in terms]
    figures = ("method", "base_days", "cost", "lower_bound")
    found = (
        rows.drop_nulls("cycle_method")
        .group_by("supplier")
        .agg(*(pl.first(f"cycle_{name}").alias(name) for name in figures), items=pl.len())
    )
    table = pl.DataFrame(terms).join(found, on="supplier", how="left")
    return complete(SUPPLIERS, table.with_columns(pl.col("items").fill_null(0))).sort("supplier")


def unknown_suppliers(rows: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """An exception for each section that names the supplier of no item."""
    if not settings.suppliers:
        return complete(EXCEPTIONS, None)
    known = set(rows.filter(pl.col("supplied_by").is_null())["supplier"].drop_nulls())
    others = sorted(known - set(settings.suppliers))
    listed = f" It also names {some(others)}." if others else ""
    messages = [
        f"[suppliers.{name}] is not used, since no item is bought from '{name}'. Check the "
        f"`supplier` column of the items table.{suggestion(name, others) or listed}"
        for name in sorted(set(settings.suppliers) - known)
    ]
    found = pl.DataFrame({"message": messages}, schema={"message": pl.String})
    kind = pl.lit("unknown_supplier")
    return complete(EXCEPTIONS, found.with_columns(kind=kind, value_at_stake=0.0))
