"""Files that were dropped on a page, kept until they are loaded."""

import re
import shutil
import time
from collections.abc import AsyncIterator
from pathlib import Path
from secrets import token_hex

from stockplan.errors import InputError
from warehouse import disk
from warehouse.workspace import Workspace

# Ten years of order lines for 30,000 items fit. Larger exports belong in the inbox.
MOST_BYTES = 500 * 10**6
MOST_FILES = 20
# What was dropped and left is deleted after a day, or when all of it together is this large.
_KEPT_SECONDS, _MOST_KEPT_BYTES = 86_400, 10 * MOST_BYTES


class TooLargeError(InputError):
    """An upload or a form is beyond its limit."""


def new_batch(workspace: Workspace) -> str:
    """The name of an empty folder for files that belong together."""
    kept = 0
    for folder in sorted(_root(workspace).glob("*"), key=lambda path: -path.stat().st_mtime):
        kept += sum(path.stat().st_size for path in folder.glob("*/*"))
        if kept > _MOST_KEPT_BYTES or time.time() - folder.stat().st_mtime > _KEPT_SECONDS:
            shutil.rmtree(folder, ignore_errors=True)
    (_root(workspace) / (name := token_hex(8))).mkdir(parents=True)
    return name


def files_of(workspace: Workspace, batch: str) -> list[Path]:
    """In the order in which they came."""
    return sorted(_folder(workspace, batch).glob("*/[!.]*"))


def discard(workspace: Workspace, batch: str) -> None:
    shutil.rmtree(_folder(workspace, batch), ignore_errors=True)


async def receive(workspace: Workspace, batch: str, name: str, body: AsyncIterator[bytes]) -> None:
    """Store one file, under as much of its name as is safe on any system."""
    folder = _folder(workspace, batch)
    if (number := len(list(folder.iterdir()))) >= MOST_FILES:
        raise TooLargeError(f"drop at most {MOST_FILES} files at a time.")
    if full := disk.shortage(folder, MOST_BYTES):
        raise InputError(full)
    safe = re.sub(r"[^\w .()+-]", "_", name)[-60:].strip(". ") or "file"
    (own := folder / f"{number:02}-{token_hex(2)}").mkdir()
    try:
        with (own / ".partial").open("wb") as file:
            async for chunk in body:
                if file.tell() + len(chunk) > MOST_BYTES:
                    raise TooLargeError(
                        f"{safe} is larger than {MOST_BYTES // 10**6} MB. Put it in the "
                        "workspace's inbox instead."
                    )
                file.write(chunk)
        (own / ".partial").rename(own / safe)
    except BaseException:
        shutil.rmtree(own, ignore_errors=True)
        raise


def _folder(workspace: Workspace, batch: str) -> Path:
    if not re.fullmatch("[0-9a-f]{16}", batch) or not (_root(workspace) / batch).is_dir():
        raise InputError("these files are no longer here. They were loaded, or left for a day.")
    return _root(workspace) / batch


def _root(workspace: Workspace) -> Path:
    return workspace.root / ".workbench" / "uploads"
