"""Flush and replace files, and tell which ones other programs have open."""

import errno
import os
import stat
import sys
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

Result = TypeVar("Result")

# Windows refuses to replace a file that is open. Virus scanners and importers let go within this.
PATIENCE_SECONDS = 5.0
# Short, to find the gap between two reads of a program that polls.
_POLL_SECONDS = 0.01


def flush(path: Path) -> None:
    """Write a file's contents, or a folder's list of names, to the disk."""
    windows, folder = sys.platform == "win32", path.is_dir()
    if windows and folder:
        return  # Python cannot open a folder there, and NTFS keeps a journal of names
    descriptor = patiently(lambda: os.open(path, os.O_RDWR if windows else os.O_RDONLY))
    try:
        os.fsync(descriptor)
    except OSError as error:
        if not (folder and error.errno in (errno.EINVAL, errno.ENOTSUP)):  # as on some shares
            raise
    finally:
        os.close(descriptor)


def patiently(action: Callable[[], Result]) -> Result:
    """Do something to a file. On Windows, try again while another program is in the way."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while True:
        try:
            return action()
        except PermissionError:
            if sys.platform != "win32" or time.monotonic() >= deadline:
                raise
        time.sleep(_POLL_SECONDS)


def sqlite_uri(path: Path, mode: str) -> str:
    """How SQLite names an absolute path. It takes a Windows share only as part of the path."""
    uri = path.as_uri()
    return f"{uri if uri.startswith('file:///') else uri.replace('//', '////', 1)}?mode={mode}"


if sys.platform == "win32":
    import ctypes
    from ctypes import wintypes

    # From the Windows headers.
    _GENERIC_READ, _OPEN_EXISTING, _SHARING_VIOLATION = 0x80000000, 3, 32
    _SHARE_NOTHING, _SHARE_READ_AND_DELETE = 0, 0x1 | 0x4

    _kernel = ctypes.WinDLL("kernel32", use_last_error=True)
    _kernel.CreateFileW.restype = wintypes.HANDLE

    def _conflicts(path: Path, sharing: int) -> bool:
        """Whether a program uses the file in a way that `sharing` does not allow."""
        access = wintypes.DWORD(_GENERIC_READ)
        handle = _kernel.CreateFileW(str(path), access, sharing, None, _OPEN_EXISTING, 0, None)
        if handle == wintypes.HANDLE(-1).value:
            return ctypes.get_last_error() == _SHARING_VIOLATION
        _kernel.CloseHandle(wintypes.HANDLE(handle))
        return False

    def being_written(paths: Collection[Path]) -> set[Path]:
        """Those that any program has open for writing."""
        return {path for path in paths if _conflicts(path, _SHARE_READ_AND_DELETE)}

    def is_pinned(path: Path) -> bool:
        """Whether a program has the file open, so that it cannot be replaced."""
        return _conflicts(path, _SHARE_NOTHING)

    def says_in_use(message: str) -> bool:
        """Whether `message` quotes the system, in its language, on a file that is open."""
        return ctypes.FormatError(_SHARING_VIOLATION).strip() in message

else:

    def being_written(paths: Collection[Path]) -> set[Path]:
        """As far as /proc shows it: on Linux, for this user's processes on this machine."""
        targets = {os.path.realpath(path): path for path in paths}
        found = set()
        for folder in Path("/proc").glob("[0-9]*") if paths else ():
            with suppress(OSError):  # another user's process, or one that has just ended
                for link in (folder / "fd").iterdir():
                    with suppress(OSError):
                        path = targets.get(str(link.readlink()))
                        if path and link.lstat().st_mode & stat.S_IWUSR:
                            found.add(path)
        return found

    def is_pinned(path: Path) -> bool:
        """An open file can be replaced here."""
        return False

    def says_in_use(message: str) -> bool:
        """An open file stops no other program from opening it here."""
        return False
