"""Make a workspace with a generated sample company, and plan it."""

import shlex
from argparse import Namespace
from pathlib import Path

from flows.cli.text import command, short
from stockplan.errors import InputError
from tasks.progress import say
from warehouse.workspace import Workspace

_FOLDER = "generated-sample"
_TABLES = ("demand", "items", "stock")
_QUERY = "select item, reorder_point, order_quantity, fill_rate from current_parameters limit 10"


def run(args: Namespace, workspace: Workspace) -> int:
    from flows.cli import jobs
    from warehouse.store.lock import writer_lock

    folder = workspace.root / _FOLDER
    files = [(table, folder / f"generated-{table}.csv") for table in _TABLES]
    with writer_lock(workspace, on_wait=say):
        if _holds_other_work(workspace, files):
            raise InputError(
                f"{workspace.root} is a workspace with your own settings or data, and the demo "
                "leaves those alone. Give it a new folder: stockplan demo -w NEW_FOLDER"
            )
        folder.mkdir(exist_ok=True)
        _write_sample(workspace, files)
        status = jobs.plan(workspace, files, None, False, args.verbose)
    print(f"\nThe company is generated: none of this is real data. Its files: {short(folder)}")
    print("Next:")
    print(f"  {command(workspace, f'sql {shlex.quote(_QUERY)}')}")
    print(f"  {command(workspace, 'orders')}")
    print(f"  change a target in {short(workspace.settings_file)}, then")
    print(f"  {command(workspace, 'plan')}")
    print(f"  {command(workspace, 'plans')}")
    print(f"  {command(workspace, 'serve')}")
    return status


def _holds_other_work(workspace: Workspace, files: list[tuple[str, Path]]) -> bool:
    from warehouse.ingest import inbox
    from warehouse.store.loads import list_loads

    if inbox.pending(workspace):
        return True
    if not (workspace.root / _FOLDER).is_dir():
        return any(p.exists() for p in (workspace.settings_file, workspace.database))
    loaded = {Path(source).name for source in list_loads(workspace)["source"]}
    return not loaded <= {path.name for _, path in files}


def _write_sample(workspace: Workspace, files: list[tuple[str, Path]]) -> None:
    """Write what is missing. What a user has edited since the last demo stays."""
    from stockplan import sample

    workspace.create()
    if not workspace.settings_file.exists():
        workspace.settings_file.write_text(sample.SETTINGS, encoding="utf-8")
    if missing := [(table, path) for table, path in files if not path.exists()]:
        say("Generating a sample company")
        company = sample.generate()
        for table, path in missing:
            partial = path.with_suffix(".partial")
            getattr(company, table).write_csv(partial)
            partial.replace(path)
