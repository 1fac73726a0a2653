"""A child process that can be asked to stop, and that never outlives its parent.

Windows has no signal that asks a process to stop, and only Linux one that tells of a parent's
death. So on every system the child watches for both, in a thread.
"""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

# Names the parent. On Windows the system names a virtual environment's launcher instead.
_PARENT_VARIABLE = "STOCKPLAN_PARENT_PROCESS"
# An orphan has no time to do much, and looking costs next to nothing.
_WATCH_SECONDS = 0.1


@contextmanager
def supervised(
    command: Sequence[str], stop_file: Path, grace_seconds: float
) -> Iterator[subprocess.Popen[bytes]]:
    """Start a child that calls `follow_parent(stop_file)`, out of reach of Ctrl-C.

    On leaving it is asked to stop. After `grace_seconds` it is killed, with all that it started.
    """
    stop_file.unlink(missing_ok=True)
    flags = 0
    if sys.platform == "win32":
        flags = subprocess.CREATE_NEW_PROCESS_GROUP
    process = subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        env=os.environ | {_PARENT_VARIABLE: str(os.getpid())},
        start_new_session=sys.platform != "win32",
        creationflags=flags,
    )
    try:
        yield process
    finally:
        family = _descendants(process.pid) if process.poll() is None else []
        try:
            with suppress(OSError, subprocess.TimeoutExpired):
                stop_file.touch()
                process.wait(grace_seconds)
        finally:
            if process.poll() is None:
                family += _descendants(process.pid)
                process.kill()
            _kill(family)
            process.wait()
            stop_file.unlink(missing_ok=True)


def follow_parent(stop_file: Path | None = None) -> None:
    """End this process and its children when its parent ends, even by `kill -9`.

    It gets SIGTERM when `stop_file` appears. Its own children may call this too, to follow it.
    """
    parent = int(os.environ[_PARENT_VARIABLE])
    os.environ[_PARENT_VARIABLE] = str(os.getpid())
    threading.Thread(target=_watch, args=(parent, stop_file), daemon=True).start()


def _watch(parent_id: int, stop_file: Path | None) -> None:
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(parent_id)
        while _is_alive(parent):
            if stop_file and os.path.exists(stop_file):  # noqa: PTH110 (Path may raise)
                stop_file = None
                _terminate_self()
            time.sleep(_WATCH_SECONDS)
    _kill(_descendants(os.getpid()))
    os._exit(1)


def _is_alive(process: psutil.Process) -> bool:
    # Windows has no zombies, and asking for a status there lists every process.
    return process.is_running() and (
        sys.platform == "win32" or process.status() != psutil.STATUS_ZOMBIE
    )


def _terminate_self() -> None:
    if sys.platform == "win32":
        signal.raise_signal(signal.SIGTERM)  # `os.kill` would pass over the handler
    else:
        os.kill(os.getpid(), signal.SIGTERM)  # `raise_signal` would not wake the main thread


def _descendants(process_id: int) -> list[psutil.Process]:
    with suppress(psutil.Error):
        return psutil.Process(process_id).children(recursive=True)
    return []


def _kill(processes: list[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):  # it has ended, and psutil spares one that took over its id
            process.kill()
