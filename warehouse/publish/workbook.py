"""Formatted workbooks, in which text stays text."""

import io
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

import polars as pl
from xlsxwriter import Workbook

from stockplan.errors import InputError

MOST_ROWS = 1_048_575
_WIDEST = 100
_SHARES = ("fill_rate", "fill_rate_by_volume", "fill_rate_by_turnover", "replayed_fill_rate")
_MONEY = ("value", "value_at_stake", "lower_bound")


def workbook(sheets: Mapping[str, pl.DataFrame], about: Sequence[str] = ()) -> bytes:
    """A sheet for each frame, and a last one with the sentences of `about`."""
    for name, frame in sheets.items():
        if frame.height > MOST_ROWS:
            raise InputError(
                f"the sheet '{name}' would have {frame.height:,} rows, and a workbook holds "
                f"{MOST_ROWS:,}. Use a CSV file instead."
            )
    buffer = io.BytesIO()
    with Workbook(buffer, {"in_memory": True}) as book:
        # A fixed date makes the same tables give the same bytes.
        book.set_properties({"created": datetime(2000, 1, 1)})
        for name, frame in sheets.items():
            _table(book, book.add_worksheet(name), frame)
        if about:
            sheet, wrapped = book.add_worksheet("About"), book.add_format({"text_wrap": True})
            sheet.set_column(0, 0, _WIDEST)
            for row, sentence in enumerate(about):
                sheet.write_string(row, 0, sentence, wrapped)
    return buffer.getvalue()


def _table(book: Any, sheet: Any, frame: pl.DataFrame) -> None:
    heading = book.add_format({"bold": True, "font_color": "white", "bg_color": "#1F3A5F"})
    for place, cells in enumerate(frame):
        numeric = cells.dtype.is_numeric()
        style = book.add_format({"num_format": _number_format(cells) if numeric else "@"})
        longest = 11 if numeric else cells.cast(pl.String).str.len_chars().max()
        width = max(len(cells.name) + 4, (longest if isinstance(longest, int) else 0) + 2)
        sheet.set_column(place, place, min(width, _WIDEST), style)
        sheet.write_string(0, place, cells.name, heading)
        if numeric:
            cells = cells.cast(pl.Float64)
            cells = cells.set(~cells.is_finite().fill_null(True), None)
        for row, value in enumerate(cells, 1):
            if value is None:
                continue
            if numeric:
                sheet.write_number(row, place, value, style)
            elif isinstance(value, bool):
                sheet.write_boolean(row, place, value)
            elif str(value).startswith("<r>"):  # XlsxWriter would take it for its own markup
                sheet.write_rich_string(row, place, value[0], value[1], value[2:], style)
            else:
                sheet.write_string(row, place, str(value), style)
    sheet.freeze_panes(1, frame.columns.index("item") + 1 if "item" in frame else 0)
    sheet.autofilter(0, 0, frame.height, frame.width - 1)


def _number_format(cells: pl.Series) -> str:
    """Cells hold exact values; this is only how they are shown."""
    if cells.name in _SHARES:
        return "0.0%"
    if cells.name in _MONEY or cells.name.endswith(("_value", "_cost")):
        return "#,##0.00"
    return "#,##0" if (cells == cells.round()).all() else "#,##0.00#"
