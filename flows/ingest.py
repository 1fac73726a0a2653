"""The flows that load files."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from prefect import flow, get_run_logger
from prefect.runtime import flow_run

from flows import events
from flows.endings import HOOKS, rename_run
from stockplan.errors import InputError
from stockplan.support.words import count
from tasks import loading
from tasks.artifacts import report_loads
from warehouse.ingest import LoadResult, inbox
from warehouse.ingest.files import ReadOptions
from warehouse.store.lock import writer_lock
from warehouse.workspace import Workspace

# Prefect stores a run's parameters, and refuses more than 512 KB of them.
_MOST_PARAMETER_FILES = 100


class RejectedFilesError(InputError):
    """Some files of the inbox were set aside."""


def _label(files: list[tuple[str, Path]]) -> str:
    if len(files) > 3:
        return count(len(files), "file")
    return ", ".join(bytes(Path(Path(path).name)).decode(errors="replace") for _, path in files)


def _run_name() -> str:
    given = flow_run.parameters
    return f"load {_label(_all_files(given['files'], given.get('listed_in')))}"


def _all_files(files: list[tuple[str, Path]], listed_in: Path | None) -> list[tuple[str, Path]]:
    listed = json.loads(Path(listed_in).read_bytes()) if listed_in else []
    return [*files, *((table, Path(path)) for table, path in listed)]


@contextmanager
def as_parameters(
    files: list[tuple[str, Path]],
) -> Iterator[tuple[list[tuple[str, Path]], Path | None]]:
    """`files` and `listed_in` for `ingest`, however many files there are."""
    if len(files) <= _MOST_PARAMETER_FILES:
        yield files, None
        return
    with TemporaryDirectory(prefix="stockplan-") as folder:
        listing = Path(folder, "files.json")
        listing.write_bytes(json.dumps([(table, str(path)) for table, path in files]).encode())
        yield [], listing


@flow(flow_run_name=_run_name, persist_result=False, **HOOKS)
def ingest(
    workspace: Path,
    files: list[tuple[str, Path]],
    append: bool = False,
    announce: bool = True,
    sheet: str | None = None,
    skip_bad_rows: bool = False,
    listed_in: Path | None = None,
) -> list[LoadResult]:
    """Load (table, file) pairs in order, all or none. Those from the inbox are then archived.

    A caller that replans by itself switches `announce` off, so that no event asks for a replan.
    `listed_in` is a JSON file with a list of further pairs, for more than a parameter can hold.
    """
    place, files = Workspace.locate(workspace), _all_files(files, listed_in)
    with writer_lock(place, on_wait=get_run_logger().info):
        before = loading.stamps(files)
        options = ReadOptions(sheet, skip_bad_rows)
        results = loading.load(place, files, place.read_settings(), append, options, _label(files))
        named = set(files)
        if from_inbox := [file for file in inbox.pending(place) if file in named]:
            loading.archive(place, from_inbox, before)
        report_intake(place, loading.Intake(results), announce)
    return results


@flow(flow_run_name="load the inbox", persist_result=False, **HOOKS)
def load_inbox(workspace: Path) -> list[LoadResult]:
    """Load the completely written files in the inbox.

    A bad file is rejected alone. The others are loaded, and then the run fails with the reason.
    """
    place = Workspace.locate(workspace)
    with writer_lock(place, on_wait=get_run_logger().info):
        if files := inbox.complete(place):
            rename_run(f"load {_label(files)}")
        intake = take_in(place, files, announce=True)
    if intake.rejected:
        summary = f"{count(len(intake.rejected), 'file')} rejected, {len(intake.loaded):,} loaded."
        raise RejectedFilesError(
            " ".join([summary, *(reason for _, reason in intake.rejected[:5])])
        )
    return intake.loaded


def take_in(workspace: Workspace, files: list[tuple[str, Path]], announce: bool) -> loading.Intake:
    """Load or reject these inbox files. For a flow that holds the writer lock."""
    if not files:
        return loading.Intake()
    intake = loading.load_or_reject(workspace, files, workspace.read_settings(), _label(files))
    report_intake(workspace, intake, announce)
    return intake


def report_intake(workspace: Workspace, intake: loading.Intake, announce: bool) -> None:
    """Emit the events of these loads, and attach their page to the run."""
    if any(result.affects_plan for result in intake.loaded):
        events.forget_announcement(workspace)
        if announce:
            events.data_changed(workspace, loading.load_ids_in_force(workspace))
    for path, reason in intake.rejected:
        events.file_rejected(workspace, path, reason)
    report_loads(workspace, intake.loaded, intake.rejected)
