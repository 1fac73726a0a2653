"""Make changes to files survive a power cut, and notice a disk that fills up."""

import shutil
from pathlib import Path

from warehouse.system import files

# Free bytes that a plan of a million items needs, and that even the run history alone does.
NEARLY_FULL, FULL = 2 * 10**9, 20 * 10**6


def sync(path: Path) -> None:
    """Flush a file's contents, or a folder's list of names, to the disk."""
    files.flush(path)


def rename(source: Path, target: Path) -> None:
    """Give `source` the name `target` in one step, durably."""
    files.patiently(lambda: source.replace(target))
    sync(target.parent)


def shortage(folder: Path, least: int = NEARLY_FULL) -> str | None:
    """A sentence on the folder's disk, if fewer bytes than `least` are free."""
    existing = next(path for path in (folder, *folder.parents) if path.exists())
    total, _, free = shutil.disk_usage(existing)
    # A small disk is not nearly full while most of it is free.
    if free >= min(least, total // 10):
        return None
    state = "full" if free < FULL else "nearly full"
    return f"The disk that holds {folder} is {state}: {free / 10**6:,.0f} MB are free. Make room."
