"""`current`: a fixed path to one of the folders beside it, which never change.

Where links can be made, it is a relative link, and one rename moves it. Elsewhere it is a folder
of copies. Each copy is replaced in one step and `manifest.json` last, so a file is always there and
whole, and the manifest always names a whole folder. Windows never gets a link, because it cannot
replace one in one step.
"""

import errno
import json
import os
import shutil
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from uuid import uuid4

from warehouse import disk
from warehouse.system import files

# Set to 1, it asks for copies even where links work, as for a folder that Windows machines read.
NO_LINKS_VARIABLE = "STOCKPLAN_NO_LINKS"
_MANIFEST = "manifest.json"
_LINK, _COPIES = ".link-", ".copies-"


@dataclass(frozen=True)
class Switch:
    """The `current` at `path`. `key` is the entry of a manifest that holds its folder's name."""

    path: Path
    key: str

    def name(self) -> str | None:
        """The name of the folder that is shown, by the manifest."""
        name = self._manifest().get(self.key)
        return name if isinstance(name, str) else None

    def folder(self) -> Path | None:
        """The real path of the folder that is shown, in which several files can be read safely."""
        if not self.path.is_dir():
            return None
        if not self._is_link() and (name := self.name()) and (self.path.parent / name).is_dir():
            return (self.path.parent / name).resolve()
        return self.path.resolve()

    def was_interrupted(self) -> bool:
        """Whether the copies may be of two folders, until `point_at` is called again."""
        return any(self.path.parent.glob(f"{_COPIES}*"))

    def point_at(self, name: str, *, wait: bool = True) -> None:
        """Show the folder `name`. Safe to interrupt and to repeat.

        If a program keeps a copy from being replaced, this fails before it has replaced any:
        after a few seconds or, without `wait`, at once.
        """
        if link := self._new_link(name):
            if self._holds_copies():
                # No rename replaces a folder, and a user may have saved something in it.
                self.path.rename(self.path.with_name(f"former-current-{uuid4().hex[:8]}"))
            disk.rename(link, self.path)
        else:
            if wait:
                files.patiently(self._check_free)
            else:
                self._check_free()
            self._show_copies(self._copy(self.path.with_name(name)))
        for leftover in list(self.path.parent.glob(f"{_LINK}*")):
            leftover.unlink(missing_ok=True)
        for leftover in list(self.path.parent.glob(f"{_COPIES}*")):
            shutil.rmtree(leftover, ignore_errors=True)

    def _manifest(self) -> dict[str, Any]:
        with suppress(OSError, ValueError):
            if self.path.is_dir():
                content = json.loads(files.patiently((self.path / _MANIFEST).read_bytes))
                return content if isinstance(content, dict) else {}
        return {}

    def _is_link(self) -> bool:
        """Also true of a Windows junction, which `is_symlink` takes for a folder."""
        return self.path.resolve() != self.path.parent.resolve() / self.path.name

    def _holds_copies(self) -> bool:
        return self.path.is_dir() and not self._is_link()

    def _new_link(self, name: str) -> Path | None:
        if sys.platform == "win32" or os.environ.get(NO_LINKS_VARIABLE) == "1":
            return None
        link = self.path.with_name(f"{_LINK}{uuid4().hex}")
        try:
            link.symlink_to(name, target_is_directory=True)  # relative, so the workspace can move
        except NotImplementedError:
            return None
        except OSError as error:
            # File systems refuse links with many codes, so only a lack of room is told apart.
            if error.errno in (errno.ENOSPC, errno.EDQUOT):
                raise
            return None
        return link

    def _check_free(self) -> None:
        for path in self.path.iterdir() if self._holds_copies() else ():
            if files.is_pinned(path):
                raise PermissionError(f"{path} is open in another program, which must close it")

    def _copy(self, source: Path) -> Path:
        """Not hard links, through which a user who saves a file would change the original."""
        copies = self.path.with_name(f"{_COPIES}{uuid4().hex}")
        copies.mkdir()
        try:
            for path in filter(Path.is_file, source.iterdir()):
                shutil.copyfile(path, copies / path.name)
                disk.sync(copies / path.name)
            disk.sync(copies)
            disk.sync(copies.parent)
        except BaseException:
            shutil.rmtree(copies, ignore_errors=True)
            raise
        return copies

    def _show_copies(self, copies: Path) -> None:
        if not self._holds_copies():
            self.path.unlink(missing_ok=True)  # a link, or the file that an archiver made of one
            disk.rename(copies, self.path)
            return
        new = sorted(path.name for path in copies.iterdir() if path.name != _MANIFEST)
        before = self._manifest().get("files", ())
        for name in new:
            disk.rename(copies / name, self.path / name)
        for path in list(self.path.iterdir()):
            if path.name in before and path.name not in new:
                files.patiently(path.unlink)
        disk.rename(copies / _MANIFEST, self.path / _MANIFEST)
