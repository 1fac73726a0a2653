"""What a planner is told after a load and after a plan."""

from itertools import zip_longest
from typing import Any

import polars as pl

from flows.cli.text import command, printable, short, table
from flows.outcome import RunOutcome
from stockplan.explaining import today
from stockplan.explaining.changes import moved_and_kept
from stockplan.explaining.saving import saving_of
from stockplan.ordering.transition import Transition
from stockplan.result import Plan
from stockplan.settings.objectives import (
    EXPECTATION_NOTES,
    EXPECTATION_TITLES,
    expectation_cells,
    rate_text,
    replay_notes,
    target_text,
)
from stockplan.support.words import count, figure, money, percent
from warehouse.ingest import LoadResult
from warehouse.publish.orders import way_there
from warehouse.publish.published import read_published
from warehouse.store.plans import predecessor, read_plan
from warehouse.store.snapshot import read_stock
from warehouse.workspace import Workspace

_MOST_GROUPS = 20
_MOST_REASONS = 10


def describe_load(load: LoadResult) -> str:
    """What a file held and what it replaced."""
    return "\n  ".join(map(printable, load.sentences()))


def describe_outcome(
    outcome: RunOutcome, plan: Plan | None, status: str, workspace: Workspace
) -> str:
    """What a replan came to. `status` is that of its plan, as `stockplan plans` lists it."""
    if plan is None or outcome.status == "unchanged":
        opening = (
            f"Nothing has changed since plan {outcome.plan_id}, so nothing new is published. "
            "--force plans again."
        )
    else:
        earlier = predecessor(workspace, plan.plan_id)
        way = None
        if read_stock(workspace).height:  # only the plan's folder has its packs and suppliers
            way = way_there(workspace, read_published(workspace, plan.plan_id).plan)
        opening = _results(plan, read_plan(workspace, earlier) if earlier else None, way)
    if status == "held":
        folder = short(workspace.published / outcome.plan_id)
        closing = _section(
            "Held for approval, and not in force",
            [
                *(outcome.reason or "").splitlines(),
                f"Check it in {folder}, then release it with:",
                command(workspace, f"approve {outcome.plan_id}"),
            ],
        )
    elif status == "current":
        closing = _section(
            f"Published in {printable(short(workspace.current))} (each table also as Parquet)",
            [
                "parameters.csv  reorder point and order quantity of every item",
                "groups.csv      the result of every group",
                "exceptions.csv  what to check, most money first",
                "report.html     all of it with charts, for a browser"
                if (workspace.current / "report.html").exists()
                else f"This plan has no report.html. Try: {command(workspace, 'report')}",
                *(
                    ["export-notes.txt  the exported files, and what to know before importing them"]
                    if (workspace.current / "export-notes.txt").exists()
                    else []
                ),
            ],
        )
    else:
        closing = f"That plan is not the one in force: see {command(workspace, 'plans')}"
    return f"{opening}\n\n{closing}"


def _results(plan: Plan, previous: Plan | None, way: Transition | None) -> str:
    """Results by group, shortfalls, assumptions and exceptions."""
    as_of = f", as of {plan.as_of}, forecast by {plan.period}" if plan.as_of else ""
    parts = (
        f"Plan {plan.plan_id}: {count(plan.parameters.height, 'item')}{as_of}",
        _against_today(plan),
        _section("The way there, from the stock that is loaded", way.sentences() if way else []),
        _groups(plan.groups),
        moved_and_kept(previous, plan) if previous else "",
        _section("Orders by supplier", _suppliers(plan.suppliers)),
        _section("Needs attention", _shortfalls(plan.groups)),
        _section("Assumed", list(plan.assumptions)),
        _section("Exceptions", _exceptions(plan.exceptions)),
    )
    return "\n\n".join(part for part in parts if part)


def _against_today(plan: Plan) -> str:
    if (gain := today.gain_of(plan)) is None:
        return ""
    rows = table(today.TITLES, today.gain_rows(plan, _MOST_GROUPS), range(1, len(today.TITLES)))
    return "\n".join([*gain.sentences(), "", rows, today.NOTE])


def _section(title: str, lines: list[str]) -> str:
    return "\n  ".join([f"{title}:", *map(printable, lines)]) if lines else ""


def _groups(groups: pl.DataFrame) -> str:
    shown = groups.sort("stock_value", "group", descending=[True, False]).head(_MOST_GROUPS)
    rows = [_group_row(group) for group in shown.iter_rows(named=True)]
    if groups.height > shown.height:
        rows.append([f"({groups.height - shown.height:,} more)", "", "", "", "", ""])
    if groups.height > 1:
        items, value = groups["items"].sum(), groups["stock_value"].sum()
        rows.append(["All groups", f"{items:,}", "", "", money(float(value)), _saving(groups)])
    header = ["Group", "Items", "Target", "Fill rate", "Stock value", "Saving"]
    notes = ["Saving: stock value freed, against one fill rate for all items of a group."]
    expected = [expectation_cells(group) for group in shown.iter_rows(named=True)]
    if any(map(any, expected)):
        header += EXPECTATION_TITLES
        notes += EXPECTATION_NOTES
        rows = [[*row, *more] for row, more in zip_longest(rows, expected, fillvalue=["", ""])]
    kits = map(printable, replay_notes(shown.to_dicts()))
    return "\n".join([table(header, rows, right=range(1, len(header))), *notes, *kits])


def _group_row(group: dict[str, Any]) -> list[str]:
    target = group["target"]
    return [
        group["group"],
        f"{group['items']:,}",
        target_text(group["objective"], target),
        rate_text(group),
        money(group["stock_value"]),
        _saving(pl.DataFrame([group])),
    ]


def _saving(groups: pl.DataFrame) -> str:
    saving = saving_of(groups)
    return f"{money(saving.value)} ({percent(saving.share)})" if saving else ""


def _suppliers(suppliers: pl.DataFrame) -> list[str]:
    lines = []
    shown = suppliers.sort("cost", descending=True, nulls_last=True).head(_MOST_GROUPS)
    for row in shown.iter_rows(named=True):
        if not row["items"]:
            lines.append(f"{row['supplier']}: no item follows its cycle; see exceptions.csv")
            continue
        cost, bound = row["cost"], row["lower_bound"]
        gap = f", {cost / bound - 1:.2%} above the lower bound of {figure(bound)}" if bound else ""
        lines.append(
            f"{row['supplier']}: {count(row['items'], 'item')}, an order every "
            f"{figure(row['base_days'])} days ({row['method']}), {figure(cost)} a year{gap}"
        )
    if suppliers.height > len(lines):
        lines.append(f"{suppliers.height - len(lines):,} more in suppliers.csv")
    return lines


def _shortfalls(groups: pl.DataFrame) -> list[str]:
    odd = groups.filter(pl.col("status") != "ok").sort("stock_value", descending=True)
    lines = [
        f"{group}: {status}. {reason}"
        for group, status, reason in odd.select("group", "status", "reason").rows()
    ]
    if len(lines) > _MOST_REASONS:
        lines[_MOST_REASONS:] = [f"{len(lines) - _MOST_REASONS:,} more in groups.csv"]
    return lines


def _exceptions(exceptions: pl.DataFrame) -> list[str]:
    kinds = exceptions.group_by("kind").len().sort("len", "kind", descending=[True, False])
    return [f"{number:>6,}  {kind}" for kind, number in kinds.rows()]
