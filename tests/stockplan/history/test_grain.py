from datetime import date

import polars as pl
import pytest

from stockplan.history.grain import grain_of, span_of


@pytest.mark.parametrize(
    ("dates", "period", "grain"),
    [
        ("", None, "lines"),
        ("01-06", "week", "lines"),
        ("01-06 01-13 01-13 02-03", None, "week"),
        ("01-06 01-20", None, "lines"),
        ("01-06 01-20", "week", "week"),
        ("01-06 01-13 01-14", "week", "lines"),
        ("01-06T09:00 01-13T10:00", None, "lines"),
        ("01-06T12:00 01-13T12:00", None, "week"),
        ("02-01 03-01", None, "month"),  # the same weekday, too
        ("01-31 02-28 04-30", None, "month"),
        ("01-01 03-01", None, "lines"),
        ("01-01", "month", "month"),
        ("01-15 02-15 03-15", None, "lines"),
        ("01-15 02-15 03-15 04-15", None, "month"),
        ("01-01 02-01 02-28", "month", "lines"),
    ],
)
def test_grain(dates, period, grain):
    times = pl.Series([f"2025-{day}" for day in dates.split()], dtype=pl.String)
    stamps = times.str.replace(r"^(.{10})$", "${1}T00:00").str.to_datetime("%Y-%m-%dT%H:%M")
    assert grain_of(stamps, period) == grain


def test_the_days_that_a_row_stands_for():
    assert span_of(date(2024, 2, 29), "month") == (date(2024, 2, 1), date(2024, 3, 1))
    assert span_of(date(2024, 12, 1), "month") == (date(2024, 12, 1), date(2025, 1, 1))
    assert span_of(date(2024, 12, 30), "week") == (date(2024, 12, 30), date(2025, 1, 6))
    assert span_of(date(2024, 12, 31), "lines") == (date(2024, 12, 31), date(2025, 1, 1))
