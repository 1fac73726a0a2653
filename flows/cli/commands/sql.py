"""Run a read-only SQL query on the warehouse."""

import csv
import sys
from argparse import ArgumentParser, Namespace

from flows.cli.json_output import add_json, print_json
from flows.cli.text import frame_table
from warehouse.workspace import Workspace


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("query", metavar="QUERY", help='DuckDB SQL; "show tables" is a start')
    parser.add_argument("--csv", action="store_true", help="print CSV with exact values")
    add_json(parser)


def run(args: Namespace, workspace: Workspace) -> None:
    from warehouse.store.query import run_query

    result = run_query(workspace, args.query)
    if args.json:
        print_json(result)
    elif args.csv:
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(result.columns)
        writer.writerows(result.iter_rows())
    else:
        print(frame_table(result))
