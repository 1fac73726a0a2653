"""Where reports are found, and writing one without harm to any other file."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

from stockplan.errors import InputError
from warehouse import disk
from warehouse.workspace import Workspace

FILE_NAME = "report.html"
_MARK = b'<meta name="generator" content="stockplan '


def route(workspace: Workspace) -> str:
    """Below the API of the workspace's own Prefect server, this and a plan's id give its report."""
    return f"/stockplan/{workspace.name}/reports/"


def check_target(workspace: Workspace, path: Path) -> None:
    """Raise `InputError` unless `path` is free, or holds an earlier report. Makes nothing."""
    try:
        _check(workspace, path.resolve())
    except OSError as error:
        raise InputError(f"cannot write the report to {path}: {error.strerror}.") from None


def _check(workspace: Workspace, path: Path) -> None:
    for reserved in (workspace.published, workspace.root / "inbox"):
        if path.is_relative_to(reserved.resolve()):
            raise InputError(f"--out {path} lies in the workspace's {reserved.name} folder.")
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file, such as --out {path / FILE_NAME}")
    if path.exists() and not _may_be_replaced(path):
        raise InputError(f"{path} exists and is not a report. Name another file with --out.")
    existing = next(folder for folder in path.parents if folder.exists())
    if not existing.is_dir():
        raise InputError(f"cannot write the report to {path}: {existing} is a file.")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"there is no right to write in {existing}. Name a file with --out.")


def _may_be_replaced(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        start = file.read(500)
    return not start or _MARK in start


def write_report(workspace: Workspace, page: bytes, path: Path) -> None:
    """Write under another name first, so that a full disk spoils no earlier report."""
    check_target(workspace, path)
    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".partial-", dir=path.parent) as folder:
        draft = Path(folder, FILE_NAME)
        draft.write_bytes(page)
        disk.sync(draft)
        disk.rename(draft, path)
