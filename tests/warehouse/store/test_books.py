import sqlite3
from contextlib import closing
from datetime import date, timedelta

import pytest

from stockplan.errors import InputError
from stockplan.settings.parse import parse_settings
from warehouse.ingest.database import export_query
from warehouse.ingest.proposal import propose
from warehouse.store.loads import read_inputs, unload

HEADER = "item,quantity,due,order"
SOON, PAST = date.today() + timedelta(9), date.today() - timedelta(9)


@pytest.fixture
def book(workspace):
    return lambda: read_inputs(workspace).tables["open_orders"]["item", "quantity"].rows()


def test_a_file_is_the_whole_list_and_can_be_taken_back(workspace, load, csv_file, book):
    load(csv_file(f"A,5,{SOON},1", f"A,5,{SOON},1", f"B,2,{SOON},2", header=HEADER), "open_orders")
    assert book() == [("A", 5), ("A", 5), ("B", 2)]
    load(csv_file(f"A,4,{SOON},1", f"C,1,{SOON},", header=HEADER), "open_orders", append=True)
    assert book() == [("A", 4), ("B", 2), ("C", 1)]
    load(csv_file(f"D,1,{SOON},3", header=HEADER), "open_orders")
    assert book() == [("D", 1)]
    load(csv_file(header=HEADER), "open_orders")
    assert book() == []
    assert (unload(workspace, 4).replaced, unload(workspace, 3).replaced) == (1, 3)
    assert read_inputs(workspace).load_ids == ()


def test_what_is_still_open_is_read_and_not_what_was_ordered(load, csv_file, book):
    header = "Document No.,Item No.,Quantity,Outstanding Quantity,Expected Receipt Date"
    load(csv_file(f"PO1,A,10,4,{SOON}", header=header), "open_orders")
    assert book() == [("A", 4)]


def test_doubtful_rows_are_named(load, csv_file):
    load(csv_file("A,Acme", header="item,supplier"), "items")
    notes = load(
        csv_file(f"A,1,{SOON},", f"Z,1,{SOON},", f"A,1,{PAST},", header=HEADER), "open_orders"
    ).notes
    assert "unknown item, and without effect: row 3 ('Z')" in notes[0]
    assert f"overdue, and listed so by `stockplan orders`: row 4 ('{PAST}')" in notes[1]
    closures = csv_file(f"{PAST},{PAST},", f"{SOON},{SOON},Akme", header="from,to,supplier")
    assert [note.split(": ")[1] for note in load(closures, "closures").notes] == [
        "row 3 ('Akme').",
        f"row 2 ('{PAST}').",
    ]
    [note] = load(csv_file("Z,5,1", header="item,quantity,unit_cost"), "price_breaks").notes
    assert "row 2 ('Z')" in note


@pytest.mark.parametrize(
    ("table", "header", "row", "words"),
    [
        ("open_orders", HEADER, "A,1,1970-01-01,", "row 2.*no real date"),
        ("customer_orders", HEADER, "A,1,,", "row 2.*due is empty"),
        ("open_orders", HEADER, f"A,,{SOON},", "row 2.*quantity is empty"),
        ("price_breaks", "item,quantity,unit_cost", "A,50,", "row 2.*unit_cost is empty"),
        ("price_breaks", "item,quantity,unit_cost", "A,,9", "row 2.*quantity is empty"),
        ("closures", "from,to", "2026-02-01,2026-01-01", "row 2.*is before"),
        ("closures", "from,to", "2026-02-01,2062-02-07", "row 2.*more than a year"),
    ],
)
def test_bad_rows(load, csv_file, table, header, row, words):
    with pytest.raises(InputError, match=words):
        load(csv_file(row, header=header), table)


def test_a_price_for_a_hundred_is_named(load, csv_file):
    load(csv_file("A,5", "B,5", "C,0", header="item,unit_cost"), "items")
    prices = csv_file("A,10,4", "B,10,400", "C,10,400", header="item,quantity,unit_cost")
    [note] = load(prices, "price_breaks").notes
    assert note.endswith("the item's cost (is it for one unit?): row 3 ('B').")


def test_no_rows_say_that_there_is_none(tmp_path, load, csv_file, book):
    load(csv_file(f"{SOON},{SOON}", header="from,to"), "closures")
    assert load(csv_file(header="from,to"), "closures").replaced == 1
    load(csv_file(f"A,5,{SOON},1", header=HEADER), "open_orders")
    with closing(sqlite3.connect(tmp_path / "erp.db")) as erp:
        erp.execute("CREATE TABLE lines (item TEXT, quantity REAL, due DATE)")
    rows = export_query(str(tmp_path / "erp.db"), "SELECT * FROM lines", tmp_path, True)
    load(rows, "open_orders")
    assert book() == []


@pytest.mark.parametrize("table", ["open_orders", "customer_orders"])
def test_lines_that_are_not_open_stop_the_load(load, csv_file, table):
    for name, cells, words in (
        ("Status", ("Released", "Cancelled"), "'Status' is 'Cancelled'"),
        ("Qty Delivered", ("0", "6"), "'Qty Delivered' shows a delivery in 1 row"),
    ):
        path = csv_file(*(f"A,10,{SOON},{cell}" for cell in cells), header=f"item,Qty,due,{name}")
        with pytest.raises(InputError, match=words):
            load(path, table)
    assert load(path, table, columns={table: {"quantity": "Qty"}}).rows == 2
    assert load(csv_file(f"A,4,{SOON},6", header="item,Open Qty,due,Delivered"), table).rows == 1


def test_a_line_in_boxes_is_named_and_the_day_is_that_of_arrival(workspace, load, csv_file):
    lines = (f"A,5,{unit},{PAST},{SOON}" for unit in ("Box", "EA", ""))
    path = csv_file(*lines, header="item,Qty,UOM,Ship Date,Arrival Date")
    assert "'UOM' has another unit than pieces in 1 row" in load(path, "open_orders").notes[-1]
    assert set(read_inputs(workspace).tables["open_orders"]["due"]) == {SOON}


@pytest.mark.parametrize(
    ("name", "header", "table"),
    [
        ("customer_orders", "item,quantity,due,order", "customer_orders"),
        ("Open Orders", "item,quantity,date,order", "open_orders"),
        ("sales_orders", "item,quantity,due,order", "customer_orders"),
        ("export", "Item,Open Qty,Ship Date,Customer", "customer_orders"),
        ("export", "Item,Qty,ETA,Vendor", "open_orders"),
        ("export", "Item,Qty,Date,Order No", "demand"),
        ("sales", "Item,Qty,Delivery Date,Order No", "demand"),
    ],
)
def test_a_file_is_taken_for_the_right_table(csv_file, name, header, table):
    path = csv_file(f"A,5,{SOON},X1", header=header, name=f"{name}.csv")
    assert propose(path, parse_settings(None)).table == table
