"""What a planner says about an item, as a row of the table that takes it."""

from datetime import date, timedelta
from typing import Any, NamedTuple

import polars as pl

from flows.workbench.web import Asked
from stockplan.errors import InputError
from stockplan.explaining.facts import Facts
from stockplan.support.words import figure

Edit = tuple[str, str, dict[str, Any]]
# The largest `demand_factor` that an override may have.
_MOST_FACTOR = 1000


class Period(NamedTuple):
    first: date
    last: date
    units: float


def periods_of(facts: Facts) -> list[Period]:
    """The periods of the item's history that had demand."""
    if not facts.get("history") or not facts["history_start"]:
        return []
    step = {"day": "d", "week": "w", "month": "mo"}[facts["period"]]
    offsets = pl.format(f"{{}}{step}", pl.int_range(len(facts["history"]) + 1))
    starts = pl.select(pl.lit(facts["history_start"]).dt.offset_by(offsets)).to_series()
    spans = zip(starts, starts[1:], facts["history"], strict=False)
    return [Period(first, stop - timedelta(1), units) for first, stop, units in spans if units]


def edit_of(asked: Asked, facts: Facts, overrides: pl.DataFrame) -> Edit:
    """A title, the table and its row. `overrides` are those that the item has."""
    name = facts["item"] + f" at {facts['location']}" * bool(facts["location"])
    key = {"item": facts["item"], "location": facts["location"]}
    override = key | {"reason": f"{asked.required('reason', 'a reason')} ({asked.user})"}
    if asked["edit"] == "pin":
        level = asked.number("level", "the reorder point")
        until = {"to": str(asked.day("to", "the last day"))} if asked["to"] else {}
        row = override | until | {"reorder_point": level}
        return f"Pin {name} at {figure(level, 10)}", "overrides", row
    if asked["edit"] == "unpin":
        pins = overrides.drop_nulls("reorder_point")
        own = facts["location"] in pins["location"].to_list()
        row = (
            override | {"reorder_point": 0, "withdraw": True} | ({} if own else {"location": None})
        )
        return f"Unpin {name}", "overrides", row
    if asked["edit"] == "one-off":
        period = _chosen_period(asked, facts)
        row = {"from": str(period.first), "to": str(period.last)}
        row |= override | {"demand_factor": _times_usual(period, facts, overrides)}
        return f"Take {name} from {period.first} as a one-off", "overrides", row
    if asked["edit"] == "campaign":
        days = {end: str(asked.day(end, "each day of a campaign")) for end in ("from", "to")}
        title = f"Mark a campaign for {name} from {days['from']} to {days['to']}"
        if not asked["factor"]:
            return title, "campaigns", key | days
        return (
            title,
            "overrides",
            override | days | {"demand_factor": asked.number("factor", "the lift")},
        )
    if asked["edit"] == "successor":
        successor = asked.required("successor", "the successor's code")
        row = {"item": facts["item"], "replaced_by": successor}
        return f"Replace {facts['item']} by {successor}", "items", row
    raise InputError("choose what to mark.")


def _chosen_period(asked: Asked, facts: Facts) -> Period:
    for period in periods_of(facts):
        if str(period.first) == asked["period"]:
            return period
    raise InputError("choose a period in which the item sold.")


def _times_usual(period: Period, facts: Facts, overrides: pl.DataFrame) -> float:
    """The factor that brings the period down to the mean of the others.

    The history is shown after an earlier mark of the same period, which the new one replaces.
    """
    known = [units for units in facts["history"] if units is not None]
    usual = (sum(known) - period.units) / max(len(known) - 1, 1)
    if period.units <= usual:
        raise InputError(
            f"the period of {period.first} sold no more than usual, so it is no one-off."
        )
    earlier = overrides.filter(pl.col("from") == period.first, pl.col("to") == period.last)
    factor = period.units / max(usual, 1e-9) * earlier["demand_factor"].product()
    return round(min(factor, _MOST_FACTOR), 4)
