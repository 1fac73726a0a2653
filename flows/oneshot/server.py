"""A Prefect API for the length of one command: the user's server, or one inside this process."""

import gc
import os
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from flows.oneshot import environment
from flows.oneshot.history import database_ready
from warehouse.workspace import Workspace

HOME_NAME = ".prefect"


class ServerError(RuntimeError):
    """Prefect's server cannot be started or reached. The message is meant for the user."""


@contextmanager
def prefect_api(workspace: Workspace, verbose: bool = False) -> Iterator[None]:
    """Let flows run. Once in a process, before Prefect is imported, with the writer lock held.

    The working folder changes meanwhile, because Prefect takes settings from any .env,
    prefect.toml or pyproject.toml in it. Paths must be absolute.
    """
    home = workspace.root / HOME_NAME
    home.mkdir(parents=True, exist_ok=True)
    address = os.environ.get("PREFECT_API_URL")
    with chdir(home), _joined(home, address, verbose) if address else _private(home, verbose):
        try:
            yield
        finally:
            _send_what_is_queued()


@contextmanager
def _joined(home: Path, address: str, verbose: bool) -> Iterator[None]:
    environment.set_common(home, verbose)
    with _collector_paused():
        from prefect import get_client

        try:
            with get_client(sync_client=True) as client:
                client.hello()
        except Exception as error:
            status = getattr(getattr(error, "response", None), "status_code", None)
            host = urlsplit(address).netloc.rpartition("@")[2] or address
            raise ServerError(
                f"the Prefect server at {host}, named by PREFECT_API_URL, cannot be used "
                f"({f'HTTP {status}' if status else error}). Check it and its credentials, or "
                "unset the variable to run without it."
            ) from error
    yield


@contextmanager
def _private(home: Path, verbose: bool) -> Iterator[None]:
    with socket.create_server((environment.LOOPBACK, 0)) as listener:
        environment.use_private_server(home, listener.getsockname()[1])
        environment.set_common(home, verbose)
        with _collector_paused(), database_ready(home):
            import uvicorn
            from prefect.server.api.server import create_app

            app = create_app(ephemeral=True)
            server = uvicorn.Server(uvicorn.Config(app, lifespan="on", log_config=None))
            thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
            thread.start()
            while not server.started:
                if not thread.is_alive():
                    raise ServerError(
                        "Prefect's server did not start; --verbose shows why. If its run history "
                        f"in {home} is damaged, move that folder away: it holds no data or plans."
                    )
                time.sleep(0.02)
        try:
            yield
        finally:
            server.should_exit = True
            thread.join()


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Prefect's imports make millions of lasting objects, and collecting among them is slow."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _send_what_is_queued() -> None:
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    EventsWorker.drain_all()
    APILogWorker.drain_all()
