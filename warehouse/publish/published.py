"""Read a plan from its folder. That needs no lock, so it works while a replan runs."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import Any

import polars as pl

from stockplan.errors import InputError
from stockplan.result import Details, Plan
from stockplan.schema.frames import complete
from stockplan.schema.outputs import OUTPUT_TABLES, PERIOD_FORECASTS
from warehouse.errors import WarehouseError
from warehouse.workspace import Workspace


@dataclass(frozen=True)
class Published:
    """A plan with its details, and the contents of its manifest.json."""

    plan: Plan
    manifest: dict[str, Any]
    folder: Path


def read_manifest(workspace: Workspace, plan_id: str) -> dict[str, Any]:
    """The manifest of a plan whose files are known to be whole."""
    return json.loads((_folder(workspace, plan_id) / "manifest.json").read_bytes())


def read_published(workspace: Workspace, plan_id: str | None = None) -> Published:
    """By default the plan in force. A file that was changed since is an error."""
    folder = _folder(workspace, plan_id)
    try:
        manifest = json.loads((folder / "manifest.json").read_bytes())
        digests = manifest["files"]
    except (ValueError, KeyError, TypeError):
        raise WarehouseError(f"{folder / 'manifest.json'} is damaged. {_CURE}") from None

    by_period = f"{PERIOD_FORECASTS.name}.parquet" in digests
    periods = partial(_periods, folder, digests) if by_period else None
    return Published(_plan(manifest, partial(_table, folder, digests), periods), manifest, folder)


def read_items(workspace: Workspace, plan_id: str, items: Sequence[str]) -> Plan:
    """A plan with only the rows of these items, in a time that hardly grows with its size.

    Its files are not checked, as that would read them whole.
    """
    folder, manifest = workspace.published / plan_id, read_manifest(workspace, plan_id)

    def table(name: str) -> pl.DataFrame:
        rows = pl.scan_parquet(folder / f"{name}.parquet", glob=False)
        if name in ("groups", "suppliers", "curves"):
            return rows.collect()
        return rows.filter(pl.any_horizontal(pl.col("item") == item for item in items)).collect()

    by_period = f"{PERIOD_FORECASTS.name}.parquet" in manifest["files"]
    periods = [table(PERIOD_FORECASTS.name)] if by_period else []
    return _plan(manifest, table, periods.copy if by_period else None)


def _plan(
    manifest: dict[str, Any],
    table: Callable[[str], pl.DataFrame],
    periods: Callable[[], Iterable[pl.DataFrame]] | None,
) -> Plan:
    detailed = "details.parquet" in manifest["files"]
    return Plan(
        plan_id=manifest["plan_id"],
        as_of=manifest["as_of"] and date.fromisoformat(manifest["as_of"]),
        period=manifest["period"],
        assumptions=tuple(manifest["assumptions"]),
        details=Details(table("details"), table("curves")) if detailed else None,
        period_pieces=periods,
        **{name: complete(columns, table(name)) for name, columns in OUTPUT_TABLES.items()},
    )


_CURE = "`stockplan plan --force` publishes a new plan."


def _table(folder: Path, digests: dict[str, str], name: str) -> pl.DataFrame:
    path = folder / f"{name}.parquet"
    data = path.read_bytes()
    if sha256(data).hexdigest() != digests[path.name]:
        raise WarehouseError(f"{path} was changed after it was published. {_CURE}")
    return pl.read_parquet(data)


def _periods(folder: Path, digests: dict[str, str]) -> Iterator[pl.DataFrame]:
    yield _table(folder, digests, PERIOD_FORECASTS.name)


def _folder(workspace: Workspace, plan_id: str | None) -> Path:
    if plan_id in (None, "current"):
        if (in_force := workspace.folder_in_force()) is None:
            held = any(workspace.published.glob("[!.]*/"))
            cure = (
                "See `stockplan plans` for the one that is held" if held else "Run `stockplan plan`"
            )
            raise InputError(f"there is no plan in {workspace.root} yet. {cure}.")
        return in_force
    for folder in workspace.published.glob("[!.]*/"):
        if folder.name == plan_id:
            return folder
    raise InputError(f"there is no plan '{plan_id}'. `stockplan plans` lists them.")
