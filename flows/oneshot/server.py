"""A Prefect API for the length of one command: a running server, or one inside this process."""

import gc
import os
import socket
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, chdir, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from flows.oneshot import address, environment
from flows.oneshot.history import database_ready
from warehouse import disk
from warehouse.workspace import Workspace

if TYPE_CHECKING:
    from starlette.types import ASGIApp

HOME_NAME = ".prefect"


class ServerError(RuntimeError):
    """Prefect's server cannot be started or reached. The message is meant for the user."""


@contextmanager
def prefect_api(workspace: Workspace, verbose: bool = False) -> Iterator[None]:
    """Let flows run. Once in a process, before Prefect is imported, with the writer lock held.

    The working folder changes meanwhile. Paths must be absolute.
    """
    served = address.find(workspace)
    with at_home(workspace) as home, _server(workspace, home, served, verbose):
        from prefect import get_client, tags

        from flows import runs

        with get_client(sync_client=True) as client:
            dead = runs.unfinished(client, workspace, served_too=not served)
            runs.mark_crashed(client, dead, workspace)
        with tags(*runs.command_tags(workspace)):
            yield


@contextmanager
def at_home(workspace: Workspace) -> Iterator[Path]:
    """Work in the folder of the run history, which holds nothing of the user's.

    Prefect takes settings from any .env, prefect.toml or pyproject.toml in the working folder,
    and imports from it before anywhere else.
    """
    home = workspace.root / HOME_NAME
    home.mkdir(parents=True, exist_ok=True)
    with chdir(home):
        yield home


@contextmanager
def joined(home: Path, verbose: bool, named_by: str = "PREFECT_API_URL") -> Iterator[None]:
    """Use the server that the environment names."""
    environment.set_common(home, verbose)
    with _collector_paused():
        from prefect import get_client

        try:
            with get_client(sync_client=True) as client:
                client.hello()
        except Exception as error:
            status = getattr(getattr(error, "response", None), "status_code", None)
            url = os.environ["PREFECT_API_URL"]
            host = urlsplit(url).netloc.rpartition("@")[2] or url
            raise ServerError(
                f"the Prefect server at {host}, named by {named_by}, cannot be used "
                f"({f'HTTP {status}' if status else error}). Check it and its credentials, or "
                f"run without {named_by}."
            ) from error
    try:
        yield
    finally:
        _send_what_is_queued()


@contextmanager
def in_process(
    workspace: Workspace,
    home: Path,
    listener: socket.socket,
    lasting: bool,
    around: Callable[["ASGIApp"], "ASGIApp"] = lambda app: app,
) -> Iterator[None]:
    """Run a server in a thread. Only a lasting one has the scheduler and the UI.

    `around` may put further pages beside Prefect's.
    """
    with _collector_paused(), database_ready(home):
        from prefect.server.api.server import create_app

        from flows.oneshot import threaded
        from flows.oneshot.gate import gated
        from flows.oneshot.reports import with_reports

        app = around(with_reports(create_app(ephemeral=not lasting), workspace))
        server, thread = threaded.start(gated(app, listener, workspace), listener, lifespan="on")
        if not server.started:
            cure = f"If its run history in {home} is damaged, move that folder away: it holds "
            cure += "no data or plans."
            cure = "" if disk.shortage(home, disk.FULL) else cure
            raise ServerError(f"Prefect's server did not start; --verbose shows why. {cure}")
    try:
        yield
    finally:
        _send_what_is_queued()
        server.should_exit = True
        thread.join()


def _server(
    workspace: Workspace, home: Path, served: dict[str, str] | None, verbose: bool
) -> AbstractContextManager[None]:
    if served:
        environment.replace_prefect_settings(served)
        return joined(home, verbose, "`stockplan serve`")
    if os.environ.get("PREFECT_API_URL"):
        return joined(home, verbose)
    return _private(workspace, home, verbose)


@contextmanager
def _private(workspace: Workspace, home: Path, verbose: bool) -> Iterator[None]:
    with socket.create_server((environment.LOOPBACK, 0)) as listener:
        environment.use_private_server(home, listener.getsockname()[1])
        environment.set_common(home, verbose)
        with in_process(workspace, home, listener, lasting=False):
            yield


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
