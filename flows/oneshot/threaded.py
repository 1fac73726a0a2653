"""A web server in a thread of this process."""

import socket
import threading
import time
from typing import Any

import uvicorn
from starlette.types import ASGIApp


def start(
    app: ASGIApp, listener: socket.socket, **options: Any
) -> tuple[uvicorn.Server, threading.Thread]:
    """Wait until the server has started or died; its `started` says which."""
    config = uvicorn.Config(
        app, log_config=None, access_log=False, timeout_graceful_shutdown=5, **options
    )
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
    thread.start()
    while not server.started and thread.is_alive():
        time.sleep(0.02)
    return server, thread
