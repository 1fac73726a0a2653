"""Find the settings that a file needs, by reading it and following each piece of advice."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from stockplan.errors import InputError
from stockplan.schema.inputs import INPUT_TABLES, ORDER_BOOKS, Table, input_table
from stockplan.settings.parse import Settings
from stockplan.tables.advice import Advice, Doubt
from stockplan.tables.known_exports import known_export
from stockplan.tables.names import is_still_open, letters, recognised
from warehouse.ingest.files import read_file
from warehouse.ingest.formats import column_names

# A file has no more separate faults than this that settings can mend.
_MOST_ROUNDS = 12


@dataclass(frozen=True)
class Proposal:
    """`table` is None if the file fits none. `fault` is what still stops it after the `advice`."""

    table: str | None
    advice: tuple[Advice, ...] = ()
    fault: str | None = None


def propose(path: Path, settings: Settings, table: str | None = None) -> Proposal:
    """The table that the file is for, unless it is given, and what to add to the `settings`."""
    if table is None:
        table, export = _table_of(path, settings)
    else:
        export = known_export(column_names(path, input_table(table), settings)[0], table)
    if table is None:
        return Proposal(None, fault="Its column names fit none of the tables.")
    advice, fault = [export] if export else [], None
    for _ in range(_MOST_ROUNDS):
        try:
            more, fault = read_file(table, path, followed(settings, advice)).reading.advice, None
        except InputError as error:
            more, fault = error.advice if isinstance(error, Doubt) else (), str(error)
        if not (more := tuple(part for part in more if part not in advice)):
            break
        advice += more
    return Proposal(table, tuple(advice), fault)


def followed(settings: Settings, advice: list[Advice]) -> Settings:
    """The settings with the advice added."""
    columns, read = dict(settings.columns), dict(settings.read)
    for part in advice:
        name = part.table
        both = Advice(name, "", columns.get(name, {}), read.get(name, {})).then(part)
        columns[name], read[name] = dict(both.columns), dict(both.read)
    return replace(settings, columns=columns, read=read)


def _table_of(path: Path, settings: Settings) -> tuple[str | None, Advice | None]:
    """That of a known export; else, of the tables whose required columns are there, the one that
    the file is named after, or that requires most, or that uses most of its columns."""
    fits: dict[str, tuple[bool, bool, int, int]] = {}
    failure = None
    for table in INPUT_TABLES.values():
        try:
            names, complete = column_names(path, table, settings)
        except InputError as error:
            failure = failure or error
            continue
        if export := known_export(names, table.name):
            return table.name, export
        if found := len(recognised(table, names, settings.columns.get(table.name, {}))):
            if table.name in ORDER_BOOKS and complete:
                found = _signs_of_book(table.name, path, names)
            fits[table.name] = _fit(table, path, complete, found)
    if failure and not fits:
        raise failure
    return max(fits, key=fits.__getitem__, default=None), None


def _signs_of_book(table: str, path: Path, names: Sequence[str]) -> int:
    """Both order books have the columns of a sales history. One comes before that only with a
    column of what is still open, and a word for selling tells the two apart."""
    selling = any(re.search("customer|sales", letters(name)) for name in (path.stem, *names))
    buying = any(re.search("purchase|supplier|vendor", letters(n)) for n in (path.stem, *names))
    ours = (selling and not buying) == (table == "customer_orders")
    return ours + len(names) * any(map(is_still_open, names))


def _fit(table: Table, path: Path, complete: bool, found: int) -> tuple[bool, bool, int, int]:
    """An item column alone is all that some tables require, so it counts only with another."""
    required = sum(column.required for column in table.columns)
    telling = complete and max(found, required) > 1
    required *= telling
    return telling and letters(table.name) in letters(path.stem), telling, required, found
