"""Choose the review intervals of the items whose supplier has an `ordering_cost`.

This comes before anything that depends on an interval: overrides, calibration, the forecast's
horizons and the levels. So it takes its demand from a first forecast, of the coming quarter.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from stockplan.coordination.joint import joint_replenishment
from stockplan.coordination.periodic import periodic_joint_replenishment
from stockplan.planning.forecast.stage import forecast_demand
from stockplan.planning.overrides import adjusted, with_shares
from stockplan.planning.preparation.stage import Draft
from stockplan.planning.rows import joined
from stockplan.planning.state import Prepared
from stockplan.schema.settings import DAYS_PER_YEAR, SUPPLIER_BASES
from stockplan.schema.traits import models_with
from stockplan.settings.objectives import objective_of
from stockplan.support.arrays import Floats, column
from stockplan.support.words import count, some

col = pl.col
_OUTLOOK_DAYS = DAYS_PER_YEAR / 4
# Enough to compare intervals. The published levels are searched for again, in finer units.
_POSITIONS = 200
_CHOSEN = {"row": pl.UInt32, "cycle_multiple": pl.Int64, "cycle_method": pl.String} | dict.fromkeys(
    ("cycle_base_days", "cycle_cost", "cycle_lower_bound"), pl.Float64
)


def coordinate(drafted: Draft) -> Draft:
    """The items with their intervals, `cycle_*` columns and exceptions."""
    prepared, overrides, own_review = drafted.prepared, drafted.overrides, col("own_review")
    rows, settings = prepared.items, prepared.settings
    if not (cycles := settings.suppliers_with("ordering_cost")):
        return drafted
    groups = {name: settings.for_group(name) for name in rows["group"].unique()}
    model = col("group").replace_strict({name: own["model"] for name, own in groups.items()})
    aims = {name: objective_of(own) for name, own in groups.items()}
    objective = pl.coalesce("own_objective", col("group").replace_strict(aims))
    bought = col("supplier").is_in(list(cycles)) & col("supplied_by").is_null()
    wanted = rows.select(bought & _follows(model) & ~own_review).to_series().arg_true()
    found = [pl.DataFrame(schema=_CHOSEN)]
    if wanted.len():
        outlook = _outlook(prepared, overrides, wanted).with_columns(objective=objective)
        for (name,), items in outlook.partition_by("supplier", as_dict=True).items():
            found.append(_cycles(items, settings.for_supplier(str(name))))
    rows = joined(rows, pl.concat(found))

    chosen, periodic = col("cycle_method").is_not_null(), col("cycle_method") == "periodic"
    days = col("cycle_multiple") * col("cycle_base_days")
    sized_jointly = (
        periodic
        & model.is_in(models_with(lambda traits: traits.lots == "joint"))
        & objective.is_in(["target_fill_rate", "backorder_cost"])
        & (col("lot_sizing") == "auto")
        & col("ordering_cost").is_not_null()
    )
    notes = _notes(rows.filter(chosen))
    rows = rows.with_columns(
        pl.when(bought & ~chosen)
        .then(_why_not(model, own_review))
        .alias("exception:ordered_alone"),
        pl.when(days > DAYS_PER_YEAR).then(_long(days)).alias("exception:long_cycle"),
        review_days=pl.coalesce(days, "review_days"),
        review_assumed=col("review_assumed") & ~chosen,
        line_cost=pl.when(chosen).then(col("ordering_cost").fill_null(0)),
        # The multiple has already spread the line's cost. Under `periodic`, S - s does that.
        ordering_cost=pl.when(chosen & ~periodic)
        .then(0 * col("ordering_cost"))
        .otherwise("ordering_cost"),
        policy=pl.when(periodic).then(pl.lit("min_max")).otherwise("policy"),
        lot_sizing=pl.when(sized_jointly).then(pl.lit("joint")).otherwise("lot_sizing"),
    )
    later_notes = (*drafted.later_notes, *notes)
    return replace(drafted, prepared=replace(prepared, items=rows), later_notes=later_notes)


def _follows(model: pl.Expr) -> pl.Expr:
    return model.is_in(models_with(lambda traits: traits.follows_supplier_cycles))


def _outlook(prepared: Prepared, overrides: pl.DataFrame, wanted: pl.Series) -> pl.DataFrame:
    rows = prepared.items.with_columns(
        review_days=_OUTLOOK_DAYS, calibrate=False, override_notes=None
    )
    whole = replace(prepared, items=with_shares(rows, overrides))
    forecast = forecast_demand(whole.take(wanted.to_numpy().astype(np.int64)))
    return adjusted(forecast.items).with_columns(row=wanted)


def _cycles(items: pl.DataFrame, terms: dict[str, Any]) -> pl.DataFrame:
    """One supplier's rows of `_CHOSEN`; none if no stock costs anything."""
    holding = column(items, "unit_cost") * column(items, "holding_rate") / DAYS_PER_YEAR
    rate, line = column(items, "cover_rate"), np.nan_to_num(column(items, "ordering_cost"))
    if not (held := holding * rate > 0).any():
        return pl.DataFrame(schema=_CHOSEN)
    shared = {
        "ordering_cost": terms["ordering_cost"],
        "line_cost": line[held],
        "holding_cost": holding[held],
        "demand_per_day": rate[held],
        "base_step": SUPPLIER_BASES[terms["base"]],
        "longest_cycle": terms["max_review_days"],
    }
    multiples, method, bound = np.ones(items.height, np.int64), terms["method"], None
    if method == "periodic":
        base, _, _, cost = periodic_joint_replenishment(
            **shared,
            backorder_cost=_waiting_cost(items, holding)[held],
            lead_time_days=column(items, "lead_time_days")[held],
            demand_sd_per_day=np.sqrt(column(items, "cover_variance_rate"))[held],
            most_positions=_POSITIONS,
        )
    else:
        method, base, multiples[held], cost, bound, *_ = joint_replenishment(
            **shared, method=method
        )
    return items.select(
        "row",
        cycle_multiple=multiples,
        cycle_method=pl.lit(method),
        cycle_base_days=pl.lit(base, pl.Float64),
        cycle_cost=pl.lit(cost * DAYS_PER_YEAR, pl.Float64),
        cycle_lower_bound=pl.lit(bound and bound * DAYS_PER_YEAR, pl.Float64),
    )


def _waiting_cost(items: pl.DataFrame, holding: Floats) -> Floats:
    """The backorder cost, or the one at which the item's target would be cheapest (5.67)."""
    own = (
        pl.when(col("objective") == name).then(name)
        for name in ("target_cycle_service", "target_ready_rate")
    )
    target = items.select(pl.coalesce(*own, "own_target", "target_fill_rate")).to_series()
    priced = (items["objective"] == "backorder_cost").to_numpy()
    implied = holding * (target / (1 - target)).to_numpy()
    return np.where(priced, column(items, "backorder_cost"), implied)


def _why_not(model: pl.Expr, own_review: pl.Expr) -> pl.Expr:
    cause = (
        pl.when(~_follows(model))
        .then(pl.format("The {} model does not take its interval from a supplier", model))
        .when(own_review)
        .then(pl.lit("It has its own review_days"))
        .otherwise(pl.lit("No item of this supplier has both demand and a cost"))
    )
    return pl.format(
        "{}, so it is left out of the order cycle of {} and of that cycle's cost. It keeps its "
        "review_days of {}. Check that this suits the supplier's order days.",
        cause,
        "supplier",
        col("review_days").round(2),
    )


def _long(days: pl.Expr) -> pl.Expr:
    return pl.format(
        "Ordering from {} costs so much against holding that it is ordered only every {} days, "
        "and the level covers all that time. Check the costs, or set max_review_days for the "
        "supplier.",
        "supplier",
        days.round().cast(pl.Int64),
    )


def _notes(chosen: pl.DataFrame) -> list[str]:
    periodic = col("cycle_method") == "periodic"
    sentences = (
        (~col("review_assumed"), "the supplier's cycle replaces review_days from the settings"),
        (col("ordering_cost").is_null(), "no ordering_cost, so a line in a joint order is free"),
        (periodic & (col("policy") != "min_max"), "the supplier's method sets the policy min_max"),
    )
    return [
        f"{count(affected.height, 'item')} of {some(affected['supplier'].unique().sort())}: {text}."
        for condition, text in sentences
        if (affected := chosen.filter(condition)).height
    ]
