"""Locks on files, which the system frees when their holder dies.

They are `flock` on Linux and macOS, as in every release, and `LockFileEx` on Windows. The holder
can leave a note in the file for those who find it locked.
"""

import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Self

from filelock import lock_descriptor, unlock_descriptor

# Windows lets nobody else read the first byte, which it locks. So a note starts with a blank.
_UNREADABLE_BYTES = 1 if sys.platform == "win32" else 0


class Lock:
    """An open lock file, which is created with `permissions` if it is missing."""

    def __init__(self, path: Path, permissions: int = 0o666) -> None:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, permissions)
        self._file = os.fdopen(descriptor, "r+b", buffering=0)
        self._held = False

    def take(self) -> bool:
        """Take the lock unless another has it. This never waits."""
        self._held = self._held or lock_descriptor(self._file.fileno(), blocking=False)
        return self._held

    def leave_note(self, text: str) -> None:
        self._file.seek(0)
        self._file.truncate(self._file.write(f" {text}".encode()))

    def sign(self) -> None:
        """Leave this process's id as the note. It only serves messages, so a full disk is fine."""
        with suppress(OSError):
            self.leave_note(str(os.getpid()))

    def holder(self) -> str:
        """The id of the process that has signed."""
        self._file.seek(_UNREADABLE_BYTES)
        return self._file.read().decode(errors="replace").strip() or "unknown"

    def close(self) -> None:
        with self._file:
            if self._held:
                self._held = False
                # Closing alone would leave the lock with any child forked in the meantime.
                unlock_descriptor(self._file.fileno())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def note_if_held(path: Path) -> str | None:
    """The note of the lock's holder. None if the file is missing, or nobody holds it.

    Asking takes a free lock for a moment, so those who ask or take must do so in turn.
    """
    # NFS locks only a file that is open for writing, but another user's may be read-only.
    mode = "r+b" if os.access(path, os.W_OK) else "rb"
    with suppress(FileNotFoundError), path.open(mode, buffering=0) as file:
        if not lock_descriptor(file.fileno(), blocking=False):
            file.seek(_UNREADABLE_BYTES)
            return file.read().decode(errors="replace").strip()
        unlock_descriptor(file.fileno())
    return None
