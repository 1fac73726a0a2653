"""Start and stop the parts of `stockplan serve` in order."""

import os
import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from flows import alerts
from flows.oneshot import address, environment
from flows.oneshot.server import ServerError, at_home, in_process, joined
from flows.serving.listener import PASSWORD, listen, origin_of, use_server_on
from flows.workbench import PREFIX
from stockplan.errors import InputError
from tasks.progress import say
from warehouse.errors import WarehouseError
from warehouse.store.lock import writer_lock
from warehouse.system.locks import Lock
from warehouse.workspace import Workspace

if TYPE_CHECKING:
    from flows.workbench.desk import Desk

_TICK_SECONDS = 0.5


def serve(workspace: Workspace, host: str | None, port: int | None, verbose: bool) -> None:
    """Serve until a `KeyboardInterrupt`. Once in a process, before Prefect is imported."""
    workspace.read_settings()
    workspace.create()
    with ExitStack() as stack:
        stack.enter_context(_only_one(workspace))
        stack.enter_context(alerts.on_failure(workspace, "serve"))
        shared = bool(os.environ.get("PREFECT_API_URL"))
        # Beside a shared server, the usual port may be that server's.
        listener = stack.enter_context(listen(host, (port or 0) if shared else port))
        from flows.workbench.desk import Desk
        from flows.workbench.server import serving

        desk = Desk(workspace, "")
        stack.enter_context(_api(desk, None if shared else listener, verbose))
        stack.callback(desk.jobs.stop)
        if shared:
            desk.prefect = _ui_address().rstrip("/")
            stack.enter_context(serving(desk, listener))
        _work(workspace, f"{origin_of(listener)}{PREFIX}/")
    say("Stopped")


@contextmanager
def _only_one(workspace: Workspace) -> Iterator[None]:
    with Lock(workspace.root / ".serve.lock") as lock:
        if not lock.take():
            raise ServerError(
                f"{workspace.root} is already served by process {lock.holder()}. "
                "Other stockplan commands work beside it; stop it to serve in another way."
            )
        lock.sign()
        yield


@contextmanager
def _api(desk: "Desk", listener: socket.socket | None, verbose: bool) -> Iterator[None]:
    """Have a server, and let commands find it.

    It starts and stops under the writer lock. So it never shares its database with a command's
    own server, and does not go away under a command that has joined it.
    """
    from flows.workbench.app import with_workbench

    workspace = desk.workspace
    pages = partial(with_workbench, desk, os.environ.get(PASSWORD) or None)
    with at_home(workspace) as home, ExitStack() as server:
        with writer_lock(workspace, on_wait=say):
            say("Starting Prefect")
            if listener is None:
                server.enter_context(joined(home, verbose))
            else:
                use_server_on(listener, home)
                environment.set_common(home, verbose)
                server.enter_context(
                    in_process(workspace, home, listener, lasting=True, around=pages)
                )
            server.enter_context(address.advertised(workspace))
            _end_dead_runs(workspace)
        try:
            yield
        finally:
            if listener is not None:
                with suppress(WarehouseError, InputError), writer_lock(workspace, on_wait=say):
                    _end_dead_runs(workspace)
                    server.close()


def _end_dead_runs(workspace: Workspace) -> None:
    from prefect import get_client

    from flows import runs

    with get_client(sync_client=True) as client:
        runs.mark_crashed(client, runs.unfinished(client, workspace, served_too=True), workspace)


def _work(workspace: Workspace, workbench: str) -> None:
    from prefect import get_client

    from flows.serving import deployments
    from flows.serving.child import running_flows
    from flows.serving.watcher import Watcher

    with get_client(sync_client=True) as client, ExitStack() as flows:
        child = flows.enter_context(running_flows(workspace))
        deployments.watch_heartbeats(client, workspace)
        watcher = Watcher(client, workspace, child.wait_until_ready())
        watcher.follow_settings()
        with suppress(KeyboardInterrupt):
            print(f"Serving {workspace.root}")
            print(f"Prefect UI: {_ui_address()}")
            print(f"The workbench: {workbench}")
            print(f"Watching {workspace.root / 'inbox'}. Ctrl-C stops.", flush=True)
            while True:
                if (status := child.process.poll()) is not None:
                    say(f"The process that runs the flows has ended (status {status}). Restarting")
                    flows.close()
                    _end_served_runs(workspace)
                    # One that cannot get ready ends `serve`, so that a service manager notices.
                    child = flows.enter_context(running_flows(workspace))
                    watcher = Watcher(client, workspace, child.wait_until_ready())
                watcher.tick()
                time.sleep(_TICK_SECONDS)
        say("Stopping")


def _end_served_runs(workspace: Workspace) -> None:
    """A command's run may be alive, since the writer lock is not held."""
    from prefect import get_client

    from flows import runs

    with get_client(sync_client=True) as client:
        begun = runs.unfinished(client, workspace, served_too=True)
        runs.mark_crashed(client, (run for run in begun if run.deployment_id), workspace)


def _ui_address() -> str:
    from prefect.settings import get_current_settings

    url = urlsplit(get_current_settings().ui_url or os.environ["PREFECT_API_URL"])
    return url._replace(netloc=url.netloc.rpartition("@")[2]).geturl()
