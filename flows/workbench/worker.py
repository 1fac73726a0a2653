"""The process that carries out one change, through the same code as the commands."""

import json
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from secrets import token_hex
from typing import Any

import polars as pl

from flows import alerts
from flows.cli import jobs
from flows.cli.commands.pull import flows_ready
from flows.cli.main import run_command
from flows.oneshot import address
from flows.workbench.change import Change, state_of
from stockplan.errors import InputError
from stockplan.settings.parse import parse_settings
from tasks.progress import say
from warehouse.ingest import inbox, reading_once
from warehouse.ingest.files import OWN_ROWS, ReadOptions, read_file
from warehouse.publish.outside import write_file
from warehouse.settings_file import edited, read_toml
from warehouse.store.loads import list_loads, unload
from warehouse.store.lock import writer_lock
from warehouse.store.plans import list_plans
from warehouse.workspace import Workspace

Result = dict[str, Any]
_WATCHED = {
    "item": "this item's marks",
    "group": "this group's settings",
    "settings": "the settings",
    "plan": "the plan in force",
}


def run(args: Namespace, workspace: Workspace) -> None:
    change = Change(**json.loads((args.folder / "change.json").read_bytes()))
    if change.action == "try":
        result = _try(workspace, change, args.folder)
    else:
        with writer_lock(workspace, on_wait=say):
            if change.watched and state_of(workspace, *change.watched) != change.seen:
                raise InputError(
                    f"somebody has changed {_WATCHED[change.watched[0]]} since you opened the "
                    "page. Nothing was done. Open it again to see their change."
                )
            result = _carry_out(workspace, change, args.folder)
    write_file(args.folder / "result.json", json.dumps(result, default=str).encode())


def _carry_out(workspace: Workspace, change: Change, folder: Path) -> Result:
    if change.action == "push":
        with flows_ready(workspace, "push", False):
            from flows.erp import push

            pushed = push(workspace.root, change.about, **change.options)
        return {"sentences": pushed.sentences(), "partly": bool(pushed.failures)}
    if change.action in ("approve", "reject", "rollback"):
        with flows_ready(workspace, change.action, False):
            from flows import decide

            decision = getattr(decide, change.action)
            state = decision(
                workspace.root, change.by, change.reason, change.about, return_state=True
            )
            state.result()  # raises what made it fail
        return {"sentences": [state.message]}
    if change.action == "unload":
        unloaded = unload(workspace, int(change.about))
        said = f"Load {unloaded.load_id} was taken back."
        try:
            return {"sentences": [said]} | (
                _plan(workspace, change, folder) if unloaded.affects_plan else {}
            )
        except InputError as error:
            return {"sentences": [said, f"No new plan was made: {error}"], "partly": True}
    known = list_loads(workspace).height
    with _settings_changed(workspace, change), alerts.on_failure(workspace, change.action):
        result = (_plan if change.action == "plan" else _load)(workspace, change, folder)
    loads = list_loads(workspace)[known:].select("load_id", "table_name", "rows", "replaced")
    return result | {"loads": loads.to_dicts()}


def _plan(workspace: Workspace, change: Change, folder: Path) -> Result:
    files, sources = files_of(workspace, change, folder)
    known = list_plans(workspace)["plan_id"].implode()
    jobs.plan(workspace, files, None, False, False, ReadOptions(**change.options), sources)
    latest = list_plans(workspace).with_columns(new=~pl.col("plan_id").is_in(known))
    return {"plan": latest.row(-1, named=True)}


def _load(workspace: Workspace, change: Change, folder: Path) -> Result:
    files, sources = files_of(workspace, change, folder)
    with reading_once(sources):
        options = ReadOptions(**change.options)
        jobs.load(workspace, files, workspace.read_settings(), False, options, False)
    return {"served": address.find(workspace) is not None}


def _try(workspace: Workspace, change: Change, folder: Path) -> Result:
    from stockplan.explaining.changes import item_changes
    from warehouse.publish.report.hold import largest_moves
    from warehouse.publish.trial import try_plan

    say("Planning with the change")
    assignments = [
        f"{'.'.join(path)}={value}" for path, value in change.settings if value is not None
    ]
    files = files_of(workspace, change, folder)[0]
    before, after, notes = try_plan(workspace, None, files, assignments)
    if inbox.pending(workspace):
        notes.append(
            "Files wait in the inbox. Saving loads them too, and their effect is not shown."
        )
    groups, items = largest_moves(before, after)
    shown = ("location", "reorder_point", "demand_per_day", "fill_rate", "stock_value")
    own = [plan.parameters.filter(item=change.about).select(shown) for plan in (before, after)]
    return {
        "groups": [group for group in groups if group["stock_value_change"]],
        "items": items,
        "own": own[0].join(own[1], "location", nulls_equal=True, suffix="_after").to_dicts(),
        "moved": item_changes(before, after).height,
        "stock_value": [plan.groups["stock_value"].sum() for plan in (before, after)],
        "sentences": [*change.notes, *notes],
    }


def files_of(
    workspace: Workspace, change: Change, folder: Path
) -> tuple[list[tuple[str, Path]], dict[Path, str]]:
    """The files to load, and the names under which the loads are listed."""
    named = [(table, Path(path), f"{name}, from {change.by}") for table, path, name in change.files]
    for table, rows in change.rows.items():
        filled = [{name: value for name, value in row.items() if value is not None} for row in rows]
        path = folder / f"{table}{OWN_ROWS}"
        # A file that was loaded before is skipped, but an edit that is made again must count again.
        pl.DataFrame(filled).write_parquet(path, metadata={"edit": token_hex(8)})
        _require_read_as_written(workspace, table, path, rows)
        named.append((table, path, f"{change.title}, by {change.by}: {change.reason}"))
    return [(table, path) for table, path, _ in named], {path: name for _, path, name in named}


def _require_read_as_written(
    workspace: Workspace, table: str, path: Path, rows: list[dict[str, Any]]
) -> None:
    """The reader may take a code for a remark, such as NEW or 0, and leave it out."""
    try:
        batch = read_file(table, path, workspace.read_settings(), source="this edit")
    except InputError as error:
        raise InputError(str(error).replace(str(path), "this edit")) from None
    read = pl.concat(batch.contents.rows)
    for name in ("item", "location", "replaced_by"):
        found = read[name].to_list() if name in read else []
        for code in (row.get(name) for row in rows):
            if code is not None and code not in found:
                why = [note for note in batch.notes if not note.startswith("Columns of ")]
                raise InputError(
                    f"'{code}' would not be read as it is written, so nothing was changed. "
                    + (" ".join(why) or "Check the code.")
                )


@contextmanager
def _settings_changed(workspace: Workspace, change: Change) -> Iterator[None]:
    """Settings that cannot be planned with are taken back."""
    path = workspace.settings_file.resolve()
    before = path.read_bytes() if path.exists() else None
    if change.settings:
        after = edited(before or b"", path.name, change.settings)
        parse_settings(read_toml(after, path.name), path.name)
        write_file(path, after)
    try:
        yield
    except InputError:
        if change.settings and before is None:
            path.unlink()
        elif change.settings and before is not None:
            write_file(path, before)
        raise


if __name__ == "__main__":
    root, scratch = map(Path, sys.argv[1:])
    sys.exit(run_command(Namespace(run=run, workspace=root, folder=scratch, verbose=False)))
