"""Bring a user's frame to a table's names and types, or say exactly what is wrong with it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from difflib import get_close_matches

import polars as pl

from stockplan.errors import InputError
from stockplan.fields import Field
from stockplan.settings.definitions import GROUP_SETTINGS
from stockplan.tables.inputs import Table
from stockplan.tables.row_checks import ROW_CHECKS
from stockplan.tables.schema import DTYPES, complete

EARLIEST, LATEST = datetime(1950, 1, 1), datetime(2200, 1, 1)
_OFFENDERS_SHOWN = 5
_FLAGS = {"true": True, "yes": True, "y": True, "1": True, "1.0": True}
_FLAGS |= {"false": False, "no": False, "n": False, "0": False, "0.0": False}
_TIME_FORMATS = ("%Y-%m-%d %H:%M:%S%.f", "%Y-%m-%d %H:%M", "%Y-%m-%d")
_FAST_FORMATS = {16: "%Y-%m-%d %H:%M", 19: "%Y-%m-%d %H:%M:%S"}  # by the length of a value


@dataclass(frozen=True)
class Conformed:
    """A checked frame, holding only the columns that the user supplied.

    `columns` gives, for each of our names, the user's column that it was read from.
    """

    frame: pl.DataFrame
    notes: tuple[str, ...]
    columns: dict[str, str]


def conform(
    table: Table,
    frame: pl.DataFrame,
    *,
    columns: Mapping[str, str] | None = None,
    source: str | None = None,
    row_numbers: pl.Series | None = None,
) -> Conformed:
    """Rename, type and check `frame`, whose columns may be typed or plain text.

    `columns` maps our names to the user's. Messages name `source` and count rows by
    `row_numbers` (default: from 1).
    """
    source = source or f"the {table.name} table"
    if row_numbers is None:
        row_numbers = pl.int_range(1, frame.height + 1, dtype=pl.UInt32, eager=True)
    theirs = _match_columns(table, frame.columns, columns or {}, source)
    typed, faults, count = {}, [], 0
    for column in table.columns:
        if column.name not in theirs:
            continue
        raw = _without_blanks(frame[theirs[column.name]])
        if not column.built:
            if raw.null_count() < raw.len():
                raise InputError(
                    f"{source}: the column '{column.name}' is not available in this release."
                )
            continue
        typed[column.name] = values = _typed(column, raw, source)
        bad = _bad_cells(column, raw, values, column.name in table.may_be_empty).arg_true()
        count += bad.len()
        faults += [(row_numbers[i], _fault(column, raw, i)) for i in bad.head(_OFFENDERS_SHOWN)]
    _refuse(faults, count, source)
    checked = _without_repeats(table, pl.DataFrame(typed), row_numbers, source)
    if table.name in ROW_CHECKS:
        first = checked.select(pl.struct(pl.all()).is_first_distinct()).to_series()
        numbered = complete(table, checked).with_columns(row=row_numbers).filter(first)
        found = pl.concat(ROW_CHECKS[table.name](numbered)).sort("row")
        _refuse(found.head(_OFFENDERS_SHOWN).rows(), found.height, source)
        checked = checked.filter(first)
    notes = _unused_columns(table, frame.columns, theirs, source)
    return Conformed(checked, _respelled_columns(theirs, columns or {}, source) + notes, theirs)


def _refuse(faults: list[tuple[int, str]], count: int, source: str) -> None:
    if faults:
        lines = [f"  row {row}: {text}" for row, text in sorted(faults)[:_OFFENDERS_SHOWN]]
        more = [f"  and {count - len(lines):,} more"] if count > len(lines) else []
        heading = f"{source} has {count:,} bad value{'s' if count > 1 else ''}:"
        raise InputError("\n".join([heading, *lines, *more]))


def _match_columns(
    table: Table, present: list[str], wanted: Mapping[str, str], source: str
) -> dict[str, str]:
    """Our name -> theirs. A mapped name comes first; a file with our own names still loads."""
    found = {}
    for column in table.columns:
        mapped = wanted.get(column.name)
        cure = (
            f"Name the right one in the settings under [columns.{table.name}], "
            f'as {column.name} = "...".'
        )
        if mapped is not None and mapped in present:
            found[column.name] = mapped
        elif column.name in present and column.name not in wanted.values():
            found[column.name] = column.name
        elif len(alike := _spelled_like(column.name, present, wanted)) == 1:
            found[column.name] = alike[0]
        elif alike:
            raise InputError(
                f"{source}: both '{alike[0]}' and '{alike[1]}' could be the {column.name}. {cure}"
            )
        elif column.required:
            named = f"'{mapped}' (mapped to {column.name})" if mapped else f"'{column.name}'"
            raise InputError(
                f"{source} has no column {named}. Its columns are: {', '.join(present)}. {cure}"
            )
        elif mapped is not None:
            near = get_close_matches(mapped, present, 1, 0.8)
            if near and near[0] not in wanted.values():
                raise InputError(
                    f"{source} has no column '{mapped}', which [columns.{table.name}] maps to "
                    f"{column.name}. Did you mean '{near[0]}'?"
                )
    if table.name == "items":
        for setting in GROUP_SETTINGS:
            if _spelled_like(setting.name, present, found):
                raise InputError(
                    f"{source}: '{setting.name}' is one setting for a whole group, so it cannot "
                    "be a column. Rename or remove the column, and set it under [groups.<name>]."
                )
    return found


def _spelled_like(name: str, present: list[str], taken: Mapping[str, str]) -> list[str]:
    """The free columns that are `name` but for case and spacing, such as "Unit Cost"."""
    letters = name.replace("_", "")
    free = (theirs for theirs in present if theirs not in taken.values())
    return [theirs for theirs in free if re.sub(r"[\s_-]", "", theirs.lower()) == letters]


def _respelled_columns(
    used: Mapping[str, str], wanted: Mapping[str, str], source: str
) -> tuple[str, ...]:
    pairs = [
        f"{theirs} as {ours}"
        for ours, theirs in used.items()
        if theirs.lower() != ours and theirs != wanted.get(ours)
    ]
    return (f"Columns of {source} taken by their spelling: {', '.join(pairs)}.",) if pairs else ()


def _unused_columns(
    table: Table, present: list[str], used: Mapping[str, str], source: str
) -> tuple[str, ...]:
    free = [c.name for c in table.columns if c.built and c.name not in used]
    names = []
    for name in present:
        if name not in used.values():
            near = get_close_matches(name.lower(), free, 1, 0.75)
            names.append(f"{name} (did you mean {near[0]}?)" if near else name)
    return (f"Columns of {source} not used: {', '.join(names)}.",) if names else ()


def _without_blanks(raw: pl.Series) -> pl.Series:
    if raw.dtype in (pl.Categorical, pl.Enum):
        raw = raw.cast(pl.String)
    if raw.dtype == pl.String:
        return raw.str.strip_chars().replace("", None)
    return raw.fill_nan(None) if raw.dtype.is_float() else raw


def _typed(column: Field, raw: pl.Series, source: str) -> pl.Series:
    """The column in its declared type, with null wherever a value cannot be read."""
    dtype, text = raw.dtype, raw.dtype == pl.String
    if raw.null_count() == raw.len():
        return pl.repeat(None, raw.len(), dtype=DTYPES[column.kind], eager=True)
    if column.kind == "text" and (text or dtype.is_numeric()):
        if dtype.is_float():  # how pandas and spreadsheets hand over whole-number codes
            exact = (raw == raw.floor()) & (raw.abs() < (2**53 if dtype == pl.Float64 else 2**24))
            raw = pl.select(pl.when(exact).then(raw)).to_series().cast(pl.Int64)
        return raw.cast(pl.String)
    if column.kind in ("number", "integer") and (text or dtype.is_numeric()):
        if dtype == pl.Float32:  # through its digits, or 0.1 would become 0.10000000149
            raw = raw.cast(pl.String)
        numbers = raw.cast(pl.Float64, strict=False)
        if column.kind == "number":
            return numbers
        whole = pl.select(pl.when(numbers == numbers.floor()).then(numbers)).to_series()
        return whole.cast(pl.Int64, strict=False)
    if column.kind == "flag" and (text or dtype == pl.Boolean or dtype.is_numeric()):
        words = raw.cast(pl.String).str.to_lowercase()
        return words.replace_strict(_FLAGS, default=None, return_dtype=pl.Boolean)
    if column.kind in ("timestamp", "date") and (text or dtype in (pl.Date, pl.Datetime)):
        return _timestamps(raw).cast(DTYPES[column.kind])
    raise InputError(
        f"{source}: the column '{raw.name}' holds {dtype} values, but each must be "
        f"{column.expected()}."
    )


def _timestamps(raw: pl.Series) -> pl.Series:
    """Times as the clock on the wall showed them: a zone is dropped, not converted."""
    if raw.dtype == pl.Datetime:
        return raw.dt.replace_time_zone(None).cast(pl.Datetime("us"))
    if raw.dtype == pl.Date:
        return raw.cast(pl.Datetime("us"), strict=False)
    # Most files write every value like their first, in a form that Polars reads at speed.
    first = raw.drop_nulls()[0]
    usual = _FAST_FORMATS.get(len(first), "%Y-%m-%d")
    usual = usual.replace(" ", "T") if "T" in first else usual
    times = raw.str.to_datetime(usual, time_unit="us", strict=False)
    if times.null_count() > raw.null_count():
        plain = raw.str.replace("T", " ", literal=True).str.replace(
            r"(:\d\d(?:\.\d+)?) ?(?:Z|[+-]\d\d(?::?\d\d)?)$", "${1}"
        )
        for pattern in _TIME_FORMATS:
            times = times.fill_null(plain.str.to_datetime(pattern, time_unit="us", strict=False))
            if times.null_count() == raw.null_count():
                break
    return times


def _bad_cells(column: Field, raw: pl.Series, values: pl.Series, may_be_empty: bool) -> pl.Series:
    bad = values.is_null()
    # An empty quantity means "unknown".
    if may_be_empty or not column.required or column.kind == "number":
        bad &= raw.is_not_null()
    if column.kind in ("number", "integer"):
        bad |= ~column.in_range(values.cast(pl.Float64)).fill_null(True)
    elif column.kind in ("timestamp", "date"):
        bad |= ~values.cast(pl.Datetime("us")).is_between(EARLIEST, LATEST, "left").fill_null(True)
    elif column.choices:
        bad |= ~values.is_in(column.choices).fill_null(True)
    return bad


def _fault(column: Field, raw: pl.Series, index: int) -> str:
    value = raw.slice(index, 1).cast(pl.String)[0]
    if value is None:
        return f"{raw.name} is empty"
    if value in column.unbuilt_choices:
        return f"{raw.name} '{value}' is not available in this release"
    expected = column.expected()
    if column.kind in ("timestamp", "date"):
        expected += f", in the years {EARLIEST.year} to {LATEST.year - 1}"
    return f"{raw.name} is {value[:60]!r}, but must be {expected}"


def _without_repeats(
    table: Table, frame: pl.DataFrame, row_numbers: pl.Series, source: str
) -> pl.DataFrame:
    """Drop rows that repeat another exactly; refuse two different rows for one key."""
    key = [name for name in table.key if name in frame]
    if not key:
        return frame
    first = frame.select(pl.struct(pl.all()).is_first_distinct()).to_series()
    frame, row_numbers = frame.filter(first), row_numbers.filter(first)
    clashes = frame.select(key).with_columns(row=row_numbers).group_by(key).agg("row")
    clashes = clashes.filter(pl.col("row").list.len() > 1).sort(pl.col("row").list.first())
    if clashes.height:
        *values, rows = clashes.row(0)
        named = ", ".join(f"{k} {v!r}" for k, v in zip(key, values, strict=True) if v is not None)
        others = f" ({clashes.height - 1:,} more keys clash too)" if clashes.height > 1 else ""
        raise InputError(
            f"{source}: row {rows[0]} and row {rows[1]} give different values for {named}{others}. "
            "Keep one row for each."
        )
    return frame
