"""What a planner says about an item, as a row of the table that takes it."""

from datetime import date, timedelta
from typing import Any, NamedTuple

import polars as pl

from flows.workbench.web import Asked
from stockplan.errors import InputError
from stockplan.explaining.facts import Facts
from stockplan.support.words import figure

col = pl.col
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
        places = holding_at(overrides, facts["location"]).drop_nulls("reorder_point")["location"]
        if places.is_empty():
            raise InputError(f"{name} has no pin.")
        row = override | {"reorder_point": 0, "withdraw": True}
        if facts["location"] and not places.count():
            return f"Unpin {facts['item']} at all locations", "overrides", row | {"location": None}
        return f"Unpin {name}", "overrides", row
    if asked["edit"] == "one-off":
        period = _chosen_period(asked, facts)
        row = {"from": str(period.first), "to": str(period.last)}
        row |= override | {"demand_factor": _times_usual(period, facts, overrides)}
        return f"Take {name} from {period.first} as a one-off", "overrides", row
    if asked["edit"] == "campaign":
        days = {end: str(asked.day(end, "each day of a campaign")) for end in ("from", "to")}
        if days["to"] < days["from"]:
            raise InputError("the last day of a campaign cannot be before its first.")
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


def holding_at(overrides: pl.DataFrame, location: str | None) -> pl.DataFrame:
    """The location's own overrides, and those for all locations."""
    return overrides.filter(col("location").is_null() | col("location").eq_missing(location))


def with_own_successors(row: dict[str, Any], successors: pl.DataFrame) -> list[dict[str, Any]]:
    """A location's own successor comes before the one for all, so it needs a row too."""
    return [row, *(row | {"location": place} for place in successors["location"].drop_nulls())]


def replaced_in_words(row: dict[str, Any], overrides: pl.DataFrame) -> list[str]:
    """An override ends the earlier ones whose days it overlaps, on all their days."""
    first, last = (date.fromisoformat(row[end]) if end in row else None for end in ("from", "to"))
    met = _overlapping(overrides, first, last).filter(col("location").eq_missing(row["location"]))
    column = "reorder_point" if "reorder_point" in row else "demand_factor"
    return [
        f"This ends an earlier mark, on all its days: {_in_words(earlier, column)}."
        for earlier in met.drop_nulls(column).to_dicts()
    ]


def _overlapping(overrides: pl.DataFrame, first: date | None, last: date | None) -> pl.DataFrame:
    return overrides.filter(
        (col("from") <= (last or date.max)).fill_null(True),
        (col("to") >= (first or date.min)).fill_null(True),
    )


def _in_words(override: dict[str, Any], column: str) -> str:
    value = figure(override[column], 6)
    words = f"pinned at {value}" if column == "reorder_point" else f"{value} times the usual"
    words += "".join(f" {end} {override[end]}" for end in ("from", "to") if override[end])
    return words + f", for {override['reason']}" * bool(override["reason"])


def _chosen_period(asked: Asked, facts: Facts) -> Period:
    for period in periods_of(facts):
        if str(period.first) == asked["period"]:
            return period
    raise InputError("choose a period in which the item sold.")


def _times_usual(period: Period, facts: Facts, overrides: pl.DataFrame) -> float:
    """The factor that brings the period down to the mean of the others.

    A period that has a factor is refused. The new one would end or hide that, and the history that
    is shown may be from before it or after.
    """
    place = facts["location"]
    factors = _overlapping(holding_at(overrides, place), period.first, period.last).filter(
        col("demand_factor").is_not_null(),
        col("from").is_not_null() | col("location").eq_missing(place),
    )
    if factors.height:
        raise InputError(
            f"the period of {period.first} has a mark already: "
            f"{_in_words(factors.row(0, named=True), 'demand_factor')}. A one-off would take its "
            "place, so undo that mark's load first."
        )
    known = [units for units in facts["history"] if units is not None]
    usual = (sum(known) - period.units) / max(len(known) - 1, 1)
    if period.units <= usual:
        raise InputError(
            f"the period of {period.first} sold no more than usual, so it is no one-off."
        )
    return round(min(period.units / max(usual, 1e-9), _MOST_FACTOR), 4)
