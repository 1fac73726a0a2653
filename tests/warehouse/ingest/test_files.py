import io
from datetime import date

import polars as pl
import pytest

from stockplan import InputError
from stockplan.settings.parse import Settings
from warehouse.ingest.files import read_file

HEAD = b"item,date,quantity\n"
ROW = b"A,2025-01-01,1\n"


@pytest.fixture
def read(tmp_path):
    def run(data, name="sales [1]*.csv"):
        (tmp_path / name).write_bytes(data)
        return pl.concat(read_file("demand", tmp_path / name, Settings()).contents.rows)

    return run


@pytest.mark.parametrize(
    "data",
    [
        b"item,date,quantity\n007,2025-01-01,1\nNA,2025-01-02,2.5",
        b"\xef\xbb\xbfitem,date,quantity\r\n007,2025-01-01,1\r\nNA,2025-01-02,2.5\r\n\r\n",
        b"item,date,quantity\r007,2025-01-01,1\rNA,2025-01-02,2.5\r",
        b'"item","date","quantity"\n"007","2025-01-01","1"\n"NA","2025-01-02","2.5"\n',
        b'item, date, quantity\n007, "2025-01-01", 1\nNA, 2025-01-02, 2.5\n',
        b"\nitem,date,quantity\n007,2025-01-01,1\n,,\n \nNA,2025-01-02,2.5\n,,\n",
        b",item,date,quantity,,\n,007,2025-01-01,1,,\n,NA,2025-01-02,2.5,,\n",
        b'item,date,quantity,text\n007,2025-01-01,1,12" pipe\nNA,2025-01-02,2.5,3" nail\n',
    ],
)
def test_ways_to_write_the_same_table(read, data):
    rows = read(data).cast({"date": pl.Date}).rows()
    assert rows == [("007", date(2025, 1, 1), 1), ("NA", date(2025, 1, 2), 2.5)]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "is empty"),
        (b"\xef\xbb\xbf\n \n", "is empty"),
        (HEAD, "no rows"),
        (HEAD + ROW + b"A,2025-01-02\n", "row 3: 2 cells"),
        (HEAD + ROW + b"A,2025-01-02,1,200\n", "row 3: 4 cells"),
        (HEAD + b'"A,2025-01-02,1\n' + ROW, "row 2: a cell that starts with a quote"),
        (HEAD + ROW + b'"A"B,2025-01-02,1\n', "row 3: a cell that starts with a quote"),
        (b"item,date,quantity, item\n", "row 1: 2 columns are named 'item'"),
        (HEAD + ROW + b"\0\0\0", "row 3: the byte 0x00"),
        (b"PK\x03\x04\x14\x00", "Excel"),
        (b"PAR1\x15\x00\x15", "cut short"),
        (b"thing,date,quantity\n" + ROW, "no column 'item'"),
        (HEAD + ROW + b"A,2025-01-02,x\n", "row 3: quantity is 'x'"),
        (HEAD + b'\n"A\n\nB",2025-01-01,1\n\nA,2025-02-30,1\n', "row 7: date is '2025-02-30'"),
    ],
)
def test_a_bad_file_is_refused_with_file_row_and_cause(read, data, cause):
    with pytest.raises(InputError) as caught:
        read(data)
    assert "sales [1]*.csv" in str(caught.value)
    assert cause in str(caught.value)


def test_a_row_of_totals_is_not_taken_for_an_item(csv_file):
    def items(*lines):
        batch = read_file("items", csv_file(*lines, header="item,unit_cost"), Settings())
        return pl.concat(batch.contents.rows)["item"].to_list()

    assert items("A,1", "B,2", "Total,3") == ["A", "B"]
    assert items("Total,3", "A,1") == ["Total", "A"]


def test_paths_that_are_no_file(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        read_file("demand", tmp_path, Settings())
    with pytest.raises(InputError, match=r"gone\.csv does not exist"):
        read_file("demand", tmp_path / "gone.csv", Settings())


def test_parquet_is_known_by_its_content_and_counts_rows_from_one(read):
    frame = pl.DataFrame({"item": ["007", None], "date": date(2025, 1, 1), "quantity": 2})
    good, bad = io.BytesIO(), io.BytesIO()
    frame.head(1).write_parquet(good)
    frame.write_parquet(bad)
    assert read(good.getvalue(), "export")["item"].to_list() == ["007"]
    with pytest.raises(InputError, match="row 2: item is empty"):
        read(bad.getvalue(), "export.parquet")
