"""CSV that a spreadsheet opens safely."""

import polars as pl

_FORMULA_START = r"^(?:\s*[=+\-@]|[\t\r])"
# Where lists are separated by semicolons, Excel cuts the line there and ignores our quotes.
_FORMULA_WITHIN = r'([;\r\n])([ "]*[=+\-@])'
_NEGATIVE_NUMBER = r"^-[0-9]+(?:\.[0-9]+)?$"


def spreadsheet_csv(frame: pl.DataFrame) -> bytes:
    """UTF-8 CSV in which no text starts a formula and whole numbers have no decimals.

    Excel takes a file for UTF-8 only by its byte-order mark, so one that is not ASCII gets it.
    """
    texts = [_as_text(pl.col(name)) for name, kind in frame.schema.items() if kind == pl.String]
    numbers = [_as_number(pl.col(name)) for name, kind in frame.schema.items() if kind.is_float()]
    text = frame.with_columns(*texts, *numbers).write_csv()
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _as_text(cell: pl.Expr) -> pl.Expr:
    formula = cell.str.contains(_FORMULA_START) & ~cell.str.contains(_NEGATIVE_NUMBER)
    safe = pl.when(formula).then(cell.str.replace("^", "'")).otherwise(cell)
    return safe.str.replace_all(_FORMULA_WITHIN, "${1}'${2}")


def _as_number(cell: pl.Expr) -> pl.Expr:
    whole = (cell == cell.floor()) & (cell.abs() < 2**53)
    digits = cell.cast(pl.Int64, strict=False).cast(pl.String)
    return pl.when(whole).then(digits).otherwise(cell.cast(pl.String))
