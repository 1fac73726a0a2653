"""Write the rows of a database query as sorted Parquet, with one type for each column."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal

import duckdb
import polars as pl

from stockplan.errors import InputError
from warehouse.errors import WarehouseError
from warehouse.store.sql import Connection, insert, scalar

# Cells of the kind "any" are Python values of any of SQLite's types. All others are text.
Kind = Literal["any", "text", "decimal", "float", "flag", "date", "timestamp"]

_MEMORY = "1GB"  # beyond this, rows wait on the disk
_DAY = r"\d{4}-\d\d-\d\d"


@dataclass(frozen=True)
class Result:
    """Where rows come from, the name and kind of their columns, and the rows in chunks."""

    origin: str
    columns: list[tuple[str, Kind]]
    chunks: Iterator[Sequence[Sequence[Any]]]


def write_result(result: Result, path: Path, may_be_empty: bool = False) -> None:
    _check_names([name for name, _ in result.columns])
    try:
        with TemporaryDirectory(dir=path.parent) as spill, _scratch(spill) as db:
            _gather(db, result)
            if not may_be_empty and not scalar(db, "SELECT count(*) FROM cells"):
                raise InputError("the query gave no rows.")
            columns = ", ".join(
                f"{_typed(db, number, kind)} AS {_identifier(name)}"
                for number, (name, kind) in enumerate(result.columns)
            )
            target = str(path).replace("'", "''")
            db.execute(f"COPY (SELECT {columns} FROM cells ORDER BY ALL) TO '{target}'")
    except (OSError, duckdb.IOException, duckdb.OutOfMemoryException) as error:
        raise WarehouseError(f"cannot keep the query's rows in {path.parent}: {error}") from None


def _scratch(spill: str) -> Connection:
    return duckdb.connect(
        config={
            "temp_directory": spill,
            "memory_limit": _MEMORY,
            "threads": 1,  # so that the file is always cut into the same row groups
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
        }
    )


def _check_names(names: list[str]) -> None:
    if not names or not all(names):
        raise InputError("every column of the query needs a name. Give one with AS.")
    seen = set()
    for name in names:
        if name.lower() in seen:
            raise InputError(f"the query has two columns named {name!r}. Rename one with AS.")
        seen.add(name.lower())


def _identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _gather(db: Connection, result: Result) -> None:
    """Fill the table `cells`: column n has its text in tn, integers in in, and floats in fn."""
    layout = ", ".join(
        f"t{n} VARCHAR" + (f", i{n} BIGINT, f{n} DOUBLE" if kind == "any" else "")
        for n, (_, kind) in enumerate(result.columns)
    )
    db.execute(f"CREATE TABLE cells ({layout})")
    for rows in result.chunks:
        columns = enumerate(zip(*rows, strict=True))
        insert(db, "cells", pl.DataFrame([s for n, cells in columns for s in _by_type(n, cells)]))


def _by_type(number: int, cells: Sequence[Any]) -> Iterator[pl.Series]:
    types = set(map(type, cells)) - {type(None)} or {str}
    if bytes in types:
        cells = [f"\\x{cell.hex()}" if type(cell) is bytes else cell for cell in cells]
        types = types - {bytes} | {str}
    for kind, prefix, dtype in (
        (str, "t", pl.String),
        (int, "i", pl.Int64),
        (float, "f", pl.Float64),
    ):
        if kind in types:
            own = cells if len(types) == 1 else [c if type(c) is kind else None for c in cells]
            yield pl.Series(f"{prefix}{number}", own, dtype)


def _typed(db: Connection, number: int, kind: Kind) -> str:
    """SQL for a column. One with a cell such as `infinity` stays text, for the load to name it."""
    text = f"cells.t{number}"
    if kind == "any":
        return _unmixed(db, text, f"cells.i{number}", f"cells.f{number}")
    if kind == "flag":
        return f"{text} = 't'"
    if kind == "date" and _all_match(db, text, _DAY):
        return f"{text}::DATE"
    if kind == "timestamp":  # the offset goes: the clock of the session's time zone counts
        clock = rf"regexp_replace({text}, '[+-]\d\d(:\d\d)*$', '')"
        return f"{clock}::TIMESTAMP" if _all_match(db, text, rf"{_DAY} [\d:.+-]+") else text
    if kind == "decimal" and _all_match(db, text, r"-?\d+(\.0*)?"):
        digits = f"split_part({text}, '.', 1)"  # may be a code, too long for any number type
        return f"{digits}::BIGINT" if _all_match(db, digits, r"-?\d{1,18}") else digits
    if kind in ("decimal", "float"):
        return f"{text}::DOUBLE + 0"  # adding makes -0 and 0 the same
    return text


def _all_match(db: Connection, text: str, pattern: str) -> bool:
    query = f"SELECT bool_and(regexp_full_match({text}, ?)) FROM cells"
    return scalar(db, query, [pattern]) is not False


def _unmixed(db: Connection, text: str, integer: str, real: str) -> str:
    """SQL for one type that holds all cells of an SQLite column without loss."""
    query = f"""
        SELECT count(nullif(trim({text}), '')), count({real}),
            max(abs({integer}::DOUBLE)) >= 2 ** 53, bool_or(regexp_matches({text}, '\\d,\\d'))
        FROM cells"""
    [(texts, reals, long, commas)] = db.execute(query).fetchall()
    if not texts and not reals:
        return integer
    if not texts and not long:
        return f"coalesce({real} + 0, {integer}::DOUBLE)"
    written = rf"regexp_replace(({real} + 0)::VARCHAR, '\.0$', '')"
    if commas:  # beside text with decimal commas, the number 1.234 must not pass for 1234
        written = rf"regexp_replace({written}, '(\.\d\d\d)$', '\10')"
    return f"coalesce({text}, {integer}::VARCHAR, {written})"
