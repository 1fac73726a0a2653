"""The workbench on a server of its own."""

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager

from flows.oneshot import threaded
from flows.oneshot.gate import gated
from flows.oneshot.server import ServerError
from flows.serving.listener import PASSWORD, origin_of
from flows.workbench import PREFIX
from flows.workbench.app import with_workbench
from flows.workbench.desk import Desk


@contextmanager
def serving(desk: Desk, listener: socket.socket) -> Iterator[str]:
    """Serve in a thread, and give the address. On leaving, running work is interrupted."""
    app = gated(with_workbench(desk, os.environ.get(PASSWORD) or None), listener, desk.workspace)
    server, thread = threaded.start(app, listener, lifespan="off", ws="none")
    if not server.started:
        raise ServerError("the workbench did not start.")
    try:
        yield f"{origin_of(listener)}{PREFIX}/"
    finally:
        server.should_exit = True
        desk.jobs.stop()
        thread.join()
