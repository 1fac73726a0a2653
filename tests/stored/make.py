"""Make the generated workspace that stands for the current storage format.

python tests/stored/make.py format-1

An archive is made once, when its format is released. Every later release must open it.
"""

import json
import sys
import tarfile
import tomllib
from contextlib import chdir
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import numpy as np
import polars as pl

from stockplan.planning.details import plan_with_details
from stockplan.sample import departments, hire, vans
from stockplan.settings.parse import parse_settings
from warehouse.ingest import load_files
from warehouse.publish import publish
from warehouse.store.loads import read_inputs, unload
from warehouse.workspace import Workspace

PARTS = (departments, vans, hire)
SETTINGS = "max_change = 10\n" + "\n".join(part.SETTINGS for part in PARTS)
SMALL_TABLES = {
    "receipts": "item,ordered,received\nIM-00001,2025-09-01,2025-10-15\n",
    "overrides": "item,reorder_point,reason\nMP-00001,4,agreed\n",
    "factors": "date,factor,value\n2025-09-01,price,3\n",
    "bom": "parent,component,quantity\nMP-00001,MP-00002,2\n",
}


def contents(database):
    """Every view as sorted rows of text."""
    with duckdb.connect(database, read_only=True) as db:
        names = db.sql("SELECT view_name FROM duckdb_views WHERE schema_name = 'main'").fetchall()
        return {
            name: pl.DataFrame(db.sql(f"SELECT COLUMNS(*)::VARCHAR FROM {name}")).to_dict(
                as_series=False
            )
            for (name,) in names
        }


def build(workspace):
    parts = [part.tables(np.random.default_rng(1)) for part in PARTS]
    files = []
    for name in dict.fromkeys(name for part in parts for name in part):
        rows = pl.concat([part[name] for part in parts if name in part], how="diagonal_relaxed")
        if name not in ("jobs", "substitutes"):
            rows = rows.filter(pl.col("item").str.contains(r"^VN|^HI|0[12]$"))
        rows.write_csv(f"{name}.csv")
        files.append((name, Path(f"{name}.csv")))
    for name, text in SMALL_TABLES.items():
        Path(f"{name}.csv").write_text(text)
        files.append((name, Path(f"{name}.csv")))
    settings = parse_settings(tomllib.loads(SETTINGS))
    loads = load_files(workspace, files, settings)
    workspace.settings_file.write_text(SETTINGS)
    for plan_id in ("first", "second"):
        inputs = read_inputs(workspace)
        plan = plan_with_details(inputs.tables, settings, None)
        parameters = plan.parameters.with_columns(plan_id=pl.lit(plan_id))
        plan = replace(plan, plan_id=plan_id, parameters=parameters)
        publish(workspace, plan, settings=settings, load_ids=inputs.load_ids, flow_run_id=None)
        if plan_id == "first":
            unload(workspace, next(load.load_id for load in loads if load.table == "overrides"))
    (workspace.root / "views.json").write_text(json.dumps(contents(workspace.database)))


if __name__ == "__main__":
    target = Path(__file__).with_name(f"{sys.argv[1]}.tar.xz").absolute()
    with TemporaryDirectory() as folder, chdir(folder):
        build(Workspace(Path(folder, "workspace")))
        with tarfile.open(target, "x:xz") as archive:
            archive.add("workspace")
