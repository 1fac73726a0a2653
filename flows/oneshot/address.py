"""How a command finds the Prefect server that `stockplan serve` uses for its workspace.

The address is in a file that `serve` keeps locked. The system frees the lock when `serve` dies, so
a file that is left over, or copied with the workspace, misleads nobody. Both `advertised` and
`find` are called under the writer lock.
"""

import fcntl
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from warehouse.errors import WarehouseError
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
    path.touch(0o600 if secret else 0o666)
    with path.open("w", encoding="utf-8") as file:
        json.dump(variables, file)
        file.flush()
        fcntl.flock(file, fcntl.LOCK_EX)
        try:
            yield
        finally:
            path.unlink(missing_ok=True)


def find(workspace: Workspace) -> dict[str, str] | None:
    """The environment variables that lead to the server, if the workspace is being served."""
    path = _file(workspace)
    try:
        with path.open(encoding="utf-8") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except BlockingIOError:
                return dict(json.load(file))
    except FileNotFoundError:
        pass
    except PermissionError:
        raise WarehouseError(
            f"{path} holds the password of another user's `stockplan serve`. Run this command as "
            "that user or, if nothing is being served, delete the file."
        ) from None
    return None


def _file(workspace: Workspace) -> Path:
    return workspace.root / ".server.json"
