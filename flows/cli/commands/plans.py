"""List the plans."""

from argparse import Namespace

from flows.cli.text import command, frame_table
from warehouse.workspace import Workspace


def run(args: Namespace, workspace: Workspace) -> None:
    from warehouse.store.plans import list_plans

    plans = list_plans(workspace)
    if plans.is_empty():
        print(f"No plans yet. Make one with: {command(workspace, 'plan --demand FILE')}")
    else:
        print(frame_table(plans))
