"""The page on what changed since the previous plan."""

from typing import Any

from stockplan.changes import item_changes
from stockplan.result import Plan
from stockplan.words import count
from tasks.artifacts import markdown as md

_MOST_ROWS = 25
_KINDS = {
    "levels": "with new levels",
    "cost": "with a new cost only",
    "added": "added",
    "removed": "removed",
}
_PAIRS = {
    "reorder_point": "Reorder point:",
    "order_quantity": "Order quantity:",
    "order_up_to": "Order up to:",
    "demand_per_day": "Demand a day:",
    "unit_cost": "Unit cost:",
}
_RANKING = (
    "Ranked by the larger of two amounts: the change in stock value, and the move of the reorder "
    "point at unit cost."
)


def changes_page(previous: Plan, plan: Plan) -> md.Page:
    """The items whose changes move the most money."""
    changes = item_changes(previous, plan)
    compared = f"From plan {md.text(previous.plan_id)} to plan {md.text(plan.plan_id)}."
    if changes.is_empty():
        return md.page("Every item keeps its levels.", compared)
    numbers = dict(changes.group_by("change").len().rows())
    kinds = [f"{count(numbers[k], 'item')} {words}" for k, words in _KINDS.items() if k in numbers]
    return md.page(
        f"{', '.join(kinds)}.",
        md.section(
            "Largest changes",
            f"{compared} {_RANKING}",
            md.table(
                ["Item", "Group", *_PAIRS.values(), "Stock value:", "Reorder point at cost:"],
                map(_row, changes.head(_MOST_ROWS).iter_rows(named=True)),
            ),
            md.first_of(_MOST_ROWS, changes.height, "Each plan's `parameters.csv` has all levels."),
        ),
    )


def _row(row: dict[str, Any]) -> list[str]:
    name = md.item_name(row["item"], row["location"])
    return [
        f"{name} **{row['change']}**" if row["change"] in ("added", "removed") else name,
        md.text(row["group"]),
        *(_pair(row[f"{column}_before"], row[f"{column}_after"]) for column in _PAIRS),
        md.money(row["stock_value_change"], signed=True),
        md.money(row["reorder_value_change"], signed=True),
    ]


def _pair(before: float | None, after: float | None) -> str:
    if before is None and after is None:
        return ""
    old, new = _figure(before), _figure(after)
    return new if old == new else f"{old}\u00a0→\u00a0{new}"


def _figure(value: float | None) -> str:
    if value is None:
        return "none"
    return f"{value:z.2g}" if abs(value) < 0.1 else f"{value:,.2f}".rstrip("0").rstrip(".")
