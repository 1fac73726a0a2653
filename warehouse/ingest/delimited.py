"""Read CSV as text, keeping the line of the file on which each row starts.

Polars pads short rows and gives no line numbers. So it parses only files in which every line is
seen to be one well-formed row, and the standard library's slower parser takes the rest.
"""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

import polars as pl

from stockplan.errors import InputError

_CELL = r'(?:[^",\r]*|"(?:[^"\r]|"")*")'
_WIDEST_PLAIN_FILE = 200  # keeps the pattern for a line small
_ROWS_AT_ONCE = 50_000
_OTHER_SEPARATORS = {";": "semicolons", "\t": "tabs", "|": "bars"}

Record = tuple[int, list[str]]


def read_csv(data: bytes, source: str) -> tuple[pl.DataFrame, pl.Series]:
    """The cells of a comma-separated UTF-8 file, and each row's line. Blank rows are left out."""
    data = data.removeprefix(codecs.BOM_UTF8)
    _require_utf8(data, source)
    records = _records(data, source)
    line, header = next(records, (0, []))
    names = _column_names(header, line, source)
    cells = _plain_rows(data, line, len(names))
    if cells is None:
        cells = _any_rows(records, len(names), source)
    lines = cells.drop_in_place("line")
    cells.columns = names
    unnamed = [name for name, given in zip(names, header, strict=True) if not given.strip()]
    empty = [name for name in unnamed if not cells[name].str.strip_chars().str.len_bytes().sum()]
    return cells.drop(empty), lines


def _require_utf8(data: bytes, source: str) -> None:
    advice = 'Save it as UTF-8 (in Excel: "CSV UTF-8").'
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        raise InputError(f"{source} is UTF-16 text. {advice}")
    position = data.find(b"\0")
    if position < 0 and not data.isascii():
        try:
            data.decode()
        except UnicodeDecodeError as error:
            position = error.start
    if position >= 0:
        line = len(data[: position + 1].splitlines())
        raise InputError(
            f"{source}, row {line}: the byte 0x{data[position]:02X} is not UTF-8 text. {advice}"
        )


def _records(data: bytes, source: str) -> Iterator[Record]:
    """Every row that holds something, with the line it starts on."""
    text = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")
    reader = csv.reader(text, strict=True, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if "".join(cells).strip():
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        if line == 1:
            _require_commas(re.split(rb"[\r\n]", data, maxsplit=1)[0].decode(), line, source)
        raise InputError(
            f'{source}, row {line}: a cell that starts with a quote (") must end with one, and '
            f"quotes inside it must be doubled ({error})."
        ) from None


def _require_commas(header: str, line: int, source: str) -> None:
    for separator, plural in _OTHER_SEPARATORS.items():
        if separator in header:
            raise InputError(
                f"{source}, row {line}: the columns are separated by {plural}. Save the file "
                "with commas between columns and a point in decimals."
            )


def _column_names(header: list[str], line: int, source: str) -> list[str]:
    if not header:
        raise InputError(f"{source} is empty.")
    if header[0].lower().startswith("sep="):
        raise InputError(f"{source}, row {line}: remove the 'sep=' line above the column names.")
    if len(header) == 1:
        _require_commas(header[0], line, source)
    names = [name.strip() or f"(column {place})" for place, name in enumerate(header, 1)]
    [(name, count)] = Counter(names).most_common(1)
    if count > 1:
        raise InputError(
            f"{source}, row {line}: {count} columns are named '{name}'. Rename or remove the "
            "extra ones."
        )
    return names


def _plain_rows(data: bytes, header_line: int, width: int) -> pl.DataFrame | None:
    """All rows at speed, or None unless each line after the header is plainly one full row."""
    if width > _WIDEST_PLAIN_FILE or header_line > 1:
        return None
    data = data.rstrip(b"\r\n")
    lines = pl.Series([data]).cast(pl.String).str.split("\n").explode()
    whole = lines.str.contains(rf"^{_CELL}(?:,{_CELL}){{{width - 1}}}\r?$")
    if not whole.all() or lines.str.contains(r'^[\s,"]*$').any():
        return None
    cells = pl.read_csv(data, has_header=False, infer_schema=False)
    return cells.with_row_index("line", offset=1).slice(1)


def _any_rows(records: Iterator[Record], width: int, source: str) -> pl.DataFrame:
    columns = {str(place): pl.String() for place in range(width)}
    parts = [pl.DataFrame(schema={**columns, "line": pl.UInt32()})]
    while chunk := list(islice(records, _ROWS_AT_ONCE)):
        for line, cells in chunk:
            if len(cells) != width:
                advice = (
                    "Remove any title above the column names, and quote cells that hold a comma."
                    if len(cells) > width
                    else "The row may be cut short."
                )
                raise InputError(
                    f"{source}, row {line}: {len(cells)} cells, but the first row has {width}. "
                    f"{advice}"
                )
        part = pl.DataFrame([cells for _, cells in chunk], schema=columns, orient="row")
        parts.append(part.with_columns(line=pl.Series([n for n, _ in chunk], dtype=pl.UInt32)))
    return pl.concat(parts)
