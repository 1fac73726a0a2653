"""Files that wait in inbox/<table>/, and where they go afterwards. None is ever overwritten."""

import time
from itertools import count
from pathlib import Path

from stockplan.support.words import some
from warehouse import disk
from warehouse.errors import WarehouseError
from warehouse.store.lock import writer_lock
from warehouse.system.files import being_written
from warehouse.workspace import Workspace

# What editors, browsers, file managers and transfers leave beside the real files.
_IGNORED_STARTS = (".", "~$")
_IGNORED_ENDS = (".tmp", ".part", ".partial", ".filepart", ".crdownload", "~")
_IGNORED_NAMES = ("thumbs.db", "desktop.ini")

SETTLE_SECONDS = 2.0
# An export often creates its file first, and writes only when its query has finished.
EMPTY_SECONDS = 60.0

Stamp = tuple[int, int, int, int]


def stamp(path: Path) -> Stamp | None:
    """What changes when a file is written or replaced: its times, size and inode."""
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    return status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino


def pending(workspace: Workspace) -> list[tuple[str, Path]]:
    """(table, path) of each waiting file, oldest first, so that the newest extract wins.

    A folder that names no table is listed too: loading its files says what is wrong.
    """
    return [(path.parent.name, path) for path in _stamps(workspace)]


def misplaced(workspace: Workspace) -> str | None:
    """A sentence on files that lie directly in the inbox, where nothing names their table."""
    files = sorted(path.name for path in workspace.root.glob("inbox/*") if is_data(path))
    if not files:
        return None
    cure = "Move each into its table's folder, such as inbox/demand."
    return f"Not loaded, since they lie directly in the inbox: {some(files)}. {cure}"


class Arrivals:
    """Tells, by looking repeatedly, which waiting files are completely written."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._seen: dict[tuple[Path, Stamp], float] = {}
        self.changing = False

    def look(self) -> list[tuple[str, Path]]:
        """The part of `pending` that has stopped changing and that nobody has open for writing.

        Afterwards `changing` says whether another file is new or has just grown.
        """
        now = time.monotonic()
        self._seen = {key: self._seen.get(key, now) for key in _stamps(self._workspace).items()}
        still = [key for key, since in self._seen.items() if now - since >= SETTLE_SECONDS]
        self.changing = len(still) < len(self._seen)
        paths = [
            path
            for path, (_, changed, size, _) in still
            if size or abs(time.time() - changed / 1e9) >= EMPTY_SECONDS
        ]
        unfinished = being_written(paths)
        return [(path.parent.name, path) for path in paths if path not in unfinished]


def complete(workspace: Workspace) -> list[tuple[str, Path]]:
    """The waiting files that are completely written. If any wait, this takes `SETTLE_SECONDS`."""
    arrivals = Arrivals(workspace)
    arrivals.look()
    if arrivals.changing:
        time.sleep(SETTLE_SECONDS)
    return arrivals.look()


def archive(workspace: Workspace, table: str, path: Path) -> Path:
    """Move a loaded file to inbox/<table>/loaded/."""
    return _move(workspace, path, workspace.inbox(table) / "loaded", None)


def reject(workspace: Workspace, table: str, path: Path, reason: str) -> Path:
    """Move a bad file to inbox/<table>/rejected/, with `reason` in a text file beside it."""
    return _move(workspace, path, workspace.inbox(table) / "rejected", reason)


def _stamps(workspace: Workspace) -> dict[Path, Stamp]:
    paths = filter(_is_input, workspace.root.glob("inbox/*/*"))
    found = sorted((mark[0], path, mark) for path in paths if (mark := stamp(path)))
    return {path: mark for _, path, mark in found}


def is_data(path: Path) -> bool:
    """Whether `path` is a file, and not a hidden or temporary one."""
    name = path.name.lower()
    ignored = name.startswith(_IGNORED_STARTS) or name.endswith(_IGNORED_ENDS)
    return path.is_file() and not (ignored or name in _IGNORED_NAMES)


def _is_input(path: Path) -> bool:
    return is_data(path) and not path.parent.name.startswith(".")


def _move(workspace: Workspace, path: Path, folder: Path, reason: str | None) -> Path:
    names = (path.name if n == 1 else f"{path.stem}-{n}{path.suffix}" for n in count(1))
    with writer_lock(workspace):
        try:
            folder.mkdir(parents=True, exist_ok=True)
            target = next(folder / name for name in names if not (folder / name).exists())
            if reason is not None:
                note = target.with_name(f"{target.name}.reason.txt")
                note.write_text(f"{reason}\n", encoding="utf-8")
            disk.rename(path, target)
        except OSError as error:
            raise WarehouseError(f"cannot move {path} to {folder}: {error.strerror}.") from error
    return target
