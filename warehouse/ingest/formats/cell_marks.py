"""What fastexcel does not tell about a sheet, and must be known before it is loaded.

It reads #N/A as an empty cell, ignores merged cells and the format that shows 123 as 00123, and
allocates the whole rectangle around a sheet's values, however far apart they are.
"""

import io
import re
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from xml.etree import ElementTree

import polars as pl
import xlrd

from stockplan.errors import InputError
from warehouse.ingest.formats import limits
from warehouse.ingest.formats.stored import StoredFile

# Rows count from 1 and columns from 0. `rounded` marks numbers of more than 15 digits.
# `merged_to` is the last row of the merged cells that start at this one.
_MARKS = pl.Schema(
    {
        "row": pl.Int64(),
        "column": pl.Int64(),
        "error": pl.String(),
        "format": pl.String(),
        "rounded": pl.Boolean(),
        "merged_to": pl.Int64(),
    }
)
_CELL = r"(?s)<(?:\w+:)?c\s[^>]*[^/>]>.*?</(?:\w+:)?c>"
_MERGED = re.compile(rb"""mergeCell ref=["']([A-Z]{1,3})(\d{1,9}):[A-Z]{1,3}(\d{1,9})""")
_XML_AT_ONCE = 8 * 2**20
_FAILURES = (
    *(zipfile.BadZipFile, zlib.error, ElementTree.ParseError, struct.error, EOFError),
    *(xlrd.XLRDError, xlrd.compdoc.CompDocError, AssertionError, RuntimeError),
    *(LookupError, ValueError, pl.exceptions.PolarsError),
)

MarksOf = Callable[[str], pl.DataFrame | None]


def cell_marks(data: bytes, file: StoredFile) -> MarksOf:
    """A function from a sheet's name to its marked cells, or to None for a chart."""
    with _explained(file):
        marks_of = (_xlsx if data.startswith(b"PK") else _xls)(data, file.source)

    def explained(name: str) -> pl.DataFrame | None:
        with _explained(file):
            return marks_of(name)

    return explained


@contextmanager
def _explained(file: StoredFile) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _FAILURES as error:
        raise file.damaged("Excel workbook", error) from None


def _padding(code: str) -> str | None:
    """A number format without its escapes, if all it does is to pad and group digits."""
    plain = re.sub(r'\\(?=[- /.])|"|;.*', "", code)
    decimals = re.search(r'(?<![\\"])\.', code)
    return plain if not decimals and re.fullmatch(r"0[-0 /.]{0,40}0", plain) else None


def _xlsx(data: bytes, source: str) -> MarksOf:
    archive = zipfile.ZipFile(io.BytesIO(data))
    unpacked = sum(entry.file_size for entry in archive.infolist())
    limits.require_unpacked(unpacked, len(data), limits.WORKBOOK_BYTES, source)
    parts = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
    if "xl/workbook.xml" not in parts:
        raise InputError(
            f"{source} is a zip archive, but no xlsx workbook. Unpack it, or save it as xlsx."
        )
    for entry in archive.infolist():  # the sizes above are only claims; this checks them
        with archive.open(entry) as content:
            while content.read(_XML_AT_ONCE):
                pass

    def elements(part: str, path: str) -> list[ElementTree.Element]:
        found = part in parts
        return ElementTree.fromstring(archive.read(parts[part])).findall(path) if found else []

    codes = {
        entry.get("numFmtId"): _padding(entry.get("formatCode", ""))
        for entry in elements("xl/styles.xml", "{*}numFmts/{*}numFmt")
    }
    styles = enumerate(elements("xl/styles.xml", "{*}cellXfs/{*}xf"))
    formats = {str(n): code for n, style in styles if (code := codes.get(style.get("numFmtId")))}
    targets = {
        e.get("Id"): e.get("Target", "") for e in elements("xl/_rels/workbook.xml.rels", "*")
    }
    sheets = {
        sheet.get("name"): targets[value].lower()
        for sheet in elements("xl/workbook.xml", "{*}sheets/{*}sheet")
        for key, value in sheet.items()
        if key.endswith("}id")
    }

    def marks_of(name: str) -> pl.DataFrame | None:
        target = sheets[name]
        if re.search("(chart|dialog|macro)sheets/", target):
            return None
        found, rows, columns = [pl.DataFrame(schema=_MARKS)], 0, 0
        for xml in _whole_rows(archive, parts[target[1:] if target[0] == "/" else f"xl/{target}"]):
            cells = _cells(xml, formats)
            if cells.height:
                last = cells.select(pl.max("row"), pl.max("column") + 1).row(0)
                rows, columns = max(rows, last[0]), max(columns, last[1])
            cure = f"Its values reach row {rows:,} and column {columns:,}: delete stray ones."
            where = f"{source}, sheet '{name}',"
            limits.require(rows * columns, limits.SHEET_CELLS, "cells", where, cure)
            marked = pl.any_horizontal(pl.col("error", "format").is_not_null(), "rounded")
            merged = _MERGED.findall(xml)
            spans = [(int(top), _place(name.decode()), int(end)) for name, top, end in merged]
            found += [cells.filter(marked), _merges(spans)]
        return pl.concat(found)

    return marks_of


def _whole_rows(archive: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    waiting: list[bytes] = []
    with archive.open(part) as content:
        while block := content.read(_XML_AT_ONCE):
            end = max(block.rfind(b"</row>"), block.rfind(b":row>"), 0)
            if end:
                yield b"".join([*waiting, block[:end]])
                waiting = []
            waiting.append(block[end:])
    yield b"".join(waiting)


def _cells(xml: bytes, formats: dict[str, str]) -> pl.DataFrame:
    """The cells that have content and state their address, as Excel's own always do."""
    cell = pl.col("cell")
    found = pl.Series("cell", [xml]).cast(pl.String).str.extract_all(_CELL).explode().to_frame()
    found = found.select(
        address=cell.str.extract(r"""^[^>]*\sr=["']([A-Z]{1,3}\d{1,9})"""),
        kind=cell.str.extract(r"""^[^>]*\st=["'](\w+)""").fill_null("n"),
        style=cell.str.extract(r"""^[^>]*\ss=["'](\d+)"""),
        value=cell.str.extract(r"[<:]v>([^<]+)"),
        formula=cell.str.contains(r"[<:]f[\s>/]"),
    ).drop_nulls("address")
    letters = found["address"].str.strip_chars_end("0123456789")
    places = {name: _place(name) for name in letters.unique()}
    kind, value = pl.col("kind"), pl.col("value")
    return found.select(
        row=pl.col("address").str.extract(r"(\d+)").cast(pl.Int64),
        column=letters.replace_strict(places, default=None, return_dtype=pl.Int64),
        error=pl.when(kind == "e")
        .then(value)
        .when(pl.col("formula") & value.is_null() & (kind == "n"))
        .then(pl.lit("#NOT CALCULATED")),
        format=pl.when(kind == "n").then(
            pl.col("style").replace_strict(formats, default=None, return_dtype=pl.String)
        ),
        rounded=(kind == "n") & (value.cast(pl.Float64, strict=False) >= 1e15).fill_null(False),
        merged_to=None,
    ).cast(_MARKS)


def _place(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(letters[::-1])) - 1


def _merges(spans: list[tuple[int, int, int]]) -> pl.DataFrame:
    marks = [(top, column, None, None, False, end) for top, column, end in spans if end > top]
    return pl.DataFrame(marks, schema=_MARKS, orient="row")


def _xls(data: bytes, source: str) -> MarksOf:
    if "EncryptedPackage".encode("utf-16-le") in data:
        raise InputError(f"{source} is protected by a password. Save a copy without one.")
    book = xlrd.open_workbook(
        file_contents=data,
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
        logfile=io.StringIO(),
    )
    codes = {key: _padding(entry.format_str or "") for key, entry in book.format_map.items()}
    formats = [codes.get(style.format_key) for style in book.xf_list]

    def marks_of(name: str) -> pl.DataFrame | None:
        if name not in book.sheet_names():
            return None
        marks: list[tuple[int, int, str | None, str | None, bool, None]] = []
        sheet = book.sheet_by_name(name)
        for row, cells in enumerate(sheet.get_rows(), 1):
            for column, cell in enumerate(cells):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    error = xlrd.error_text_from_code.get(cell.value, "#ERROR")
                    marks.append((row, column, error, None, False, None))
                elif cell.ctype == xlrd.XL_CELL_NUMBER:
                    code, rounded = formats[cell.xf_index], cell.value >= 1e15
                    if code or rounded:
                        marks.append((row, column, None, code, rounded, None))
        spans = [(top + 1, column, end) for top, end, column, _ in sheet.merged_cells]
        return pl.concat([pl.DataFrame(marks, schema=_MARKS, orient="row"), _merges(spans)])

    return marks_of
