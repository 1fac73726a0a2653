"""Write a file that a user has named."""

from pathlib import Path
from uuid import uuid4

from stockplan.errors import InputError
from warehouse import disk
from warehouse.workspace import Workspace


def check_target(workspace: Workspace, path: Path, suffixes: tuple[str, ...]) -> Path:
    """The real path, if a file of one of these kinds may be written there."""
    target = path.expanduser().resolve()
    if target.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file.")
    if target.suffix.lower() not in suffixes:
        raise InputError(f"the name {path} must end in {' or '.join(suffixes)}.")
    for folder, why in (
        (workspace.published, "a published plan is never changed"),
        (workspace.root / "inbox", "files in the inbox are loaded"),
    ):
        if target.is_relative_to(folder.resolve()):
            raise InputError(f"cannot write {path}: {why}. Name a file elsewhere.")
    return target


def write_file(target: Path, data: bytes) -> None:
    """Replace `target` in one step, so that no importer reads half a file."""
    draft = target.with_name(f".{uuid4().hex}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(data)
            disk.sync(draft)
            disk.rename(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise OSError(f"cannot write {target}: {error.strerror}.") from error
