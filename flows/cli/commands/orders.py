"""Say what to order now, what runs out first, and what to expedite, delay or cancel."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from flows.cli.commands.plan import day
from flows.cli.json_output import add_json, print_json
from flows.cli.text import printable, short
from stockplan.support.words import count
from warehouse.workspace import Workspace


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--supplier", metavar="NAME", help="only this supplier's items")
    parser.add_argument(
        "--out",
        type=Path,
        metavar="FILE",
        help="write the order lines to FILE.csv, or all lists to FILE.xlsx",
    )
    parser.add_argument(
        "--budget", type=float, metavar="SUM", help="spend at most this, for the most service"
    )
    parser.add_argument("--date", type=day, help="the day to order on (default: today)")
    add_json(parser)


def run(args: Namespace, workspace: Workspace) -> None:
    from flows.cli.order_list import describe_orders
    from warehouse.publish.orders import orders_file, read_orders
    from warehouse.publish.outside import check_target, write_file

    target = args.out and check_target(workspace, args.out, (".csv", ".xlsx"))
    orders = read_orders(workspace, args.supplier, budget=args.budget, day=args.date)
    if target:
        write_file(target, orders_file(orders, target.suffix))
    if args.json:
        facts = {name: value for name, value in vars(orders).items() if name != "proposal"}
        print_json(facts | {"file": target} | vars(orders.proposal))
        return
    print(describe_orders(orders, with_lines=not target))
    if target:
        lines = count(orders.proposal.orders.height, "order line")
        print(f"\nWrote {lines} to {printable(short(target))}.")
