"""List the loads."""

from argparse import ArgumentParser, Namespace

from flows.cli.json_output import add_json, print_json
from flows.cli.text import command, frame_table
from warehouse.workspace import Workspace


def add_arguments(parser: ArgumentParser) -> None:
    add_json(parser)


def run(args: Namespace, workspace: Workspace) -> None:
    from warehouse.store.loads import list_loads

    loads = list_loads(workspace)
    if args.json:
        print_json(loads)
    elif loads.is_empty():
        print(f"No loads yet. Load a file with: {command(workspace, 'load demand FILE')}")
    else:
        print(frame_table(loads))
