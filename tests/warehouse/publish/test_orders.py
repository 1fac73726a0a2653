from datetime import date

import polars as pl
import pytest

from stockplan.errors import InputError
from warehouse.publish.orders import orders_file, read_orders


@pytest.fixture
def planned(workspace, make_plan, publish_plan):
    publish_plan(make_plan("p1"))
    return workspace


def test_the_age_is_that_of_the_oldest_row(planned, load, csv_file):
    with pytest.raises(InputError, match="no stock is loaded"):
        read_orders(planned)
    lines = ("B,1,0,2025-03-01", "=2+3,0,0,2025-03-03")
    load(csv_file(*lines, header="item,on_hand,on_order,as_of"), "stock")
    assert read_orders(planned, today=date(2025, 3, 4)).warnings == ()
    orders = read_orders(planned, today=date(2025, 3, 11))
    assert (orders.stock_as_of, orders.stock_age_days) == (date(2025, 3, 1), 10)
    assert "10 days old" in orders.warnings[0]
    assert pl.read_csv(orders_file(orders, ".csv"))["item"].to_list() == ["'=2+3", "B"]
    lines = pl.read_excel(orders_file(orders, ".xlsx")).select("item", "quantity").rows()
    assert lines == [("=2+3", 5), ("B", 4)]


def test_what_could_make_the_orders_wrong_is_said(planned, load, csv_file):
    load(csv_file("B,N,-1", header="item,warehouse,on_hand"), "stock")
    planned.create()
    (planned.inbox("stock") / "new.csv").write_text("item,on_hand\nB,3\n")
    orders = read_orders(planned)
    assert orders.proposal.orders.is_empty()
    assert "loaded on" in orders.basis
    causes = ("inbox", "no `on_order`", "negative", "the plan has none")
    assert all(cause in text for cause, text in zip(causes, orders.warnings, strict=True))


def test_another_day_than_the_stocks_is_said(planned, load, csv_file):
    load(csv_file("B,1,0,2025-03-03", header="item,on_hand,on_order,as_of"), "stock")
    [warning] = read_orders(planned, today=date(2025, 3, 3), day=date(2025, 4, 1)).warnings
    assert "The stock of 2025-03-03 is taken to be that of 2025-04-01" in warning
