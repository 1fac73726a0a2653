"""Find the row of column names among a file's first rows, and what it says about the layout."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

import polars as pl

from stockplan.errors import InputError
from stockplan.schema.inputs import Table
from stockplan.schema.reading import MEASURES
from stockplan.settings.parse import Settings
from stockplan.tables.advice import Advice
from stockplan.tables.date_parts import part_named
from stockplan.tables.dates import period_headers, read_dates
from stockplan.tables.known_exports import known_export
from stockplan.tables.names import candidates, recognised
from warehouse.ingest.formats import limits
from warehouse.ingest.formats.stacked import gives_units, joined_names

Row = tuple[int, list[str]]  # the line on which it starts, and its cells

WIDE_VALUES = {"demand": "quantity", "factors": "value"}  # what the cells under a period hold
# Stands in for the year of a period that has none. It has 53 weeks.
_ANY_YEAR = 2020
# Joining two rows asks about each column by itself, which would be slow for thousands.
_WIDEST_STACKED = 1000


@dataclass(frozen=True)
class Header:
    """`names` has one entry for each cell, empty where the column has no name.

    `roles` gives the places of the columns that stand for each of our names, and `periods` the
    date of each period's column in a wide table; if `year` is the place of a column of years, those
    dates have none of their own. `titles` are the rows above, and `sample` the first rows below.
    `spelled` are the one or two rows that the names come from. `across` are the places of columns
    that are each named after an item or location.
    """

    line: int
    names: list[str]
    roles: dict[str, list[int]]
    periods: dict[int, datetime]
    titles: Sequence[Row]
    year: int | None = None
    sample: Sequence[Row] = ()
    spelled: Sequence[Row] = ()
    across: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class Wanted:
    """The table that a file is read for."""

    table: Table
    settings: Settings
    source: str

    @property
    def read(self) -> dict[str, Any]:
        return self.settings.read.get(self.table.name, {})

    @property
    def stated(self) -> Advice:
        """The table's own settings."""
        return Advice(
            self.table.name, "", self.settings.columns.get(self.table.name, {}), self.read
        )

    def ours(self, cells: Sequence[str]) -> set[str]:
        return recognised(self.table, [c.strip() for c in cells if c.strip()], self.stated.columns)

    def periods(self, cells: Sequence[str]) -> dict[str, datetime]:
        """The cells that name a period, if they make the table a wide one."""
        across = self.read.get("across")
        if self.table.name not in WIDE_VALUES or (across and across not in self.ours(cells)):
            return {}
        long = self.ours(cells) & {"date", WIDE_VALUES[self.table.name]}
        if len(long) == 2:
            return {}
        try:
            found = period_headers([c for c in cells if c], self.settings["date_order"])
        except InputError as error:
            raise InputError(f"{self.source}: {error}") from None
        if not found and part_named("year", cells):
            dated = {f"{_ANY_YEAR}-{cell}": cell for cell in cells if cell[:1].isalpha()}
            found = {dated[text]: day for text, day in period_headers(dated, "day_first").items()}
        return found if len(found) > len(long) else {}

    def fit(self, cells: Sequence[str]) -> tuple[bool, int]:
        """As column names: whether the cells have all that is required, and how many are ours."""
        found = self.ours(cells)
        if found and (across := self.read.get("across")):
            found |= {across, MEASURES[self.table.name]}
        if len(cells) > 2 and (export := known_export(cells, self.table.name)):
            found |= export.columns.keys()
        required = {column.name for column in self.table.columns if column.required}
        spread = {"date", WIDE_VALUES.get(self.table.name, "date")}
        if found and required - found and required - spread <= found:
            try:
                wide = bool(self.periods([cell.strip() for cell in cells]))
            except InputError:  # periods they are; how to read them matters once the row is chosen
                wide = True
            found = found | spread if wide else found
        return required <= found, len(found)


def best_row(rows: Sequence[Row], wanted: Wanted) -> tuple[int, tuple[bool, int]]:
    """The place of the likeliest header and its fit. Without a clue, the first of the fullest."""
    filled = [sum(bool(cell.strip()) for cell in cells) for _, cells in rows]
    best, best_fit = None, (False, 0)
    for place, (_, cells) in enumerate(rows):
        if len(cells) > limits.COLUMNS:
            continue
        fit = wanted.fit(cells)
        # One familiar word is weak evidence: it may be a title, or a value under unknown names.
        if fit[1] == 1 and filled[place] <= max(filled[:place], default=0):
            continue
        lone_title = best is not None and filled[best] == 1 < filled[place]
        if fit > best_fit or (fit == best_fit and lone_title):
            best, best_fit = place, fit
        if best_fit[0] and best_fit[1] > 1 and filled[place] >= max(filled[place : place + 5]):
            break
    if best is None or (not best_fit[0] and filled[best] == 1):
        usual = sorted(filled)[len(filled) // 2]
        best = next(place for place, count in enumerate(filled) if count >= usual)
    return best, best_fit


def best_names(rows: Sequence[Row], wanted: Wanted) -> tuple[range, list[str], tuple[bool, int]]:
    """The places of the one or two rows that name the columns, those names, and their fit."""
    place, fit = best_row(rows, wanted)
    best = range(place, place + 1), rows[place][1], fit
    for top in range(max(place - 1, 0), min(place + 1, len(rows) - 1)):
        (line, upper), (below, lower) = rows[top : top + 2]
        other = lower if top == place else upper
        if below > line + 1 or max(len(upper), len(lower)) > _WIDEST_STACKED:
            continue
        units = gives_units(other)
        if fit[0] and not units and not _completes(other, rows[place][1], wanted):
            continue
        periods = _periods_among(upper, lower)
        names = joined_names(upper, lower, lambda name: wanted.ours([name]), periods.__contains__)
        joined = wanted.fit(names)
        if joined > best[2] or (joined == best[2] and (units or fit[0])):
            best = range(top, top + 2), names, joined
    return best


def find_header(rows: Sequence[Row], wanted: Wanted) -> Header:
    """`rows` are the first rows that hold something."""
    if not rows:
        raise InputError(f"{wanted.source} is empty.")
    places, cells, _ = best_names(rows, wanted)
    first, line = places[0], rows[places[-1]][0]
    limits.require_columns(len(cells), wanted.source)
    if (
        first > 0
        and places.stop < len(rows)
        and _alike(rows[first - 1][1], rows[places.stop][1], cells)
    ):
        raise InputError(
            f"{wanted.source}: the column names are in row {line}, but row {rows[first - 1][0]} "
            "above them looks like data. Move the names to the top, or remove the rows above."
        )
    header = named(cells, wanted, line, rows[:first])
    return replace(header, sample=rows[places.stop :], spelled=rows[first : places.stop])


def named(cells: Sequence[str], wanted: Wanted, line: int, titles: Sequence[Row] = ()) -> Header:
    names = [cell.strip() for cell in cells]
    dates = wanted.periods(names)
    roles: dict[str, list[int]] = {}
    seen = set()
    undated = [name for name in names if name and name not in dates]
    chosen = {
        c.name: candidates(c.name, undated, wanted.stated.columns, wanted.table.name)
        for c in wanted.table.columns
    }
    for place, name in enumerate(names):
        ours = {role for role, found in chosen.items() if name in found}
        if name and name in seen:
            if ours - {"unit"} or name in dates:  # SAP names each quantity's unit alike
                raise InputError(
                    f"{wanted.source}, row {line}: {[c.strip() for c in cells].count(name)} "
                    f"columns are named '{name}'. Rename or remove the extra ones."
                )
            names[place], ours = f"{name} (column {place + 1})", set()
        seen.add(name)
        for role in ours:
            roles.setdefault(role, []).append(place)
    periods = {place: dates[name] for place, name in enumerate(names) if name in dates}
    year = part_named("year", names)
    yearless = year and dates and not period_headers(dates, wanted.settings["date_order"])
    return Header(
        line, names, roles, periods, titles, names.index(year) if year and yearless else None
    )


def shown(cells: Sequence[str | None]) -> str:
    """A row's content, short enough for a message."""
    text = " | ".join(cell.strip() for cell in cells if cell and cell.strip())
    return repr(text if len(text) <= 60 else text[:57] + "...")


def _completes(other: Sequence[str], names: Sequence[str], wanted: Wanted) -> bool:
    """Whether the row beside good column names has further ones, or halves of some, and no data."""
    if any(re.match(r"\s*-?\d", cell) for cell in other) or not "".join(other[1:]).strip():
        return False
    pairs = list(zip(other, names, strict=False))
    halves = [f"{a} {b}" for x, y in pairs if x.strip() and y.strip() for a, b in ((x, y), (y, x))]
    gaps = any(not x.strip() or not y.strip() for x, y in pairs)
    found = wanted.ours([*other, *halves] if gaps else halves)
    return bool(found - wanted.ours(names))


def _periods_among(upper: Sequence[str], lower: Sequence[str]) -> set[str]:
    """The cells, and the years of one row joined to the cells of the other, that name a period."""
    cells = {cell.strip() for cell in (*upper, *lower)}
    years = [cell for cell in cells if re.fullmatch(r"(?:19|20)\d\d", cell)]
    texts = [*cells, *(f"{year}-{cell.strip()}" for year in years for cell in set(lower))]
    times = read_dates(pl.Series(texts, dtype=pl.String), "day_first")
    times = times.fill_null(read_dates(pl.Series(texts, dtype=pl.String), "month_first"))
    return {text for text, time in zip(texts, times, strict=True) if time}


def _alike(above: list[str], below: list[str], names: list[str]) -> bool:
    """Whether two rows have numbers and words in the same places, as rows of one table do."""

    def shape(cells: list[str]) -> list[tuple[int, bool]]:
        return [(i, bool(re.match(r"\s*-?\d", c))) for i, c in enumerate(cells) if c.strip()]

    found = shape(above)
    full = len(found) > max(1, len(shape(names)) / 2)
    labelled = any(cell.strip().endswith(":") for cell in above)
    return full and not labelled and found == shape(below) and any(digit for _, digit in found)
