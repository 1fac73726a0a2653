"""Load CSV or Parquet files into a table, all or none."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from stockplan.tables.inputs import INPUT_TABLES, input_table
from warehouse.workspace import Workspace


def input_file(text: str) -> Path:
    """A path that stays right when the working folder changes."""
    return Path(text).absolute()


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("table", metavar="TABLE", help=" or ".join(INPUT_TABLES))
    parser.add_argument("files", metavar="FILE", type=input_file, nargs="+", help="loaded in order")
    parser.add_argument(
        "--append",
        action="store_true",
        help="add to earlier demand instead of replacing it over the time that the file spans",
    )


def run(args: Namespace, workspace: Workspace) -> None:
    from flows.cli import jobs

    table = input_table(args.table).name
    jobs.load(workspace, [(table, path) for path in args.files], args.append, args.verbose)
