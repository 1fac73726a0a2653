"""Show which levels moved between two plans, most money first, and why."""

from argparse import ArgumentParser, Namespace

from flows.cli.comparison import add_comparison_options, show_comparison
from stockplan.errors import InputError
from warehouse.workspace import Workspace


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "before", metavar="A", nargs="?", help="default: the plan that B replaced, or would replace"
    )
    parser.add_argument(
        "after", metavar="B", nargs="?", help="default: a held plan if one waits, else the current"
    )
    add_comparison_options(parser)


def run(args: Namespace, workspace: Workspace) -> None:
    from warehouse.publish.published import read_published
    from warehouse.store.plans import held_plan_id, predecessor

    held = None if args.before else held_plan_id(workspace)
    after = read_published(workspace, args.after or held).plan
    earlier = args.before or predecessor(workspace, after.plan_id)
    if earlier is None:
        raise InputError(f"there is no plan before {after.plan_id} to compare it with.")
    before = read_published(workspace, earlier).plan
    title = f"From plan {before.plan_id} to plan {after.plan_id}"
    show_comparison(before, after, title + (", which is held" if held else ""), [], args)
