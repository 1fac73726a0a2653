"""How a command finds the Prefect server that `stockplan serve` uses for its workspace.

The address is in a file that `serve` keeps locked. The system frees the lock when `serve` dies, so
a file that is left over, or copied with the workspace, misleads nobody. Both `advertised` and
`find` are called under the writer lock.
"""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from warehouse.errors import WarehouseError
from warehouse.system.locks import Lock, note_if_held
from warehouse.workspace import Workspace

_CREDENTIALS = ("PREFECT_API_AUTH_STRING", "PREFECT_API_KEY")
_CONNECTION = ("PREFECT_API_URL", "PREFECT_API_SSL_CERT_FILE", *_CREDENTIALS)


@contextmanager
def advertised(workspace: Workspace) -> Iterator[None]:
    """Let other commands find the server that this process's environment names."""
    variables = {name: os.environ[name] for name in _CONNECTION if os.environ.get(name)}
    secret = variables.keys() & _CREDENTIALS or "@" in variables["PREFECT_API_URL"]
    path = _file(workspace)
    path.unlink(missing_ok=True)
    try:
        with Lock(path, 0o600 if secret else 0o666) as lock:
            lock.leave_note(json.dumps(variables))
            lock.take()
            yield
    finally:
        with suppress(OSError):  # on Windows, a command that is just looking keeps it there
            path.unlink()


def find(workspace: Workspace) -> dict[str, str] | None:
    """The environment variables that lead to the server, if the workspace is being served."""
    path = _file(workspace)
    try:
        note = note_if_held(path)
    except PermissionError:
        raise WarehouseError(
            f"{path} holds the password of another user's `stockplan serve`. Run this command as "
            "that user or, if nothing is being served, delete the file."
        ) from None
    return dict(json.loads(note)) if note else None


def _file(workspace: Workspace) -> Path:
    return workspace.root / ".server.json"
