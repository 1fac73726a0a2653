"""CSV that a spreadsheet opens safely."""

import polars as pl

_FORMULA_START = r"^(?:\s*[=+\-@]|[\t\r])"
_NEGATIVE_NUMBER = r"^-[0-9]+(?:\.[0-9]+)?$"


def spreadsheet_csv(frame: pl.DataFrame) -> bytes:
    """UTF-8 CSV in which no text starts a formula and whole numbers have no decimals."""
    texts = [_as_text(pl.col(name)) for name, kind in frame.schema.items() if kind == pl.String]
    numbers = [_as_number(pl.col(name)) for name, kind in frame.schema.items() if kind.is_float()]
    return frame.with_columns(*texts, *numbers).write_csv().encode()


def _as_text(cell: pl.Expr) -> pl.Expr:
    formula = cell.str.contains(_FORMULA_START) & ~cell.str.contains(_NEGATIVE_NUMBER)
    return pl.when(formula).then(cell.str.replace("^", "'")).otherwise(cell)


def _as_number(cell: pl.Expr) -> pl.Expr:
    whole = (cell == cell.floor()) & (cell.abs() < 2**53)
    digits = cell.cast(pl.Int64, strict=False).cast(pl.String)
    return pl.when(whole).then(digits).otherwise(cell.cast(pl.String))
