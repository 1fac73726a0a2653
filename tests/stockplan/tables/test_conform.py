from datetime import date, datetime
from decimal import Decimal
from itertools import permutations
from zoneinfo import ZoneInfo

import polars as pl
import pytest

from stockplan import InputError
from stockplan.tables.conform import conform
from stockplan.tables.inputs import DEMAND, ITEMS, input_table
from stockplan.tables.schema import complete, schema

NINE = datetime(2025, 1, 31, 9, 30)


def cell(column, value):
    """What one value of a demand column becomes."""
    given = value if isinstance(value, pl.Series) else [value]
    row = {"item": ["A"], "date": ["2025-01-31"], "quantity": ["1"]} | {column: given}
    return conform(DEMAND, pl.DataFrame(row)).frame[column].item()


@pytest.mark.parametrize(
    ("column", "given", "expected"),
    [
        ("item", " 00123 ", "00123"),
        ("item", "1E5", "1E5"),
        ("item", 123.0, "123"),
        ("item", 2**62, "4611686018427387904"),
        ("item", pl.Series(["A"], dtype=pl.Categorical), "A"),
        ("location", " ", None),
        ("quantity", "", None),
        ("quantity", float("nan"), None),
        ("quantity", "-1.5e2", -150),
        ("quantity", Decimal("2.50"), 2.5),
        ("quantity", pl.Series([0.1], dtype=pl.Float32), 0.1),
        ("in_stock", "No", False),
        ("in_stock", 1, True),
        ("date", date(2025, 1, 31), datetime(2025, 1, 31)),
        ("date", "2025-01-31 09:30", NINE),
        ("date", "2025-01-31T09:30:00.000+02:00", NINE),
        ("date", NINE.replace(tzinfo=ZoneInfo("Asia/Tokyo")), NINE),
    ],
)
def test_values_that_are_understood(column, given, expected):
    assert cell(column, given) == expected


@pytest.mark.parametrize(
    ("column", "given"),
    [
        *(("item", code) for code in ("", 1.5, 2.0**60, pl.Series([2.0**25], dtype=pl.Float32))),
        *(("quantity", number) for number in ("1,5", "nan", "inf", "1e16", "3 pcs", True)),
        *(("date", day) for day in ("", "01/02/2025", "01-02-03", "2025-02-30", 45688)),
        *(("date", day) for day in ("1949-12-31", "2200-01-01", date(9999, 1, 1))),
        ("in_stock", "maybe"),
    ],
)
def test_values_that_are_refused_rather_than_guessed(column, given):
    with pytest.raises(InputError, match=column):
        cell(column, given)


def test_one_column_may_mix_the_forms_of_a_time_in_any_order():
    forms = {
        "2025-01-31": datetime(2025, 1, 31),
        "2025-01-31 09:30": NINE,
        "2025-01-31T09:30:00": NINE,
        "2025-01-31 09:30:00.5Z": NINE.replace(microsecond=500_000),
    }
    for texts in permutations(forms):
        frame = pl.DataFrame({"item": "A", "date": texts, "quantity": 1})
        assert conform(DEMAND, frame).frame["date"].to_list() == [forms[text] for text in texts]


def test_the_first_offenders_are_listed_by_row_under_the_users_names():
    frame = pl.DataFrame({"item": list("ABCDEFG"), "Cost": ["1", *["-1"] * 6]})
    with pytest.raises(InputError) as caught:
        conform(
            ITEMS,
            frame,
            columns={"unit_cost": "Cost"},
            source="a.csv",
            row_numbers=pl.Series(range(10, 80, 10)),
        )
    lines = str(caught.value).splitlines()
    assert lines[0] == "a.csv has 6 bad values:"
    assert lines[1] == "  row 20: Cost is '-1', but must be a number, at least 0"
    assert lines[-1] == "  and 1 more"


def test_columns_are_found_by_mapping_then_by_name_then_by_spelling():
    frame = pl.DataFrame({"SKU": ["A"], "item": ["x"], "Unit Cost": [2], "lot_sise": [6]})
    checked = conform(ITEMS, frame, columns={"item": "SKU"})
    assert checked.frame.to_dicts() == [{"item": "A", "unit_cost": 2}]
    assert checked.columns == {"item": "SKU", "unit_cost": "Unit Cost"}
    assert "Unit Cost as unit_cost" in checked.notes[0]
    assert "item, lot_sise (did you mean lot_size?)" in checked.notes[1]


@pytest.mark.parametrize(
    ("given", "mapping", "words"),
    [
        ({"code": "A"}, {}, r"no column 'item'.*code.*\[columns.items\]"),
        ({"Item": "A", "ITEM": "B"}, {}, "both 'Item' and 'ITEM'"),
        ({"item": "A", "Costs": 1}, {"unit_cost": "Cost"}, "Did you mean 'Costs'"),
        ({"item": "A", "Budget": 1}, {}, "one setting for a whole group"),
        ({"item": "A", "capacity": 1}, {}, "not available"),
        ({"item": "A", "policy": "min_max"}, {}, "not available"),
        ({"item": ["A", "B", "A"], "weight": [1, 1, 2]}, {}, "row 1 and row 3 .* item 'A'"),
    ],
)
def test_tables_that_are_refused(given, mapping, words):
    with pytest.raises(InputError, match=words):
        conform(ITEMS, pl.DataFrame(given), columns=mapping)


def test_repeated_items_are_one_and_repeated_order_lines_are_two():
    frame = pl.DataFrame({"item": ["A", "A"], "date": "2025-01-31", "quantity": 1})
    assert conform(ITEMS, frame).frame.height == 1
    assert conform(DEMAND, frame).frame.height == 2


def test_complete_adds_the_missing_columns():
    frame = complete(DEMAND, pl.DataFrame({"quantity": [1], "item": ["A"]}))
    assert frame.schema == complete(DEMAND, None).schema == schema(DEMAND)
    assert frame.row(0) == ("A", None, None, 1, None, None)


def test_unknown_and_unbuilt_tables_are_refused_by_name():
    with pytest.raises(InputError, match="Did you mean 'items'"):
        input_table("item")
    with pytest.raises(InputError, match="'rentals' is not available"):
        input_table("rentals")
