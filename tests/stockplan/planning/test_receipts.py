from datetime import date, timedelta
from statistics import mean, stdev, variance

import polars as pl
import pytest

import stockplan

AS_OF = date(2025, 1, 6)
DAYS = [18, 25, 20, 31, 22, 16]


def receipts(**days):
    rows = [
        (item, AS_OF - timedelta(10 * n + 1 + taken), AS_OF - timedelta(10 * n + 1))
        for item, all_taken in days.items()
        for n, taken in enumerate(all_taken)
    ]
    return pl.DataFrame(rows, schema=["item", "ordered", "received"], orient="row")


def plan(table, *items):
    rows = pl.DataFrame([{"demand_per_day": 10.0, "demand_sd_per_day": 3.0} | i for i in items])
    return stockplan.plan(items=rows, receipts=table, as_of=AS_OF)


def lead_times(found):
    table = found.forecasts.with_columns(found.parameters["lead_time_days"])
    return table.select("lead_time_days", "lead_time_sd_days", "lead_time_source").rows()


def near(days, deviation, source):
    return pytest.approx(days, abs=1e-4), pytest.approx(deviation, abs=1e-4), source


def test_enough_receipts_give_the_demand_of_equation_5_103_and_flag_the_stated_time():
    found = plan(receipts(a=DAYS), {"item": "a", "lead_time_days": 7})
    assert lead_times(found) == [near(mean(DAYS), stdev(DAYS), "receipts")]
    expected = 9 * mean(DAYS) + 100 * variance(DAYS)
    assert found.forecasts["lead_time_demand_sd"][0] ** 2 == pytest.approx(expected, rel=1e-4)
    [(value, message)] = found.exceptions.filter(kind="lead_time_differs")[:, -2:].rows()
    assert value == pytest.approx(150)
    assert "given as 7 days, but 6 receipts took 22" in message
    agreeing = plan(receipts(a=DAYS), {"item": "a", "lead_time_days": 21})
    assert "lead_time_differs" not in agreeing.exceptions["kind"]


def test_an_item_can_keep_its_stated_lead_time():
    found = plan(receipts(a=DAYS), {"item": "a", "lead_time_days": 7, "use_receipts": False})
    assert lead_times(found) == [(7, 0, "given")]
    assert "lead_time_differs" in found.exceptions["kind"]


def test_late_open_old_repeated_and_absurd_receipts_do_not_count():
    extra = [
        ("a", date(2024, 12, 1), AS_OF),
        ("a", date(2024, 12, 2), None),
        ("a", date(2020, 1, 1), date(2020, 3, 1)),
        ("a", date(2023, 11, 1), date(2024, 11, 20)),
        ("gone", date(2024, 1, 1), date(2024, 3, 1)),
    ]
    table = receipts(a=DAYS)
    table = pl.concat([table, table[:2], pl.DataFrame(extra, schema=table.schema, orient="row")])
    found = plan(table, {"item": "a"})
    assert lead_times(found) == [near(mean(DAYS), stdev(DAYS), "receipts")]
    assert "odd_receipt" in found.exceptions["kind"]
    assert any("'gone'" in note for note in found.assumptions)


def test_few_receipts_lean_on_the_stated_time_then_the_supplier_then_the_group():
    table = receipts(a=DAYS, b=[27], c=[27], x=[90] * 5)
    items = [{"item": name, "supplier": "S"} for name in "abcd"]
    items[2]["lead_time_days"] = 12
    others = {"item": "e"}, {"item": "x", "supplier": "T"}
    _, b, c, d, e, _ = lead_times(plan(table, *items, *others))
    pooled = mean([*DAYS, 27, 27])
    assert b == near(0.2 * 27 + 0.8 * pooled, stdev(DAYS), "blend")
    assert c == near(0.2 * 27 + 0.8 * 12, stdev(DAYS), "blend")
    assert d == near(pooled, stdev(DAYS), "supplier")
    assert e == (14, 0, "default")
    _, b = lead_times(plan(receipts(a=DAYS, b=[27]), {"item": "a"}, {"item": "b"}))
    assert b == near(0.2 * 27 + 0.8 * mean([*DAYS, 27]), stdev(DAYS), "blend")


def test_a_group_of_unlike_items_does_not_drag_one_down():
    table = receipts(a=[6, 7, 8] * 9, b=[88, 92], c=[30, 31, 29] * 3)
    _, b, _ = lead_times(plan(table, *({"item": name} for name in "abc")))
    assert b[0] == pytest.approx(90, abs=0.5)


def test_a_receipt_before_its_order_is_named():
    with pytest.raises(stockplan.InputError, match=r"row 2: received .* is before ordered"):
        plan(receipts(a=[3, -1]), {"item": "a"})
