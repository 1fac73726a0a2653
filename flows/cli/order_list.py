"""An order proposal as text for a terminal."""

from typing import Any

import polars as pl

from flows.cli.text import described_table, printable, table
from stockplan.ordering.reschedule import LIKELY
from stockplan.support.words import count, figure, money, quantity, some
from warehouse.publish.orders import Orders

_SHOWN = 10
_NO_SUPPLIER = "(no supplier)"


def describe_orders(orders: Orders, with_lines: bool) -> str:
    """The totals and what needs attention come last, where a long list leaves them in view."""
    found = orders.proposal
    suppliers = found.orders.sort("rank").partition_by("supplier") if with_lines else []
    parts = [
        *map(_lines, suppliers),
        _overstock(found.overstock),
        *(_moves(found.moves), _retire(found.retire), _run_down(found.run_down)),
        _open("Can be cancelled", found.cancel),
        _open("Can be delayed", found.delay),
        _open("Overdue", found.overdue),
        _open("To expedite", found.expedite),
        _unordered("Not due today", found.not_due),
        _unordered("Left out", found.left_out),
        _running_out(found.projection),
        _totals(found.suppliers),
        _spent(found.orders, orders.budget),
        "\n".join(map(_filled, found.filled.to_dicts())),
    ]
    notes = [orders.basis]
    if found.no_stock.height:
        notes.append(
            f"No stock figure, so no order, for {count(found.no_stock.height, 'planned item')}: "
            f"{some(_names(found.no_stock))}. If there is none in stock, load a row with 0."
        )
    if found.no_plan.height:
        notes.append(
            f"Not in the plan, so not judged: {count(found.no_plan.height, 'stock row')}, "
            f"{some(_names(found.no_plan))}."
        )
    notes += [f"Warning: {warning}" for warning in orders.warnings]
    return "\n\n".join([*filter(None, parts), "\n".join(map(printable, notes))])


def _lines(lines: pl.DataFrame) -> str:
    rows = [
        (name, quantity(units), _money(value), str(runs_out or ""), reason)
        for name, (units, value, runs_out, reason) in zip(
            _names(lines), lines["quantity", "value", "runs_out", "reason"].rows(), strict=True
        )
    ]
    header = ("item", "order", "value", "runs out", "reason")
    title = printable(lines["supplier"][0] or _NO_SUPPLIER)
    return f"{title}\n{described_table(header, rows, {1, 2}, lines)}"


def _open(title: str, lines: pl.DataFrame) -> str:
    rows = [
        (row["order"] or "", str(row["due"]), *_amounts(row)) for row in lines[:_SHOWN].to_dicts()
    ]
    return _first(title, lines, ("order", "due", "units", "value", "reason"), rows, {3, 4})


def _unordered(title: str, lines: pl.DataFrame) -> str:
    rows = [(str(row["runs_out"] or ""), *_amounts(row)) for row in lines[:_SHOWN].to_dicts()]
    return _first(title, lines, ("runs out", "units", "value", "reason"), rows, {2, 3})


def _amounts(row: dict[str, Any]) -> tuple[str, ...]:
    return quantity(row["quantity"]), _money(row["value"]), row["reason"]


def _first(
    title: str,
    lines: pl.DataFrame,
    header: tuple[str, ...],
    rows: list[tuple[str, ...]],
    right: set[int],
) -> str:
    if lines.is_empty():
        return ""
    shown = lines.head(_SHOWN)
    named = [(name, *row) for name, row in zip(_names(shown), rows, strict=True)]
    rest = " The first (--out FILE.xlsx has all):" if lines.height > shown.height else ""
    return (
        f"{title}: {count(lines.height, 'line')}, worth {_money(float(lines['value'].sum()))}."
        f"{rest}\n{described_table(('item', *header), named, right, shown)}"
    )


def _running_out(projection: pl.DataFrame) -> str:
    if (items := projection.filter(pl.col("stockout_chance") >= LIKELY)).is_empty():
        return ""
    shown = items.head(_SHOWN)
    figures = shown["runs_out", "stockout_chance", "until", "shortage"].rows()
    rows = [
        (name, str(day or ""), f"{chance:.0%}", str(until), figure(short, 2))
        for name, (day, chance, until, short) in zip(_names(shown), figures, strict=True)
    ]
    header = ("item", "runs out", "chance", "by", "units short")
    rest = " The first (--out FILE.xlsx has all):" if items.height > shown.height else ""
    return (
        f"Likely to run out without an order: {count(items.height, 'item')}.{rest}\n"
        f"{described_table(header, rows, {2, 4}, shown)}"
    )


def _filled(order: dict[str, Any]) -> str:
    least, loads = order["min_order_value"], order["loads"]
    terms = [f"a minimum of {_money(least)}"] * bool(least)
    terms += [f"{figure(loads)} of its full loads"] * (loads is not None)
    return printable(
        f"{order['supplier']}: {_money(order['value'])}, with {' and '.join(terms)}; "
        f"{_money(order['added'])} of it fills the order."
    )


def _totals(suppliers: pl.DataFrame) -> str:
    if suppliers.is_empty():
        return "Nothing to order among the items whose stock is known."
    rows = [(name or _NO_SUPPLIER, f"{n:,}", _money(value)) for name, n, value in suppliers.rows()]
    lines, value = count(int(suppliers["lines"].sum()), "line"), float(suppliers["value"].sum())
    listed = table(("supplier", "lines", "value"), rows, {1, 2})
    return f"To order: {lines}, worth {_money(value)}.\n{listed}"


def _spent(lines: pl.DataFrame, budget: float | None) -> str:
    if budget is None:
        return ""
    spent = float(lines.filter(~pl.col("transfer"))["value"].sum())
    free = " Transfers cost nothing." * lines["transfer"].any()
    return f"{_money(spent)} of the budget of {_money(budget)} is spent.{free}"


def _overstock(items: pl.DataFrame) -> str:
    if items.is_empty():
        return ""
    shown = items.head(_SHOWN)
    rows = [
        (
            name,
            *(quantity(row[n]) for n in ("position", "maximum", "excess", "excess_on_order")),
            _money(row["excess_value"]),
            "no demand" if row["excess_days"] is None else f"{row['excess_days']:,.0f} days",
        )
        for name, row in zip(_names(shown), shown.to_dicts(), strict=True)
    ]
    header = ("item", "position", "maximum", "excess", "still on order", "value", "excess lasts")
    rest = " The largest (--out FILE.xlsx has all):" if items.height > shown.height else ""
    listed = described_table(header, rows, range(1, 7), shown)
    return (
        f"Overstocked: {count(items.height, 'item')}, by "
        f"{_money(float(items['excess_value'].sum()))}.{rest}\n{listed}"
    )


def _moves(lines: pl.DataFrame) -> str:
    if lines.is_empty():
        return ""
    figures = lines.select("item", "location", "to", "quantity", "now").rows()
    rows = [(item, source, to, quantity(n), quantity(now)) for item, source, to, n, now in figures]
    header = ("item", "from", "to", "copies", "on the shelf now")
    listed = described_table(header, rows, {3, 4}, lines)
    return f"Rental copies to move: {quantity(float(lines['quantity'].sum()))}.\n{listed}"


def _retire(lines: pl.DataFrame) -> str:
    if lines.is_empty():
        return ""
    figures = lines.select("owned", "wanted", "quantity", "now", "value").rows()
    rows = [
        (name, *map(quantity, numbers), _money(value))
        for name, (*numbers, value) in zip(_names(lines), figures, strict=True)
    ]
    header = ("item", "owned", "planned", "retire", "on the shelf now", "value")
    listed = described_table(header, rows, range(1, 6), lines)
    return f"Rental copies to retire: {quantity(float(lines['quantity'].sum()))}.\n{listed}"


def _run_down(items: pl.DataFrame) -> str:
    if items.is_empty():
        return ""
    shown = items.head(_SHOWN)
    figures = shown.select("left", pl.col("on_order").fill_null(0), "value", "reason").rows()
    rows = [
        (name, quantity(left), quantity(on_order), _money(value), reason)
        for name, (left, on_order, value, reason) in zip(_names(shown), figures, strict=True)
    ]
    header = ("item", "left", "still on order", "value", "reason")
    rest = " The first (--out FILE.xlsx has all):" if items.height > shown.height else ""
    listed = described_table(header, rows, {1, 2, 3}, shown)
    return f"No longer ordered: {count(items.height, 'item')}.{rest}\n{listed}"


def _names(rows: pl.DataFrame) -> pl.Series:
    name = pl.concat_str("item", "location", separator=" at ", ignore_nulls=True)
    return rows.select(name).to_series()


def _money(value: float | None) -> str:
    """An order is invoiced to the cent."""
    return money(value, cents=True)
