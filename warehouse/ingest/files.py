"""Turn a file into checked rows. Its content decides the format, not its name."""

import io
import json
import os
import re
from hashlib import sha256
from pathlib import Path

import polars as pl

from stockplan.errors import InputError
from stockplan.settings.parse import Settings
from stockplan.tables.conform import conform
from stockplan.tables.inputs import input_table
from warehouse.ingest.delimited import read_csv
from warehouse.store.batch import Batch

_OTHER_FORMATS = {
    b"PK\x03\x04": "an Excel workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF": "a PDF document",
}
_TOTALS_LABEL = re.compile(r"(grand |sub ?)?totals?:?|sum:?", re.IGNORECASE)


def read_file(table_name: str, path: Path, settings: Settings) -> Batch:
    """Read and check a CSV or Parquet file; an `InputError` names the file, row and cause."""
    table = input_table(table_name)
    source = os.fsencode(path).decode(errors="replace")
    # Read once, so that the checksum is that of the rows even if the file is being rewritten.
    data = _contents(Path(path), source)
    if (data.startswith(b"PAR1") and b"\0" in data[:4096]) or Path(path).suffix == ".parquet":
        frame, row_numbers = _read_parquet(data, source), None
    else:
        frame, row_numbers = read_csv(data, source)
    checked = conform(
        table,
        frame,
        columns=settings.columns.get(table.name),
        source=source,
        row_numbers=row_numbers,
    )
    if checked.frame.is_empty():
        raise InputError(f"{source} has column names, but no rows.")
    if table.key and "date" not in table.key:
        _refuse_totals_row(checked.frame, frame.height, row_numbers, source)
    digest = sha256(data).hexdigest()
    reading = json.dumps([table.name, digest, checked.columns], sort_keys=True)
    fingerprint = sha256(reading.encode()).hexdigest()
    return Batch(table, checked.frame, source, digest, fingerprint, checked.notes)


def _refuse_totals_row(
    frame: pl.DataFrame, height: int, row_numbers: pl.Series | None, source: str
) -> None:
    """Under a table with no date to give it away, a report's sums would pass for one more item."""
    code = frame["item"][-1]
    if frame.height > 1 and _TOTALS_LABEL.fullmatch(code):
        raise InputError(
            f"{source}, row {height if row_numbers is None else row_numbers[-1]}: {code!r} looks "
            "like a row of totals. Remove it or, if it is an item, move it above the last row."
        )


def _contents(path: Path, source: str) -> bytes:
    try:
        data = path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{source} does not exist.") from None
    except IsADirectoryError:
        raise InputError(f"{source} is a folder. Name the files in it.") from None
    except OSError as error:
        raise InputError(f"cannot read {source}: {error.strerror}.") from None
    if not data:
        raise InputError(f"{source} is empty.")
    for signature, kind in _OTHER_FORMATS.items():
        if data.startswith(signature):
            raise InputError(f"{source} is {kind}. Save the table as CSV (UTF-8) or Parquet.")
    return data


def _read_parquet(data: bytes, source: str) -> pl.DataFrame:
    try:
        return pl.read_parquet(io.BytesIO(data))
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(
            f"{source} is not a readable Parquet file; it may be cut short or damaged ({cause})."
        ) from None
