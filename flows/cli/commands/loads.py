"""List the loads."""

from argparse import Namespace

from flows.cli.text import command, frame_table
from warehouse.workspace import Workspace


def run(args: Namespace, workspace: Workspace) -> None:
    from warehouse.store.loads import list_loads

    loads = list_loads(workspace)
    if loads.is_empty():
        print(f"No loads yet. Load a file with: {command(workspace, 'load demand FILE')}")
    else:
        print(frame_table(loads))
