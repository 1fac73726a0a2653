"""How each dropped file would be read, under the choices that its user has made so far."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import polars as pl

from flows.workbench.change import digest
from flows.workbench.web import Asked
from stockplan.errors import InputError
from stockplan.schema.inputs import INPUT_TABLES, input_table
from stockplan.schema.settings import TOP_LEVEL
from stockplan.settings.parse import Settings, parse_settings
from stockplan.tables import tally
from stockplan.tables.advice import Advice
from warehouse.ingest.files import ReadOptions, read_file
from warehouse.ingest.formats import column_names
from warehouse.ingest.proposal import followed, propose

# The settings for all files that a refusal may ask for, with the question that each answers.
QUESTIONS = {
    "date_order": "In which order are day, month and year?",
    "decimal_mark": "Which sign marks the decimals?",
    "encoding": "Which code page is the text in?",
    "sheet": "Which sheet holds the data?",
}
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "gbk", "big5")
LEFT_OUT = "none"


@dataclass
class FileReading:
    """`columns` gives our name for each of theirs. `advice` is by the name of its question."""

    path: Path
    table: str | None = None
    fault: str | None = None
    names: Sequence[str] = ()
    advice: dict[str, Advice] = field(default_factory=dict)
    columns: dict[str, str] = field(default_factory=dict)
    formats: dict[str, str] = field(default_factory=dict)
    rows: int = 0
    items: int = 0
    first_rows: pl.DataFrame = field(default_factory=pl.DataFrame)
    notes: Sequence[str] = ()
    sheets: Sequence[str] = ()


def read_all(
    paths: list[Path], settings: Settings, asked: Asked
) -> tuple[list[FileReading], list[tuple[list[str], Any]]]:
    """The readings, and the settings to write so that a load reads the same.

    A question that is not yet answered is read as if with yes.
    """
    top = {name: asked[name] for name in QUESTIONS if asked[name] and name != "sheet"}
    chosen, readings = replace(settings, top=settings.top | top), []
    if asked["sheet"]:  # for these files alone
        chosen = replace(chosen, top=chosen.top | {"sheet": asked["sheet"]})
    parse_settings(top, "your choice")
    for number, path in enumerate(paths):
        reading = FileReading(path)
        if asked[f"table-{number}"] != LEFT_OUT:
            try:
                chosen = _prepared(reading, number, chosen, asked)
            except InputError as error:
                reading.fault = str(error)
        readings.append(reading)
    for reading in readings:
        if reading.table:
            _read(reading, chosen, ReadOptions(skip_bad_rows=bool(asked["skip"])))
        reading.fault = reading.fault and _plain(reading.fault, reading.path)
    return readings, [
        *(([name], value) for name, value in top.items()),
        *_differences(settings, chosen),
    ]


def options_for(name: str, readings: list[FileReading]) -> Sequence[str]:
    """The answers to one of the `QUESTIONS`."""
    if name == "sheet":
        return list(dict.fromkeys(sheet for reading in readings for sheet in reading.sheets))
    return (
        _CODE_PAGES if name == "encoding" else next(s for s in TOP_LEVEL if s.name == name).choices
    )


def _prepared(reading: FileReading, number: int, settings: Settings, asked: Asked) -> Settings:
    """Find the file's table and its questions. Gives the settings with the answers."""
    reading.sheets = _sheets(reading.path)
    given = asked[f"table-{number}"] or None
    own = _chosen_columns(number, input_table(given).name, asked) if given else []
    proposal = propose(reading.path, followed(settings, own), given)
    reading.table, reading.fault = proposal.table, proposal.fault
    if proposal.table is None:
        return settings
    own = own or _chosen_columns(number, proposal.table, asked)
    reading.advice = {f"advice-{digest(vars(part))}": part for part in proposal.advice}
    taken = [part for name, part in reading.advice.items() if asked[name] != "no"]
    settings = followed(settings, [*taken, *own])
    reading.names = column_names(reading.path, INPUT_TABLES[proposal.table], settings)[0]
    return settings


def _chosen_columns(number: int, table: str, asked: Asked) -> list[Advice]:
    """A field is named after their column, and holds ours; after a minus, one that it is not."""
    prefix, known = f"column-{number}-", {column.name for column in INPUT_TABLES[table].columns}
    fields = [(n.removeprefix(prefix), v) for n, v in asked.values.items() if n.startswith(prefix)]
    columns = {ours[1:]: "" for _, ours in fields if ours[:1] == "-" and ours[1:] in known}
    columns |= {ours: theirs for theirs, ours in fields if ours in known}
    return [Advice(table, columns=columns)] * bool(columns)


def _read(reading: FileReading, settings: Settings, options: ReadOptions) -> None:
    try:
        batch = read_file(reading.table or "", reading.path, settings, options)
    except InputError as error:
        reading.fault = str(error)
        return
    contents, how = batch.contents, batch.reading
    reading.fault, reading.first_rows = None, contents.first_rows.drop("row", strict=False)
    reading.rows, reading.items = contents.rows.height, contents.item_count()
    reading.columns = {theirs: ours for ours, theirs in how.columns.items()}
    reading.formats = dict(how.formats)
    notes = (*how.description, *tally.in_words(contents.tally()), *batch.notes)
    reading.notes = [_plain(n, reading.path) for n in notes if not n.startswith("Columns of ")]


def _sheets(path: Path) -> list[str]:
    import fastexcel

    with suppress(fastexcel.FastExcelError):
        return fastexcel.read_excel(path).sheet_names
    return []


def _plain(text: str, path: Path) -> str:
    return text.replace(str(path), path.name)


def _differences(before: Settings, after: Settings) -> Iterator[tuple[list[str], Any]]:
    for section in ("columns", "read"):
        for table, values in getattr(after, section).items():
            old = getattr(before, section).get(table, {})
            yield from (([section, table, k], v) for k, v in values.items() if old.get(k) != v)
