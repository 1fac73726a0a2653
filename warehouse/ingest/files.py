"""Turn a file into checked rows, in one pass and with little of it in memory."""

import json
import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from hashlib import sha256
from pathlib import Path

import polars as pl

from stockplan.errors import InputError
from stockplan.schema.inputs import WHOLE_LISTS, input_table
from stockplan.settings.parse import Settings
from stockplan.tables.advice import Advice
from stockplan.tables.conform import BAD_ROW, Hints, conform_chunks
from stockplan.tables.tally import left_out_in_words
from warehouse.ingest import inbox
from warehouse.ingest.formats import open_table
from warehouse.prefetch import prefetch
from warehouse.store.batch import Batch, Contents, Reading
from warehouse.store.spool import Spool


@dataclass(frozen=True)
class ReadOptions:
    """What a command line says about reading its files."""

    sheet: str | None = None
    skip_bad_rows: bool = False


AS_USUAL = ReadOptions()
# How the name ends of a file that stockplan wrote. The settings for reading exports are not for it.
OWN_ROWS = ".stockplan.parquet"


def expand(paths: Iterable[Path]) -> list[Path]:
    """The paths, with a folder's files, in order of name, in the place of the folder."""
    files = []
    for path in paths:
        if not path.is_dir():
            files.append(path)
            continue
        try:
            inside = sorted(file for file in path.iterdir() if inbox.is_data(file))
        except OSError as error:
            raise InputError(f"cannot read {_text(path)}: {error.strerror}.") from None
        if not inside:
            raise InputError(f"the folder {_text(path)} holds no files. Subfolders are not read.")
        files += inside
    return files


def read_file(
    table_name: str,
    path: Path,
    settings: Settings,
    options: ReadOptions = AS_USUAL,
    *,
    spool: Spool | None = None,
    source: str | None = None,
) -> Batch:
    """Read and check a file; an `InputError` names the file, row and cause.

    `source` is what to call the file, if not by its path.
    """
    table, path, skip = input_table(table_name), Path(path), options.skip_bad_rows
    if path.name.endswith(OWN_ROWS):
        settings = replace(settings, columns={}, read={})
    raw = open_table(path, table, settings, sheet=options.sheet, skip_bad_rows=skip)
    source = source or raw.source
    contents = Contents(spool or Spool(), table.name)
    notes: list[str] = []
    columns: dict[str, str] = {}
    formats: dict[str, str] = {}
    advice: list[Advice] = []
    hints = Hints.of(
        settings, separator=raw.separator, skip_bad_rows=skip, spread=raw.spread, in_file=True
    )
    pieces = conform_chunks(
        table,
        lambda: prefetch(raw.chunks()),
        columns=settings.columns.get(table.name),
        source=source,
        hints=hints,
    )
    with raw.explaining():
        for piece in prefetch(pieces):
            contents.add(piece.frame)
            contents.reject(piece.rejects)
            contents.leave_out(piece.left_out)
            notes += piece.notes
            advice += piece.advice
            columns, formats = piece.columns, piece.formats
    contents.reject(pl.DataFrame(raw.rejects, ["row", "cells", "reason"], orient="row"))
    contents.leave_out_rows(BAD_ROW, len(raw.rejects))
    contents.leave_out_rows("total, heading or footer", raw.not_data)
    if not contents.rows.height and (contents.skipped or table.name not in WHOLE_LISTS):
        raise InputError(_nothing_to_load(source, contents))
    # Skipping counts by its effect, or the option would let a clean file be appended twice.
    how = [table.name, raw.sha256, raw.reading, columns, formats, contents.skipped]
    how += [settings.read[table.name]] if settings.read.get(table.name) else []
    fingerprint = sha256(json.dumps(how, sort_keys=True).encode()).hexdigest()
    reading = Reading(raw.description, columns, formats, tuple(advice))
    return Batch(table, contents, source, raw.sha256, fingerprint, (*raw.notes, *notes), reading)


def _nothing_to_load(source: str, contents: Contents) -> str:
    if not contents.skipped and (words := left_out_in_words(contents.tally())):
        return f"{source} has no rows left to load. Left out: {words}."
    if not contents.skipped:
        return f"{source} has column names, but no rows."
    first = contents.first_rejects.row(0, named=True)
    return f"{source} has no good row. The first bad one is row {first['row']}: {first['reason']}"


def _text(path: Path) -> str:
    return os.fsencode(path).decode(errors="replace")
