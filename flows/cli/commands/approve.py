"""Put a held plan in force."""

from argparse import ArgumentParser, Namespace

from flows.cli.text import command
from tasks.progress import say
from warehouse.workspace import Workspace


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "plan_id",
        metavar="ID",
        nargs="?",
        help="the plan's id, or enough of its start (default: the latest held plan)",
    )
    add_decision(parser)


def add_decision(parser: ArgumentParser) -> None:
    parser.add_argument("--reason", metavar="TEXT", help="why, for the record")
    parser.add_argument("--by", metavar="NAME", help="who decides (default: your user name)")


def run(args: Namespace, workspace: Workspace) -> None:
    from warehouse.publish import approve

    switch = approve(workspace, args.plan_id, say, args.by, args.reason)
    if switch.plan_id == switch.former:
        print(f"Plan {switch.plan_id} is in force already.")
    elif switch.former is None:
        print(f"Approved plan {switch.plan_id}. It is in force.")
    else:
        print(f"Approved plan {switch.plan_id}. It is in force, in place of {switch.former}.")
        print(f"To undo this: {command(workspace, 'rollback')}")
    if switch.still_held:
        print(f"A newer plan, {switch.still_held[-1]}, is still held.")
