"""Make a workspace with a generated sample company, and plan it."""

from argparse import Namespace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from flows.cli.text import command, short
from stockplan.errors import InputError
from tasks.progress import say
from warehouse.workspace import Workspace

if TYPE_CHECKING:
    import polars as pl

_FOLDER = "generated-sample"
_NEXT = (
    "workbench",
    "explain TO-00003",
    "orders",
    "mrp",
    "what-if --set groups.tools.target_fill_rate=0.98",
    "serve",
)


def run(args: Namespace, workspace: Workspace) -> int:
    from flows.cli import jobs
    from stockplan.sample import demo
    from warehouse.store.lock import writer_lock

    say("Generating a sample company")
    folder, tables = workspace.root / _FOLDER, demo.tables(date.today())
    files = [(table, folder / f"generated-{table}.csv") for table in tables]
    with writer_lock(workspace, on_wait=say):
        if _holds_other_work(workspace, files):
            raise InputError(
                f"{workspace.root} is a workspace with your own settings or data, and the demo "
                "leaves those alone. Give it a new folder: stockplan demo -w NEW_FOLDER"
            )
        folder.mkdir(exist_ok=True)
        _write_sample(workspace, demo.SETTINGS, {path: tables[name] for name, path in files})
        status = jobs.plan(workspace, files, None, False, args.verbose)
    print(f"\nThe company is generated: none of this is real data. Its files: {short(folder)}")
    print(f"Next, open {short(workspace.current / 'report.html')} in a browser, or try:")
    for words in _NEXT:
        print(f"  {command(workspace, words)}")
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


def _write_sample(workspace: Workspace, settings: str, files: dict[Path, "pl.DataFrame"]) -> None:
    """Write what is missing. What a user has edited since the last demo stays."""
    workspace.create()
    if not workspace.settings_file.exists():
        workspace.settings_file.write_text(settings, encoding="utf-8")
    for path, rows in files.items():
        if not path.exists():
            partial = path.with_suffix(".partial")
            rows.write_csv(partial)
            partial.replace(path)
