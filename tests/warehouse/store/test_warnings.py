"""Generated histories, each with one fault or none."""

import random
from datetime import date, timedelta

import pytest

from warehouse.store.connection import reading
from warehouse.store.gaps import gaps
from warehouse.store.warnings import load_warnings

day = date.fromisoformat


def days(first, last, step=1, without=()):
    """Working days, but for those in the given ranges."""
    every = (day(first) + timedelta(n) for n in range(0, (day(last) - day(first)).days + 1, step))
    return [d for d in every if d.weekday() < 5 and not any(a <= str(d) <= b for a, b in without)]


def lines(dates, times=1):
    draw = random.Random(str(dates[0]))
    return [f"{item},{d},{times * draw.randint(5, 15)}" for d in dates for item in "ABC"]


@pytest.fixture
def warned(workspace, load, csv_file):
    def run(rows, today="2025-07-01", header="item,date,quantity", **options):
        result = load(csv_file(*rows, header=header), **options)
        with reading(workspace) as db:
            return load_warnings(db, result.load_id, day(today))

    return run


def test_weekends_holidays_and_a_yearly_closure_are_no_gaps(warned):
    closed = [
        ("2023-07-31", "2023-08-18"),
        ("2023-12-21", "2024-01-05"),
        ("2024-03-29", "2024-04-02"),
        ("2024-08-05", "2024-08-23"),
    ]
    assert warned(lines(days("2023-06-01", "2025-06-30", without=closed))) == []


def test_a_missing_export_is_told_once(warned):
    warned(lines(days("2025-01-07", "2025-03-31")))
    [warning] = warned(lines(days("2025-05-01", "2025-06-13")))
    assert "between 2025-03-31 and 2025-05-01" in warning
    assert warned(lines(days("2025-06-16", "2025-06-30"))) == []


def test_gaps_in_totals():
    weeks = days("2024-09-02", "2025-06-30", 7, [("2024-12-23", "2024-12-30"), ("2025-03-10",) * 2])
    assert gaps(weeks, "week") == [(day("2025-03-03"), day("2025-03-17"))]
    months = [date(2024, month, 1) for month in range(1, 13) if month != 5]
    assert gaps(months, "month") == [(day("2024-04-01"), day("2024-06-01"))]


@pytest.mark.parametrize("share", [0.02, 0.1, 0.3, 0.6])
def test_the_pauses_of_slow_demand_are_seldom_gaps(share):
    draw, calendar = random.Random(1), days("2023-01-01", "2025-06-30")
    alarms = [gaps([d for d in calendar if draw.random() < share], "day") for _ in range(200)]
    assert sum(map(bool, alarms)) <= 6


@pytest.mark.parametrize("first", ["2025-03-03", "2025-06-02"], ids=["replacing", "continuing"])
def test_ten_times_the_volume(warned, first):
    warned(lines(days("2025-03-03", "2025-05-30")))
    assert warned(lines(days(first, "2025-06-30"), times=3), "2025-07-01") == []
    [warning] = warned(lines(days(first, "2025-06-30"), times=30))
    assert "times the usual volume" in warning


def test_dates_in_the_future(warned):
    [warning] = warned([*lines(days("2025-06-02", "2025-07-02")), "A,2025-12-07,1"])
    assert "1 row dated in the future, on 2025-12-07" in warning
    orders = ["A,2025-06-01,2025-08-01", "A,2025-06-02,"]
    [warning] = warned(orders, header="item,ordered,received", table="receipts")
    assert "1 row dated in the future, up to 2025-08-01" in warning


def test_stale_history_but_not_an_older_file_added_to_it(warned):
    [warning] = warned(lines(days("2025-04-01", "2025-04-30")))
    assert "ends on 2025-04-30, 62 days ago" in warning
    assert warned(lines(days("2025-03-03", "2025-03-31"))) == []


def test_last_months_total_is_not_stale(warned):
    assert warned(lines([date(2025, month, 1) for month in range(1, 7)]), "2025-07-31") == []


def test_codes_that_differ_only_in_case(warned):
    [within] = warned(["ö1,2025-06-30,1", "Ö1,2025-06-30,1", "B,2025-06-30,1"])
    assert "'Ö1' and 'ö1'" in within
    assert warned(["ö1,2025-07-01,1"]) == []
    [across] = warned(["b,2"], header="item,unit_cost", table="items")
    assert "'B' and 'b'" in across and "ö1" not in across


@pytest.mark.parametrize("copies", [2, 3])
def test_rows_repeated_wholesale(warned, copies):
    once = lines(days("2025-05-01", "2025-05-30"))
    [warning] = warned(once + once[::7] + lines(days("2025-06-02", "2025-06-30")) * copies)
    assert f"from 2025-06-02 to 2025-06-30 the history holds each row at least {copies}" in warning


def test_an_appended_file_that_repeats_loaded_rows(warned):
    rows = lines(days("2025-05-01", "2025-06-30"))
    assert warned(rows) == []
    [warning] = warned(rows[-30:], append=True)
    assert "from 2025-06-17 to 2025-06-30" in warning
