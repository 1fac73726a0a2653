"""Which exceptions somebody has marked as seen.

A mark shapes no plan and must not wait for a replan, so it is a small file of its own. Two people's
marks therefore never meet.
"""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import polars as pl

from flows.workbench.change import digest
from warehouse.publish.outside import write_file
from warehouse.workspace import Workspace

col = pl.col
_KEY = ("item", "location", "group", "kind", "wording")
# The figures in a message move with every plan. They are news once the money at stake has moved by
# more than this share.
_NEWS = 0.25
_WORDING = col("message").str.replace_all(r"\d[\d,.]*", "#").alias("wording")
_SCHEMA = dict.fromkeys((*_KEY, "seen_by"), pl.String) | {"seen_value": pl.Float64}


def with_seen(exceptions: pl.DataFrame, workspace: Workspace) -> pl.DataFrame:
    """Add `number`, each row's place, and `seen_by` for those that are as they were when seen."""
    marks = []
    for path in _folder(workspace).glob("*.json"):
        with suppress(OSError, ValueError):  # taken back meanwhile
            marks.append(json.loads(path.read_bytes()))
    rows = exceptions.with_row_index("number")
    if not marks:
        return rows.with_columns(seen_by=pl.lit(None, pl.String))
    seen = pl.DataFrame(marks, _SCHEMA)
    near = rows.join(seen, _KEY[:-1], "semi", nulls_equal=True).with_columns(_WORDING)
    moved = (col("value_at_stake").fill_null(0) - col("seen_value")).abs()
    same = near.join(seen, _KEY, nulls_equal=True).filter(moved <= _NEWS * col("seen_value").abs())
    return rows.join(same.select("number", "seen_by"), "number", "left", maintain_order="left")


def mark(workspace: Workspace, exception: pl.DataFrame, by: str | None) -> None:
    """Mark the one row as seen by somebody or, with None, take that back."""
    key: dict[str, Any] = exception.with_columns(_WORDING).select(_KEY).row(0, named=True)
    path = _folder(workspace) / f"{digest(key)}.json"
    if by is None:
        path.unlink(missing_ok=True)
    else:
        seen = {"seen_by": by, "seen_value": exception["value_at_stake"][0] or 0.0}
        write_file(path, json.dumps(key | seen).encode())


def _folder(workspace: Workspace) -> Path:
    return workspace.root / ".workbench" / "seen"
