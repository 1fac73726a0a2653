from datetime import date, timedelta

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from stockplan import InputError
from warehouse.store.loads import read_inputs, unload

RETAIL = {"item": "StockCode", "date": "InvoiceDate", "quantity": "Quantity"}


def every(days, start, count, quantity=1, item="A"):
    first = date.fromisoformat(start)
    return [f"{item},{first + timedelta(days * n)},{quantity}" for n in range(count)]


def monthly(*months, quantity=30):
    return [f"A,2025-{month:02}-01,{quantity}" for month in months]


def test_the_span_is_the_files_and_the_key_includes_the_location(load, csv_file, quantities):
    header = "item,location,date,quantity"
    load(csv_file("A,n,2025-01-02,1", "A,s,2025-01-02,2", "B,n,2025-01-02,3", header=header))
    load(csv_file("A,n,2025-01-01,10", "C,n,2025-01-03,20", header=header))
    assert quantities() == [10, 2, 3, 20]
    assert "with and without a location" in load(csv_file("B,2025-01-02,3")).notes[0]


def test_extracts_cut_within_a_day_lose_nothing(load, csv_file, quantities):
    load(csv_file("A,2025-01-01 09:00,1", "A,2025-01-02 09:00,2"))
    result = load(csv_file("A,2025-01-02 15:00,3", "A,2025-01-03 15:00,4"))
    assert result.replaced == 0
    assert [note for note in result.notes if "stale" not in note] == []
    assert quantities() == [1, 2, 3, 4]


def test_extracts_cut_within_an_invoice_lose_nothing(load, csv_file, quantities):
    early = csv_file("B,2025-01-01 08:00,3", "A,2025-01-01 09:00,1")
    late = csv_file("B,2025-01-01 09:00,4", "A,2025-01-01 10:00,2")
    load(early), load(late)
    assert quantities() == [1, 2, 3, 4]
    load(early)
    assert quantities() == [1, 2, 3, 4]


def test_a_date_without_a_time_stands_for_its_whole_day(load, csv_file, quantities):
    load(csv_file("A,2025-01-01 09:00,1", "A,2025-01-02 17:00,2"))
    load(csv_file("A,2025-01-02,9"))
    assert quantities() == [1, 9]
    result = load(csv_file("A,2025-01-02 15:00,3"))
    assert quantities() == [1, 3]
    assert "3 units replace 9" in result.notes[0]


def test_a_stray_date_that_wipes_out_history_is_pointed_out(load, csv_file):
    load(csv_file(*every(1, "2025-01-01", 40)))
    result = load(csv_file("A,2025-01-02,1", "A,2025-02-10,1"))
    assert "2 rows replace 39" in result.notes[0]


@pytest.mark.parametrize(
    ("totals", "last", "days"),
    [
        (every(7, "2025-01-06", 3, 30), date(2025, 1, 26), 21),
        (monthly(1, 2), date(2025, 2, 28), 59),
    ],
)
def test_totals_cover_their_whole_periods(load, csv_file, quantities, totals, last, days):
    lines = csv_file(*every(1, totals[0].split(",")[1], days))
    load(lines)
    result = load(csv_file(*totals))
    assert (result.replaced, result.last) == (days, last)
    assert quantities() == [30] * len(totals)


def test_lines_replace_a_total_whose_period_they_start_in(load, csv_file, quantities):
    load(csv_file(*monthly(1, 2)))
    load(csv_file("A,2025-01-03 10:00,1", "A,2025-02-27 11:00,2"))
    assert quantities() == [1, 2]


def test_one_more_total_takes_the_grain_of_the_history(load, csv_file, quantities):
    load(csv_file(*monthly(1, 2)))
    assert load(csv_file(*monthly(3, quantity=5))).last == date(2025, 3, 31)
    load(csv_file(*monthly(2, quantity=7)))
    assert quantities() == [30, 7, 5]


def test_daily_files_that_start_on_the_first_are_not_monthly_totals(load, csv_file, quantities):
    for day in (1, 8, 9):
        load(csv_file(f"A,2025-01-0{day},{day}"), period="month")
    assert quantities() == [1, 8, 9]


@pytest.mark.parametrize("append", [False, True])
@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (every(1, "2025-01-01", 99), monthly(1, 2), "monthly totals .new.* order lines .*old"),
        (monthly(1, 2), every(1, "2025-03-02", 1), "monthly totals .old.* order lines .*new"),
        (monthly(1, 2), every(7, "2025-03-03", 4), "weekly totals .new.* monthly totals .old"),
        (every(7, "2025-01-06", 4), every(7, "2025-03-02", 4), "another day of the week"),
    ],
)
def test_mixed_grains_are_refused(load, csv_file, quantities, monkeypatch, old, new, words, append):
    monkeypatch.chdir(csv_file(*old, name="old").parent)
    csv_file(*new, name="new")
    load("old")
    with pytest.raises(InputError, match=words):
        load("new", append=append)
    assert len(quantities()) == len(old)


def test_an_unload_that_would_mix_grains_is_refused(workspace, load, csv_file, quantities):
    load(csv_file(*every(1, "2025-01-01", 59)))
    load(csv_file(*monthly(1, 2))), load(csv_file(*monthly(3, 4)))
    with pytest.raises(InputError, match="load 2 was not taken back"):
        unload(workspace, 2)
    assert quantities() == [30] * 4


def test_real_sales_in_pieces_equal_the_whole(workspace, load, data_dir, tmp_path):
    path = data_dir / "online_retail" / "transactions.parquet"
    sales = pl.read_parquet(path).sort("InvoiceDate", maintain_order=True)
    settings = {"columns": {"demand": RETAIL}}
    result = load(path, **settings)
    assert (result.rows, result.first, result.last) == (
        541_909,
        date(2010, 12, 1),
        date(2011, 12, 9),
    )
    whole = read_inputs(workspace).tables["demand"]
    assert whole["quantity"].sum() == sales["Quantity"].sum()
    unload(workspace, 1)

    noon, stamp = pl.datetime(2011, 10, 5, 12), pl.col("InvoiceDate")
    assert sales["InvoiceDate"][199_999] == sales["InvoiceDate"][200_000]  # a cut in an invoice
    pieces = [
        sales.head(200_000),
        sales.slice(200_000).filter(stamp < noon),
        sales.filter(stamp >= noon - pl.duration(days=20)),
    ]
    replaced = 0
    for number, piece in enumerate(pieces):
        piece.write_csv(tmp_path / f"{number}.csv")
        replaced += load(tmp_path / f"{number}.csv", **settings).replaced
    assert replaced == sum(piece.height for piece in pieces) - sales.height > 0
    assert_frame_equal(read_inputs(workspace).tables["demand"], whole)
