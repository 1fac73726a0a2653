"""One writing process per workspace. The system frees the lock when its holder dies."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from stockplan.errors import InputError
from stockplan.settings.parse import Settings
from warehouse.errors import WarehouseError
from warehouse.system.locks import Lock
from warehouse.workspace import Workspace

OnWait = Callable[[str], None] | None
_POLL_SECONDS = 0.1


@dataclass
class _Hold:
    guard: threading.Lock = field(default_factory=threading.Lock)
    depth: int = 0
    lock: ExitStack = field(default_factory=ExitStack)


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
            hold.lock.enter_context(_acquire(workspace, on_wait))
        hold.depth += 1
    try:
        yield
    finally:
        with hold.guard:
            hold.depth -= 1
            if hold.depth == 0:
                hold.lock.close()


def _acquire(workspace: Workspace, on_wait: OnWait) -> Lock:
    workspace.create()
    try:
        lock = Lock(workspace.root / ".writer.lock")
    except OSError as error:
        raise WarehouseError(f"cannot write in {workspace.root}: {error.strerror}.") from error
    try:
        limit = _wait_seconds(workspace)
        deadline = time.monotonic() + limit
        while not lock.take():
            busy = f"stockplan process {lock.holder()} is writing to {workspace.root}"
            if time.monotonic() >= deadline:
                raise WarehouseError(
                    f"{busy}, and has not finished in {limit:g} seconds (wait_seconds)."
                )
            if on_wait is not None:
                on_wait(f"Waiting: {busy}.")
                on_wait = None
            time.sleep(_POLL_SECONDS)
    except BaseException:
        lock.close()
        raise
    lock.sign()
    return lock


def _wait_seconds(workspace: Workspace) -> float:
    try:
        settings = workspace.read_settings()
    except InputError:  # a mistake in the settings must not stand in the way of a rollback
        settings = Settings()
    return settings["wait_seconds"]
