"""A time-phased plan in plain sentences and rows, for the terminal and the run's page."""

import polars as pl

from stockplan.mrp.options import BUCKET_DAYS
from stockplan.mrp.schedule import MrpSchedule
from stockplan.support.words import brief, count, figure

col = pl.col
TITLES = ("Item", "Location", "Kind", "From", "Due", "Quantity", "Value", "Days late", "Short")
NUMBERS = range(5, len(TITLES))


def titles(schedule: MrpSchedule) -> tuple[str, ...]:
    """`TITLES`, and one for the descriptions if there are any."""
    return (*TITLES, "Description") if "description" in schedule.planned_orders else TITLES


def headline(schedule: MrpSchedule) -> str:
    orders = schedule.planned_orders
    return (
        f"{count(orders.height, 'planned order')} over {count(schedule.periods, schedule.period)} "
        f"from {schedule.start}, of which {orders['past_due'].sum():,} past due."
    )


def findings(schedule: MrpSchedule) -> list[str]:
    found = [
        f"Plan {schedule.plan_id}, lots {schedule.lots}, stages {schedule.stages}. Ordering and "
        f"holding cost {figure(schedule.cost)}."
    ]
    if short := schedule.planned_orders.filter(col("shortage") > 0).height:
        found.append(
            f"Stock runs out before {count(short, 'order')} can arrive. Orders that draw on that "
            "stock are not put off: expedite, or move them."
        )
    if schedule.gap is not None:
        found.append(
            f"The plan keeps within the capacity. Its gap is {schedule.gap:.2%}: no plan for the "
            "optimised items is cheaper by more."
        )
    elif schedule.resource_loads.height:
        over = schedule.resource_loads.filter(col("hours") > col("capacity")).sort("date")
        found.append("Capacity is ignored.")
        if over.height:
            found[-1] += (
                f" It is exceeded {count(over.height, 'time')}, first at '{over['resource'][0]}' "
                f"in the {schedule.period} of {over['date'][0]}."
            )
    return found


def first_orders(schedule: MrpSchedule, most: int) -> tuple[str, list[list[str]]]:
    """A title, and the most pressing of the first period's orders under its `titles`."""
    waits = (col("release_date") - schedule.start).dt.total_days()
    now = schedule.planned_orders.filter(waits < BUCKET_DAYS[schedule.period])
    urgency = (col("shortage") > 0, "past_due", "value")
    shown = now.sort(urgency, descending=True, nulls_last=True, maintain_order=True).head(most)
    rows = [
        [
            *(row[name] or "" for name in ("item", "location", "kind", "source")),
            str(row["due_date"]),
            figure(row["quantity"], 6),
            *(figure(row[n]) if row[n] else "" for n in ("value", "days_late", "shortage")),
            *([brief(row["description"])] if "description" in row else []),
        ]
        for row in shown.iter_rows(named=True)
    ]
    part = f", the {most} most pressing" if now.height > most else ""
    when = "on" if (now["release_date"] == schedule.start).all() else "in the week of"
    return f"To release {when} {schedule.start}: {count(now.height, 'order')}{part}", rows
