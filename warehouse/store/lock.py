"""One writing process per workspace. The system frees the lock when its holder dies."""

import fcntl
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from stockplan.errors import InputError
from stockplan.settings.parse import Settings
from warehouse.errors import WarehouseError
from warehouse.workspace import Workspace

OnWait = Callable[[str], None] | None
_POLL_SECONDS = 0.1


@dataclass
class _Hold:
    guard: threading.Lock = field(default_factory=threading.Lock)
    depth: int = 0
    descriptor: int = -1


_holds: dict[Path, _Hold] = {}


@contextmanager
def writer_lock(workspace: Workspace, on_wait: OnWait = None) -> Iterator[None]:
    """Keep other processes from writing. Any thread of this process may enter again.

    If another process is writing, `on_wait` is told so once, and the wait ends in a
    `WarehouseError` after the workspace's `wait_seconds`.
    """
    hold = _holds.setdefault(workspace.root.resolve(), _Hold())
    with hold.guard:
        if hold.depth == 0:
            hold.descriptor = _acquire(workspace, on_wait)
        hold.depth += 1
    try:
        yield
    finally:
        with hold.guard:
            hold.depth -= 1
            if hold.depth == 0:
                # Closing alone would leave the lock with any child forked in the meantime.
                fcntl.flock(hold.descriptor, fcntl.LOCK_UN)
                os.close(hold.descriptor)


def _acquire(workspace: Workspace, on_wait: OnWait) -> int:
    workspace.create()
    try:
        descriptor = os.open(workspace.root / ".writer.lock", os.O_RDWR | os.O_CREAT, 0o666)
    except OSError as error:
        raise WarehouseError(f"cannot write in {workspace.root}: {error.strerror}.") from error
    try:
        limit = _wait_seconds(workspace)
        deadline = time.monotonic() + limit
        while not _try_lock(descriptor):
            holder = os.pread(descriptor, 20, 0).decode(errors="replace").strip() or "unknown"
            busy = f"stockplan process {holder} is writing to {workspace.root}"
            if time.monotonic() >= deadline:
                raise WarehouseError(
                    f"{busy}, and has not finished in {limit:g} seconds (wait_seconds)."
                )
            if on_wait is not None:
                on_wait(f"Waiting: {busy}.")
                on_wait = None
            time.sleep(_POLL_SECONDS)
    except BaseException:
        os.close(descriptor)
        raise
    with suppress(OSError):  # the id only serves the message above
        os.pwrite(descriptor, f"{os.getpid():<20}".encode(), 0)
    return descriptor


def _wait_seconds(workspace: Workspace) -> float:
    try:
        settings = workspace.read_settings()
    except InputError:  # a mistake in the settings must not stand in the way of a rollback
        settings = Settings()
    return settings["wait_seconds"]


def _try_lock(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
