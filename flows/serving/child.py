"""The process that picks up scheduled runs, and starts one more process for each.

It has a process group of its own. So Ctrl-C reaches only `serve`, which then stops it in order.
"""

import asyncio
import ctypes
import os
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING
from uuid import UUID

from flows.oneshot.server import ServerError
from warehouse.workspace import Workspace

if TYPE_CHECKING:
    from flows.serving.deployments import Deployments

_STOP_SECONDS = 20
_PR_SET_PDEATHSIG = 1


@dataclass
class Child:
    """The running process, as `serve` sees it."""

    process: subprocess.Popen[bytes]
    answer: int

    def wait_until_ready(self) -> "Deployments":
        """Wait until it has registered the deployments."""
        from flows.serving.deployments import Deployments

        if not (ids := os.read(self.answer, 100).decode().split()):
            self.process.wait()
            self.check()
        return Deployments(*map(UUID, ids))

    def check(self) -> None:
        """Fail if it has ended, so that a service manager notices."""
        if (status := self.process.poll()) is not None:
            raise ServerError(f"the process that runs the flows has ended (status {status}).")


@contextmanager
def running_flows(workspace: Workspace) -> Iterator[Child]:
    """Start the child, from the main thread. On leaving, a run in progress is cancelled."""
    answer, telling = os.pipe()
    # -P keeps the working folder out of the import path.
    words = ["-P", "-m", __name__, str(workspace.root), str(os.getpid()), str(telling)]
    process = subprocess.Popen(
        [sys.executable, *words],
        stdin=subprocess.DEVNULL,
        pass_fds=[telling],
        start_new_session=True,
    )
    os.close(telling)
    try:
        yield Child(process, answer)
    finally:
        try:
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(_STOP_SECONDS)
        finally:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
            os.close(answer)


def _die_with(parent: int) -> None:
    """Have Linux kill this process when its parent ends, even by kill -9."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
        if os.getppid() != parent:
            os._exit(1)


async def _run(workspace: Workspace, telling: int) -> None:
    from prefect.runner import Runner

    from flows.serving.deployments import register

    # One run at a time, as there is one writer. A limit on the deployment would stay taken for
    # minutes after a kill.
    runner = Runner(name="stockplan", query_seconds=2, prefetch_seconds=0, limit=1)
    ids = await register(runner, workspace)
    os.write(telling, " ".join(map(str, ids)).encode())
    os.close(telling)
    await runner.start()


if __name__ == "__main__":
    _die_with(int(sys.argv[2]))
    asyncio.run(_run(Workspace(Path(sys.argv[1])), int(sys.argv[3])))
elif __name__ == "__mp_main__":  # the name under which each flow's process imports this module
    _die_with(os.getpgrp())
