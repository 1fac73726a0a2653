"""Turn a held plan down."""

from argparse import Namespace

from flows.cli.commands import approve
from tasks.progress import say
from warehouse.workspace import Workspace

add_arguments = approve.add_arguments


def run(args: Namespace, workspace: Workspace) -> None:
    from warehouse.publish import reject

    plan_id = reject(workspace, args.plan_id, say, args.by, args.reason)
    print(f"Rejected plan {plan_id}.")
    print("Loads and settings are as they were, so take out the cause before the next plan.")
