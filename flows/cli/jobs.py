"""Run the flows for a command: check the input first, then wait for Prefect.

A command holds the writer lock from the check to the end. So what it checked is what it loads,
and two commands never run two Prefect servers on one run history.
"""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from datetime import date
from pathlib import Path

import polars as pl

from flows.cli.preview import describe_dry_run
from flows.cli.status import DONE, HELD
from flows.cli.summary import describe_load, describe_outcome
from flows.cli.text import short
from flows.oneshot import address
from flows.oneshot.server import prefect_api
from stockplan.errors import InputError
from stockplan.settings.parse import Settings
from tasks.progress import say
from warehouse.ingest import dry_run_load, inbox, read_files, reading_once, sample_tables, staged
from warehouse.ingest.files import AS_USUAL, ReadOptions
from warehouse.store.loads import planning_loads
from warehouse.store.lock import writer_lock
from warehouse.store.plans import list_plans, read_plan, standing_plan
from warehouse.workspace import Workspace

Files = Sequence[tuple[str, Path]]


def load(
    workspace: Workspace,
    files: Files,
    settings: Settings,
    append: bool,
    options: ReadOptions,
    verbose: bool,
) -> None:
    """Load files, all or none. Inside `reading_once`, the flow takes the rows of the check."""
    with writer_lock(workspace, on_wait=say):
        say("Checking the input")
        read_files(workspace, files, settings, options)
        say("Starting Prefect")
        with prefect_api(workspace, verbose):
            changed = _ingest(workspace, files, append, options, announce=True)
        if changed and address.find(workspace):
            print("`stockplan serve` is running, and replans shortly.")


def dry_run(
    workspace: Workspace, files: Files, settings: Settings, append: bool, options: ReadOptions
) -> None:
    """Show what `load` would do, without Prefect, the lock or a change to the workspace."""
    batches = read_files(workspace, files, settings, options)
    results = dry_run_load(workspace, batches, settings, append)
    for batch, result in zip(batches, results, strict=True):
        print(describe_dry_run(batch, result), end="\n\n")
    print("This was a dry run: nothing was loaded.")


def plan(
    workspace: Workspace,
    files: Files,
    as_of: date | None,
    force: bool,
    verbose: bool,
    options: ReadOptions = AS_USUAL,
    sources: Mapping[Path, str] | None = None,
) -> int:
    """Load the inbox and then `files`, plan, and give the exit status.

    Nothing is loaded that cannot be planned, as far as a part of a long history shows. `sources`
    gives names to files whose paths say nothing.
    """
    settings = workspace.read_settings()
    with writer_lock(workspace, on_wait=say), reading_once(sources), ExitStack() as stack:
        say("Checking the input")
        waiting = [file for file in inbox.complete(workspace) if file not in files]
        for file in inbox.pending(workspace):
            if file not in waiting and file not in files:
                say(f"Leaving {short(file[1])} in the inbox: it is empty or still being written")
        if misplaced := inbox.misplaced(workspace):
            say(misplaced)
        kernels_ready = None
        if (
            force
            or waiting
            or files
            or not standing_plan(workspace, settings, planning_loads(workspace), as_of)
        ):
            from flows.oneshot.warm_up import compiling
            from stockplan.planning import prepare

            kernels_ready = stack.enter_context(compiling())
            if waiting or not _seems_plannable(workspace, files, settings, as_of, options):
                prepare(_stage(workspace, waiting, files, settings, options), settings, as_of)
        say("Starting Prefect")
        with prefect_api(workspace, verbose):
            from flows.replan import replan

            if waiting or files:
                _ingest(workspace, [*waiting, *files], False, options, announce=False)
            if kernels_ready:
                kernels_ready()
            outcome = replan(workspace.root, as_of, force)
        statuses = dict(list_plans(workspace).select("plan_id", "status").rows())
        status = statuses[outcome.plan_id]
        made = None if outcome.status == "unchanged" else read_plan(workspace, outcome.plan_id)
        print(f"\n{describe_outcome(outcome, made, status, workspace)}")
    return HELD if status == "held" else DONE


def _ingest(
    workspace: Workspace, files: Files, append: bool, options: ReadOptions, announce: bool
) -> bool:
    """Says whether the data behind the plan changed."""
    from flows.ingest import as_parameters, ingest

    with as_parameters(list(files)) as (few, listed_in):
        how = append, announce, options.sheet, options.skip_bad_rows
        results = ingest(workspace.root, few, *how, listed_in)
    for result in results:
        print(describe_load(result), flush=True)
    return any(result.affects_plan for result in results)


def _seems_plannable(
    workspace: Workspace, files: Files, settings: Settings, as_of: date | None, options: ReadOptions
) -> bool:
    """A quick check on a part of a long history. If it fails, the whole gives the verdict."""
    from stockplan.planning import prepare

    if (tables := sample_tables(workspace, files, settings, options)) is None:
        return False
    try:
        prepare(tables, settings, as_of)
    except InputError:
        return False
    return True


def _stage(
    workspace: Workspace, waiting: Files, named: Files, settings: Settings, options: ReadOptions
) -> dict[str, pl.DataFrame]:
    """The tables as they would be. Bad inbox files are set aside, or they would stop every run."""
    try:
        return staged(workspace, [*waiting, *named], settings, options)
    except InputError:
        reasons = []
        for table, path in waiting:
            try:
                staged(workspace, [(table, path)], settings, options)
            except InputError as error:
                moved_to = inbox.reject(workspace, table, path, str(error))
                reasons.append(f"{error}\nThe file was moved to {moved_to}.")
        if reasons:
            raise InputError("\n".join([*reasons, "Nothing was loaded or planned."])) from None
        raise
