"""Files that wait in inbox/<table>/, and where they go afterwards. None is ever overwritten."""

from itertools import count
from pathlib import Path

from warehouse import disk
from warehouse.errors import WarehouseError
from warehouse.store.lock import writer_lock
from warehouse.workspace import Workspace

# What editors, browsers, file managers and transfers leave beside the real files.
_IGNORED_STARTS = (".", "~$")
_IGNORED_ENDS = (".tmp", ".part", ".partial", ".filepart", ".crdownload", "~")
_IGNORED_NAMES = ("thumbs.db", "desktop.ini")


def pending(workspace: Workspace) -> list[tuple[str, Path]]:
    """(table, path) of each waiting file, oldest first, so that the newest extract wins.

    A folder that names no table is listed too: loading its files says what is wrong.
    """
    paths = [path for path in workspace.root.glob("inbox/*/*") if _is_input(path)]
    paths.sort(key=lambda path: (path.stat().st_mtime_ns, path))
    return [(path.parent.name, path) for path in paths]


def archive(workspace: Workspace, table: str, path: Path) -> Path:
    """Move a loaded file to inbox/<table>/loaded/."""
    return _move(workspace, path, workspace.inbox(table) / "loaded", None)


def reject(workspace: Workspace, table: str, path: Path, reason: str) -> Path:
    """Move a bad file to inbox/<table>/rejected/, with `reason` in a text file beside it."""
    return _move(workspace, path, workspace.inbox(table) / "rejected", reason)


def _is_input(path: Path) -> bool:
    name = path.name.lower()
    ignored = name.startswith(_IGNORED_STARTS) or name.endswith(_IGNORED_ENDS)
    hidden_folder = path.parent.name.startswith(".")
    return path.is_file() and not (ignored or hidden_folder or name in _IGNORED_NAMES)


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
