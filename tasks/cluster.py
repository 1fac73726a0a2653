"""Where the calculations run: in this process, or on a Dask cluster.

The Prefect task always runs here and only its calculation travels. So workers need no way to the
Prefect server or the workspace, and a lost worker leaves no task hanging in the history.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from stockplan.errors import InputError
from stockplan.version import __version__, at_version
from warehouse.errors import WarehouseError

Result = TypeVar("Result")

_CONNECT_SECONDS = 10
_POLL_SECONDS = 0.2


class ClusterError(WarehouseError):
    """The Dask cluster cannot be used. The message is meant for the user."""


class Local:
    """This process, whose kernels use all its cores."""

    workers = 1

    def run(self, function: Callable[..., Result], *arguments: Any) -> Result:
        return function(*arguments)


class Cluster(Local):
    """A Dask cluster. It may be without workers for `patience` seconds at a time."""

    def __init__(self, client: Any, patience: float) -> None:
        self._client, self._patience = client, patience
        self.workers = self._wait_for_workers()

    def run(self, function: Callable[..., Result], *arguments: Any) -> Result:
        from distributed import KilledWorker

        future = self._client.submit(at_version, __version__, function, *arguments, pure=False)
        try:
            while not future.done():
                self._wait_for_workers()
                time.sleep(_POLL_SECONDS)
            return future.result()
        except KilledWorker as error:
            raise ClusterError(
                "Dask workers died again and again on one part of the plan. Give them more memory."
            ) from error
        except ImportError as error:
            raise ClusterError(f"a Dask worker cannot run stockplan: {error}.") from error
        finally:
            future.release()  # or Dask would work it out again when its worker is lost

    def _wait_for_workers(self) -> int:
        deadline = time.monotonic() + self._patience
        while True:
            if self._client.status != "running":
                raise ClusterError("the connection to the Dask scheduler was lost.")
            if workers := len(self._client.nthreads()):
                return workers
            if time.monotonic() >= deadline:
                raise ClusterError(
                    f"the Dask scheduler has had no worker for {self._patience:g} seconds."
                )
            time.sleep(_POLL_SECONDS)


@contextmanager
def connected(address: str | None, patience: float) -> Iterator[Local]:
    """The cluster of the `dask_scheduler` setting, or this process if there is none."""
    if address is None:
        yield Local()
        return
    try:
        from prefect_dask.client import PrefectDaskClient
    except ImportError:
        raise InputError(
            "dask_scheduler is set, but Dask is not installed: pip install 'stockplan[dask]'."
        ) from None
    try:
        client = PrefectDaskClient(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ClusterError(
            f"cannot reach the Dask scheduler at {address}: {error}. Start it, or remove "
            "dask_scheduler from the settings to plan on this machine."
        ) from error
    with client:
        yield Cluster(client, patience)
