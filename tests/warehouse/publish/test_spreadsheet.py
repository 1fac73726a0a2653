import csv
import io

import polars as pl

from warehouse.publish.spreadsheet import spreadsheet_csv


def cells(values):
    text = spreadsheet_csv(pl.DataFrame({"value": values, "other": 1})).decode("utf-8-sig")
    return [row["value"] for row in csv.DictReader(io.StringIO(text, newline=""))]


def test_text_never_starts_a_formula():
    risky = ["=2+3", "+A1", "-2+3", "-A", "@SUM(A1)", " =1", "\tx", "\rx", "-1\n2"]
    assert cells(risky) == [f"'{text}" for text in risky]


def test_ordinary_text_stays():
    plain = ["00123", "A-1", "a=b", "-5", "-0.25", 'say "x", y', "Köln", "1E5"]
    assert cells([*plain, None]) == [*plain, ""]


def test_whole_numbers_have_no_decimals_and_others_keep_every_digit():
    numbers = [12.0, -1.0, -0.0, 1e15, -2.5, 0.1 + 0.2, None]
    assert cells(numbers) == ["12", "-1", "0", f"1{'0' * 15}", "-2.5", "0.30000000000000004", ""]
