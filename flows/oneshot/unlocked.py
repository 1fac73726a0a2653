"""A Prefect API for a long run that leaves the workspace free for other commands."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from uuid import uuid4

from flows.oneshot.server import HOME_NAME, prefect_api
from tasks.progress import say
from warehouse.store.lock import writer_lock
from warehouse.system.locks import Lock, note_if_held
from warehouse.workspace import Workspace


@contextmanager
def prefect_api_unlocked(workspace: Workspace, verbose: bool) -> Iterator[None]:
    """`prefect_api`, with the writer lock held only while the run history is opened.

    Other commands take an unfinished run with their tags for dead. So these runs have a tag of
    their own and a lock each, and whoever finds all those locks free ends those that were killed.
    """
    with ExitStack() as stack:
        with writer_lock(workspace, on_wait=say):
            stack.enter_context(prefect_api(workspace, verbose))
            from prefect import get_client
            from prefect.client.schemas.filters import FlowRunFilter
            from prefect.context import TagsContext

            from flows import runs

            tag = f"{runs.workspace_tag(workspace)}:unlocked"
            home = workspace.root / HOME_NAME
            if not _any_alive(home):
                state = {"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}}
                dead = FlowRunFilter.model_validate({"tags": {"all_": [tag]}, "state": state})
                with get_client(sync_client=True) as client:
                    killed = client.read_flow_runs(flow_run_filter=dead)
                    runs.mark_crashed(client, killed, workspace)
            stack.enter_context(Lock(home / f"unlocked-{uuid4().hex}.lock")).take()
        with TagsContext(current_tags={tag}):
            yield


def _any_alive(home: Path) -> bool:
    """Whether such a run is going on. The locks of those that have ended are removed."""
    alive = False
    for path in list(home.glob("unlocked*.lock")):
        if note_if_held(path) is None:
            with suppress(OSError):  # on Windows, its process may not have closed it yet
                path.unlink()
        else:
            alive = True
    return alive
