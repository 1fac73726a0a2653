"""Plan with other settings or data, and compare with the plan in force. Nothing is stored."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from flows.cli.commands.load import input_file
from flows.cli.comparison import add_comparison_options, show_comparison
from stockplan.errors import InputError
from tasks.progress import say
from warehouse.workspace import Workspace


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="for all items, or as groups.NAME.KEY=VALUE for one group; may be repeated",
    )
    parser.add_argument(
        "--settings", type=input_file, metavar="FILE", help="use this in place of stockplan.toml"
    )
    parser.add_argument(
        "--load",
        nargs=2,
        action="append",
        default=[],
        metavar=("TABLE", "FILE"),
        help="plan as if this file were loaded; may be repeated",
    )
    add_comparison_options(parser)


def run(args: Namespace, workspace: Workspace) -> None:
    from warehouse.publish.trial import try_plan

    if args.settings and not args.settings.exists():
        raise InputError(f"{args.settings} does not exist.")
    settings = workspace.read_settings(args.settings) if args.settings else None
    say("Planning")
    files = [(table, Path(path)) for table, path in args.load]
    before, after, notes = try_plan(workspace, settings, files, args.set)
    title = f"What if, against plan {before.plan_id}. Nothing is stored or published."
    show_comparison(before, after, title, notes, args)
