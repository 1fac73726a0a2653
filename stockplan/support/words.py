"""How counts, figures, quantities, money and percentages are written for users."""

from collections.abc import Iterable
from itertools import islice
from math import floor, log10
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # `stockplan --help` must not wait for Polars
    import polars as pl

_SHOWN = 8
# Four decimals show a tenth of a gram of an item kept in kilograms. Below 0.01 they would leave
# fewer than three digits.
_DECIMALS, _SMALL = 4, 0.01
# What lies beyond is rounding error.
_MOST_DECIMALS = 9


def count(number: int, noun: str) -> str:
    """`1 item`, `1,200 items`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def some(names: Iterable[str]) -> str:
    """The first few names in quotes, and how many more there are."""
    rest = iter(names)
    shown = ", ".join(f"'{name}'" for name in islice(rest, _SHOWN))
    more = sum(1 for _ in rest)
    return f"{shown} and {more:,} more" if more else shown


def rows_of(numbers: "pl.Series", values: "pl.Series") -> str:
    """`row 3 ('A'), row 9 ('B') and 2 more`."""
    pairs = zip(numbers[:_SHOWN], values[:_SHOWN], strict=True)
    shown = ", ".join(f"row {number} ('{value}')" for number, value in pairs)
    return f"{shown} and {len(numbers) - _SHOWN:,} more" if len(numbers) > _SHOWN else shown


def figure(value: float | None, digits: int = 3) -> str:
    """`1,235`, `12.3`, `0.0123`: the whole part, and decimals up to `digits` significant ones."""
    if value is None:
        return "none"
    decimals = min(digits - 1 - floor(log10(abs(value))), _MOST_DECIMALS) if value else 0
    text = f"{value:z,.{max(decimals, 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def quantity(value: float | None) -> str:
    """`1,234.5`, `0.3333`, `0.000123`: stock and orders, exact enough that they add up."""
    if value is None or abs(value) < _SMALL:
        return figure(value)
    return f"{value:,.{_DECIMALS}f}".rstrip("0").rstrip(".")


def quantity_text(values: "pl.Expr") -> "pl.Expr":
    """`quantity` for a column. It has no thousands separators."""
    small = values.abs() < _SMALL
    rounded = values.round_sig_figs(3).round(_MOST_DECIMALS) * small
    rounded += values.round(_DECIMALS) * ~small
    return rounded.cast(str).str.strip_suffix(".0").replace("-0", "0")


def money(value: float | None, *, signed: bool = False, cents: bool = False) -> str:
    """`1,235`, `9.50`: whole units of currency, with cents below 10 or where they are asked for."""
    if value is None:
        return ""
    decimals = 2 if cents or 0 < abs(value) < 10 else 0
    return f"{value:{'+' if signed and value else ''}z,.{decimals}f}"


def percent(share: float | None, *, signed: bool = False) -> str:
    """`95.2%`, with more decimals just below 100%, which is never reached by rounding."""
    if share is None:
        return ""
    if not 0.99 <= share < 1:
        return f"{share:{'+' if signed else ''}z.1%}"
    return f"{min(share, 0.999999):{'+' if signed else ''}.{2 if share < 0.9999 else 4}%}"


def brief(description: str | None, length: int = 40) -> str:
    """A description on one line, short enough to leave room for the figures beside it."""
    line = " ".join((description or "").split())
    return line if len(line) <= length else f"{line[: length - 3]}..."
