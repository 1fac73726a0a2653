"""List the plans."""

from argparse import ArgumentParser, Namespace

from flows.cli.json_output import add_json, print_json
from flows.cli.text import command, frame_table, printable
from warehouse.workspace import Workspace


def add_arguments(parser: ArgumentParser) -> None:
    add_json(parser)


def run(args: Namespace, workspace: Workspace) -> None:
    from warehouse.store.plans import list_plans

    plans = list_plans(workspace)
    if args.json:
        print_json(plans)
        return
    if plans.is_empty():
        print(f"No plans yet. Make one with: {command(workspace, 'plan --demand FILE')}")
        return
    print(frame_table(plans.drop("held_reason")))
    for plan_id, reason in plans.filter(status="held").select("plan_id", "held_reason").rows()[-1:]:
        print(f"\nPlan {plan_id} is held. {printable(reason)}")
        print(f"To put it in force: {command(workspace, f'approve {plan_id}')}")
