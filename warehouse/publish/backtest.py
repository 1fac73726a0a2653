"""Write a backtest's files into a folder of the user's choice."""

import os
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

from stockplan.backtesting import Backtest
from stockplan.errors import InputError
from warehouse import disk
from warehouse.publish.spreadsheet import spreadsheet_csv
from warehouse.workspace import Workspace

CHART = "curve.svg"
_TABLES = ("levels", "summary", "curve")
_FILES = (*(f"{name}.{kind}" for name in _TABLES for kind in ("parquet", "csv")), CHART)
# Lists the files that a backtest wrote, which are the only ones that the next may replace.
_MARKER = ".stockplan-backtest"


def check_folder(workspace: Workspace, folder: Path) -> None:
    """Raise `InputError` unless the files can go into `folder` without harm. Makes nothing."""
    try:
        _check(workspace, folder.resolve())
    except OSError as error:
        raise InputError(f"cannot use --out {folder}: {error.strerror}.") from None


def _check(workspace: Workspace, folder: Path) -> None:
    for reserved in (workspace.published, workspace.root / "inbox"):
        if folder.is_relative_to(reserved.resolve()):
            raise InputError(f"--out {folder} lies in the workspace's {reserved.name} folder.")
    existing = next(path for path in (folder, *folder.parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"--out must be a folder, but {existing} is a file.")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"cannot use --out {folder}: there is no right to write in {existing}.")
    marker = folder / _MARKER
    ours = marker.read_text(errors="replace").split() if marker.exists() else []
    for name in _FILES:
        if (folder / name).is_dir() or (os.path.lexists(folder / name) and name not in ours):
            raise InputError(
                f"--out {folder} holds a {name} that no backtest wrote. Move it away, or choose "
                "another folder."
            )


def write_backtest(workspace: Workspace, backtest: Backtest, chart: str, folder: Path) -> None:
    """Write all files under other names first, so that a full disk spoils no earlier result."""
    check_folder(workspace, folder)
    folder.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".partial-", dir=folder) as name:
        draft = Path(name)
        (draft / _MARKER).write_text("\n".join([*_FILES, ""]))
        (draft / CHART).write_text(chart, encoding="utf-8")
        for table in _TABLES:
            rows, parquet = getattr(backtest, table), BytesIO()
            rows.write_parquet(parquet)
            (draft / f"{table}.parquet").write_bytes(parquet.getbuffer())
            (draft / f"{table}.csv").write_bytes(spreadsheet_csv(rows))
        for file in (_MARKER, *_FILES):
            disk.sync(draft / file)
            disk.rename(draft / file, folder / file)
