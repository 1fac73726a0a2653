"""The flow that loads files."""

from pathlib import Path

from prefect import flow
from prefect.runtime import flow_run

from stockplan.words import count
from tasks import loading
from warehouse.ingest import LoadResult, inbox
from warehouse.store.lock import writer_lock
from warehouse.workspace import Workspace


def _label(files: list[tuple[str, Path]]) -> str:
    if len(files) > 3:
        return count(len(files), "file")
    return ", ".join(Path(path).name for _, path in files)


def _run_name() -> str:
    return f"load {_label(flow_run.parameters['files'])}"


@flow(flow_run_name=_run_name, persist_result=False)
def ingest(
    workspace: Path, files: list[tuple[str, Path]], append: bool = False
) -> list[LoadResult]:
    """Load (table, file) pairs in order, all or none. Those from the inbox are then archived."""
    place = Workspace.locate(workspace)
    with writer_lock(place):
        results = loading.load(place, files, place.read_settings(), append, _label(files))
        if from_inbox := [file for file in inbox.pending(place) if file in files]:
            loading.archive(place, from_inbox)
    return results
