from datetime import date, timedelta

import polars as pl
import pytest

from stockplan.mrp.options import Options
from stockplan.mrp.schedule import time_phased_plan
from stockplan.planning.details import plan_with_details
from stockplan.planning.run import checked_tables
from stockplan.settings.parse import parse_settings

MONDAY = date(2026, 3, 2)


def day(number):
    return MONDAY + timedelta(number)


def lines(*rows):
    return pl.DataFrame([{"item": "A", "quantity": units, "due": day(n)} for units, n in rows])


def orders(on_hand, item=None, settings=None, period="week", others=(), **tables):
    """Ten a day for certain, so that there is no safety stock."""
    usual = {"item": "A", "demand_per_day": 10.0, "demand_sd_per_day": 0.0, "unit_cost": 5.0}
    usual |= {"lead_time_days": 7, "supplier": "Acme"}
    tables["items"] = pl.DataFrame([usual | row for row in (item or {}, *others)])
    tables["stock"] = pl.DataFrame({"item": ["A"], "on_hand": on_hand})
    checked = parse_settings(settings)
    tables = checked_tables(tables, checked)[0]
    plan = plan_with_details(tables, checked, MONDAY)
    options = Options(period=period, periods=8 if period == "week" else 12)
    found = time_phased_plan(plan, tables, checked, options).planned_orders
    days = ((pl.col(name) - MONDAY).dt.total_days() for name in ("release_date", "due_date"))
    return found.select(*days, "quantity", "value", "past_due")


def test_an_open_order_counts_from_its_day():
    found = orders(70, open_orders=lines((140, 22)))
    assert found["due_date", "quantity"].rows() == [(n, 70) for n in (7, 14, 35, 42, 49)]


def test_a_customers_order_consumes_its_weeks_forecast():
    found = orders(70, customer_orders=lines((30, 8), (200, 15)))
    assert found["quantity"].to_list() == [70, 200, 70, 70, 70, 70, 70]


def test_safety_time_moves_release_and_arrival():
    assert orders(210)["release_date", "due_date"].row(0) == (14, 21)
    assert orders(210, {"safety_days": 7})["release_date", "due_date"].row(0) == (7, 14)


def test_a_shutdown_brings_orders_forward():
    shut = pl.DataFrame({"from": [day(19)], "to": [day(32)], "supplier": "Acme"})
    # What is ordered on day 14 loses 14 days. On day 33 the supplier is back.
    found = orders(70, closures=shut, settings={"replan_days": 1})
    assert found["release_date", "due_date", "quantity"].rows()[:3] == [
        (0, 7, 70),
        (7, 14, 210),
        (14, 35, 70),
    ]
    assert not found["release_date"].is_between(19, 32).any()
    assert found["quantity"].sum() == 7 * 70


def test_orders_go_out_on_order_days():
    settings = {"suppliers": {"Acme": {"order_days": ["wed"]}}}
    found = orders(40, {"lead_time_days": 2}, settings, "day")
    assert found["release_date", "due_date", "quantity"].rows() == [(2, 4, 70), (9, 11, 10)]
    assert not found["past_due"].any()
    assert orders(0, {"lead_time_days": 2}, settings, "day")["past_due"].to_list() == [True, False]


def test_lots_reach_a_break_that_pays():
    breaks = pl.DataFrame({"item": ["A"], "quantity": 100, "unit_cost": 4.0})
    found = orders(70, price_breaks=breaks)
    assert found["quantity"].min() >= 100
    assert found["value"].sum() == pytest.approx(4 * 7 * 70)


def test_a_replaced_items_open_order_counts_from_its_day():
    old = {"item": "Old", "replaced_by": "A"}
    late = lines((140, 22)).with_columns(item=pl.lit("Old"))
    found = orders(70, {"replaced_by": None}, others=[old], open_orders=late)
    assert found["due_date", "quantity"].rows() == [(n, 70) for n in (7, 14, 35, 42, 49)]


def test_an_item_without_a_stock_row_is_bought_for_its_waiting_customers():
    idle = {"item": "B", "demand_per_day": 0.0}
    owed = lines((9, -3)).with_columns(item=pl.lit("B"))
    assert orders(9999, others=[idle], customer_orders=owed)["quantity"].to_list() == [9]
