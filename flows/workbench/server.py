"""The workbench on a server of its own."""

import os
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn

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
    quiet = uvicorn.Config(
        app,
        lifespan="off",
        ws="none",
        log_config=None,
        access_log=False,
        timeout_graceful_shutdown=5,
    )
    server = uvicorn.Server(quiet)
    thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
    thread.start()
    while not server.started:
        if not thread.is_alive():
            raise ServerError("the workbench did not start.")
        time.sleep(0.02)
    try:
        yield f"{origin_of(listener)}{PREFIX}/"
    finally:
        server.should_exit = True
        desk.jobs.stop()
        thread.join()
