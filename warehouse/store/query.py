"""Run a user's SQL, which may read the warehouse and do nothing else."""

from contextlib import AbstractContextManager, nullcontext

import duckdb
import polars as pl

from stockplan.errors import InputError
from stockplan.schema.outputs import PERIOD_FORECASTS
from warehouse.store.connection import reading
from warehouse.store.sql import Connection, registered
from warehouse.workspace import Workspace

# Polars has no type for these, or one that prints as bytes.
_AS_TEXT = {"interval", "uuid", "bit", "bignum", "union", "time with time zone", "variant"}


def run_query(workspace: Workspace, sql: str) -> pl.DataFrame:
    """The result of one query. Anything else, and any mistake in it, is an `InputError`."""
    if not workspace.database.exists():
        raise InputError(
            f"there is no warehouse in {workspace.root}. Load a file first, or name another "
            "workspace with -w."
        )
    with reading(workspace) as db:
        try:
            _require_one_query(db, sql)
            db.execute("SET lock_configuration = true")
            with _period_forecasts(db, workspace, sql):
                return _frame(db.sql(sql))
        except (duckdb.Error, pl.exceptions.PolarsError) as error:
            raise InputError(f"the query failed: {error}") from None


def _period_forecasts(
    db: Connection, workspace: Workspace, sql: str
) -> AbstractContextManager[None]:
    """The forecast by period is a file of the plan in force, read only if the query names it."""
    name = f"current_{PERIOD_FORECASTS.name}"
    if name not in sql.lower():
        return nullcontext()
    folder = workspace.folder_in_force()
    if folder is None or not (path := folder / f"{PERIOD_FORECASTS.name}.parquet").exists():
        raise InputError(
            "no plan with a forecast by period is in force. `stockplan plan --force` publishes one."
        )
    return registered(db, name, pl.read_parquet(path.read_bytes()))


def _require_one_query(db: Connection, sql: str) -> None:
    """A read-only connection would still run COPY, so the kind of statement is checked too."""
    kinds = [statement.type for statement in db.extract_statements(sql)]
    if kinds != [duckdb.StatementType.SELECT]:
        raise InputError(
            "give one query that only reads, such as SELECT, FROM, DESCRIBE, SUMMARIZE or SHOW. "
            "The warehouse is changed by load, unload and plan."
        )


def _frame(result: duckdb.DuckDBPyRelation) -> pl.DataFrame:
    """The rows in Polars, with an underscore after a repeated column name."""
    distinct = len(set(result.columns)) == len(result.columns)
    if distinct and _AS_TEXT.isdisjoint(kind.id for kind in result.types):
        return pl.DataFrame(result)
    names: list[str] = []
    for name in result.columns:
        while name in names:
            name += "_"
        names.append(name)
    cells = (
        f"#{place}{'::VARCHAR' if kind.id in _AS_TEXT else ''} AS c{place}"
        for place, kind in enumerate(result.types, 1)
    )
    frame = pl.DataFrame(result.project(", ".join(cells)))
    frame.columns = names
    return frame
