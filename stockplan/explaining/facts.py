"""The figures behind one item's level."""

from typing import Any

import polars as pl

from stockplan.errors import InputError, suggestion
from stockplan.explaining.causes import changes_with_causes
from stockplan.explaining.rows import item_rows
from stockplan.result import Plan
from stockplan.support.words import some

Facts = dict[str, Any]


def item_facts(
    plan: Plan,
    item: str,
    location: str | None = None,
    previous: Plan | None = None,
    typical: pl.DataFrame | None = None,
) -> list[Facts]:
    """One entry for each location of the item, or for the one named.

    An entry has the item's row of `item_rows`, and also `exceptions`; `previous_plan` and the
    `change` since, if any; `point_cost_last` and `point_cost_next`, the stock value that the item's
    last and next unit need for each point of the group's fill rate; and the group's medians as
    `typical_*`. An item in its supplier's cycle has that row of `suppliers` as `order_cycle`.

    With the `group_medians` of the whole plan as `typical`, the plans need hold only this item.
    """
    medians = group_medians(plan) if typical is None else typical
    rows = _with_comparisons(item_rows(plan)).join(medians, on="group", maintain_order="left")
    changes = changes_with_causes(previous, plan) if previous else None
    found = []
    for row in _chosen(rows, item, location, plan.plan_id).to_dicts():
        own = (pl.col("item") == row["item"]) & pl.col("location").eq_missing(row["location"])
        change = [] if changes is None else changes.filter(own).to_dicts()
        if row.get("cycle_multiple"):
            row["order_cycle"] = plan.suppliers.filter(supplier=row["supplier"]).row(0, named=True)
        here = pl.col("location").is_null() | pl.col("location").eq_missing(row["location"])
        row |= {
            "replaces": plan.parameters.filter(here, replaced_by=row["item"])["item"].to_list(),
            "as_of": plan.as_of,
            "period": plan.period,
            "exceptions": plan.exceptions.filter(own).select("kind", "message").to_dicts(),
            "previous_plan": previous and previous.plan_id,
            "change": change[0] if change else None,
        }
        found.append(row)
    return found


def _with_comparisons(rows: pl.DataFrame) -> pl.DataFrame:
    def point_cost(side: str) -> pl.Expr:
        points = 100 * pl.col("weight_share") * (pl.col(f"fill_rate_{side}") - pl.col("fill_rate"))
        money = pl.col(f"stock_value_{side}") - pl.col("stock_value")
        return pl.when(points.abs() > 1e-14).then((money / points).abs())

    return rows.with_columns(
        point_cost_last=point_cost("below"),
        point_cost_next=point_cost("above"),
        variation=pl.when(pl.col("cover_demand") > 0).then(
            pl.col("cover_demand_sd") / pl.col("cover_demand")
        ),
    )


def group_medians(plan: Plan) -> pl.DataFrame:
    """What an item is compared with."""
    compared = pl.col("unit_cost", "demand_per_day", "variation", "point_cost_next")
    medians = compared.filter(pl.col("demand_per_day") > 0).median().name.prefix("typical_")
    return _with_comparisons(item_rows(plan)).group_by("group").agg(medians)


def _chosen(rows: pl.DataFrame, item: str, location: str | None, plan_id: str) -> pl.DataFrame:
    own = rows.filter(item=item.strip())
    if own.is_empty():
        wanted, codes = item.strip().lower(), rows["item"].unique().sort()
        near = codes.filter(codes.str.to_lowercase().str.contains(wanted, literal=True))
        hint = f" Similar codes: {some(near)}." if near.len() else suggestion(item, codes[:50_000])
        raise InputError(f"plan {plan_id} has no item '{item}'.{hint}")
    if location is None:
        return own
    if location not in own["location"]:
        known = own["location"].drop_nulls()
        hint = f"Its locations are {some(known)}." if known.len() else "It has no locations."
        raise InputError(f"plan {plan_id} has no item '{item}' at '{location}'. {hint}")
    return own.filter(location=location)
