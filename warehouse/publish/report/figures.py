"""What a report says about a plan as a whole. `stockplan report --json` prints the same."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl

from stockplan.explaining.saving import Saving, saving_in
from stockplan.explaining.today import Gain, gain_of
from stockplan.ordering.transition import Transition
from stockplan.result import Plan
from stockplan.schema.frames import model_has
from stockplan.schema.traits import traits_of
from stockplan.settings.parse import Settings
from stockplan.support.words import count, percent, some
from warehouse.publish.report.hold import Hold
from warehouse.publish.report.track_record import TrackRecord

# Fill rates by volume and by turnover have parted when they differ by this much.
PARTING = 0.03
_VOLUME, _TURNOVER = "fill_rate_by_volume", "fill_rate_by_turnover"


@dataclass(frozen=True)
class Figures:
    """`groups` are the plan's, most stock first, with `weights`, `saving`, `parted` and `curve`."""

    plan_id: str
    as_of: date | None
    period: str
    items: int
    stock_value: float
    saving: dict[str, Any] | None
    fill_rate_by_volume: float | None
    fill_rate_by_turnover: float | None
    groups: list[dict[str, Any]]
    warnings: list[str]
    backtest: TrackRecord
    exceptions: list[dict[str, Any]]
    assumptions: tuple[str, ...]
    hold: Hold | None = None
    today: Gain | None = None
    way_there: Transition | None = None


def figures_of(
    plan: Plan,
    settings: Settings,
    backtest: TrackRecord,
    hold: Hold | None = None,
    way: Transition | None = None,
) -> Figures:
    by_units = model_has(lambda model: model.serves == "units")  # weights do not apply to jobs
    groups = plan.groups.sort("stock_value", "group", descending=[True, False]).with_columns(
        parted=((pl.col(_VOLUME) - pl.col(_TURNOVER)).abs().round(9) >= PARTING).fill_null(False)
        & by_units
    )
    curves = plan.details.curves.partition_by("group", as_dict=True) if plan.details else {}
    rows = groups.to_dicts()
    for row in rows:
        curve = curves.get((row["group"],))
        row["weights"] = settings.for_group(row["group"])["weights"]
        row["serves"] = traits_of(row["model"]).serves
        row["saving"] = _in_figures(saving_in([row]))
        row["curve"] = [] if curve is None else curve.drop("group").sort("target").to_dicts()
    kinds = plan.exceptions.group_by("kind").agg(pl.len().alias("count"), pl.sum("value_at_stake"))
    volume = _overall(plan, _VOLUME, 1.0)
    turnover = _overall(plan, _TURNOVER, plan.forecasts["unit_cost"])
    weighted = groups.select(by_units.any()).item()
    partings = (_partings(groups) or _overall_parting(volume, turnover)) if weighted else []
    return Figures(
        plan_id=plan.plan_id,
        as_of=plan.as_of,
        period=plan.period,
        items=plan.parameters.height,
        stock_value=sum(groups["stock_value"]),
        saving=_in_figures(saving_in(rows)),
        fill_rate_by_volume=volume,
        fill_rate_by_turnover=turnover,
        groups=rows,
        warnings=[*_shortfalls(groups), *partings, *_broken_promises(backtest)],
        backtest=backtest,
        exceptions=kinds.sort("value_at_stake", "kind", descending=[True, False]).to_dicts(),
        assumptions=plan.assumptions,
        hold=hold,
        today=gain_of(plan),
        way_there=way,
    )


def _in_figures(saving: Saving | None) -> dict[str, Any] | None:
    return None if saving is None else saving._asdict() | {"share": saving.share}


def _overall(plan: Plan, rate: str, per_unit: pl.Series | float) -> float | None:
    """The groups' fill rates, each weighted by its demand times `per_unit`."""
    weighted = (
        plan.parameters.select("group", weight=pl.col("demand_per_day") * per_unit)
        .join(plan.groups.select("group", rate), on="group")
        .drop_nulls()
    )
    total = weighted["weight"].sum()
    return float((weighted["weight"] * weighted[rate]).sum()) / float(total) if total else None


def _shortfalls(groups: pl.DataFrame) -> list[str]:
    odd = groups.filter(pl.col("status") != "ok").select("group", "status", "reason")
    return [f"{name}: {reason or status}" for name, status, reason in odd.rows()]


def _partings(groups: pl.DataFrame) -> list[str]:
    gap = pl.col(_VOLUME) - pl.col(_TURNOVER)
    parted = groups.filter("parted").sort(gap.abs(), descending=True, maintain_order=True)
    found = []
    for rows, worse, cure in (
        (parted.filter(gap > 0), "Expensive items are served worse than cheap ones", "turnover"),
        (parted.filter(gap < 0), "Cheap items are served worse than expensive ones", "volume"),
    ):
        if rows.height:
            name, volume, turnover = rows.select("group", _VOLUME, _TURNOVER).row(0)
            where = f" in {count(rows.height, 'group')}, most of all" if rows.height > 1 else ""
            found.append(
                f"{worse}{where} in '{name}': {percent(volume)} by volume is {percent(turnover)} "
                f'by turnover. If {cure} is what counts, set weights = "{cure}".'
            )
    return found


def _overall_parting(volume: float | None, turnover: float | None) -> list[str]:
    if volume is None or turnover is None or round(abs(volume - turnover), 9) < PARTING:
        return []
    return [
        f"Over all groups, {percent(volume)} by volume is {percent(turnover)} by turnover, "
        "because groups of expensive and of cheap items have different fill rates."
    ]


def _broken_promises(backtest: TrackRecord) -> list[str]:
    short = [row["group"] for row in backtest.groups if row["verdict"] == "short"]
    which = "latest backtest" + (", of other data," if backtest.status == "other_data" else "")
    return [f"The {which} delivered less than it promised in {some(short)}."] if short else []
