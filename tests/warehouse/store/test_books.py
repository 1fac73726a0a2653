from datetime import date, timedelta

import pytest

from stockplan.errors import InputError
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
        ("closures", "from,to", "2026-02-01,2026-01-01", "row 2.*is before"),
        ("closures", "from,to", "2026-02-01,2062-02-07", "row 2.*more than a year"),
    ],
)
def test_bad_rows(load, csv_file, table, header, row, words):
    with pytest.raises(InputError, match=words):
        load(csv_file(row, header=header), table)
