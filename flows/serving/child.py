"""The process that picks up scheduled runs, and starts one more process for each.

Ctrl-C reaches only `serve`, which then stops it in order.
"""

import asyncio
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING
from uuid import UUID

from flows.oneshot.server import HOME_NAME, ServerError
from warehouse import disk
from warehouse.system import files, processes
from warehouse.workspace import Workspace

if TYPE_CHECKING:
    from flows.serving.deployments import Deployments

_STOP_SECONDS = 20
_POLL_SECONDS = 0.05
# In the folder of the run history: the child's deployments, and the request that it stop.
_READY, _STOP = "runner.ready", "runner.stop"


@dataclass
class Child:
    """The running process, as `serve` sees it."""

    process: subprocess.Popen[bytes]
    answer: Path

    def wait_until_ready(self) -> "Deployments":
        """Wait until it has registered the deployments."""
        from flows.serving.deployments import Deployments

        while not self.answer.exists():
            self.check()
            time.sleep(_POLL_SECONDS)
        ids = files.patiently(self.answer.read_bytes).decode().split()
        return Deployments(*map(UUID, ids))

    def check(self) -> None:
        """Fail if it has ended, so that a service manager notices."""
        if (status := self.process.poll()) is not None:
            raise ServerError(f"the process that runs the flows has ended (status {status}).")


@contextmanager
def running_flows(workspace: Workspace) -> Iterator[Child]:
    """Start the child. On leaving, a run in progress is cancelled."""
    home = workspace.root / HOME_NAME
    (home / _READY).unlink(missing_ok=True)
    # -P keeps the working folder out of the import path.
    command = [sys.executable, "-P", "-m", __name__, str(workspace.root)]
    with processes.supervised(command, home / _STOP, _STOP_SECONDS) as process:
        yield Child(process, home / _READY)


async def _run(workspace: Workspace) -> None:
    from prefect.runner import Runner

    from flows.serving.deployments import register

    # One run at a time, as there is one writer. A limit on the deployment would stay taken for
    # minutes after a kill.
    runner = Runner(name="stockplan", query_seconds=2, prefetch_seconds=0, limit=1)
    ids = await register(runner, workspace)
    draft = workspace.root / HOME_NAME / f"{_READY}.partial"
    draft.write_bytes(" ".join(map(str, ids)).encode())
    disk.rename(draft, draft.with_name(_READY))
    await runner.start()


if __name__ == "__main__":
    processes.follow_parent(Path(sys.argv[1], HOME_NAME, _STOP))
    asyncio.run(_run(Workspace(Path(sys.argv[1]))))
elif __name__ == "__mp_main__":  # the name under which each flow's process imports this module
    processes.follow_parent()
