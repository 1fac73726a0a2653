"""Write a plan's levels as a file for an ERP, or as a workbook."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from flows.cli.json_output import add_json, print_json
from flows.cli.text import printable, short
from stockplan.errors import InputError
from stockplan.schema.settings import EXPORT_FORMATS
from stockplan.support.words import count
from warehouse.workspace import Workspace


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--format",
        required=True,
        choices=EXPORT_FORMATS,
        help="Odoo's versions need different files",
    )
    parser.add_argument(
        "--out", required=True, type=Path, metavar="FILE", help="a .csv or .xlsx file"
    )
    parser.add_argument("--plan", metavar="ID", help="default: the plan in force")
    parser.add_argument(
        "--location",
        metavar="NAME",
        help="the ERP's warehouse or plant for rows without one (default: export_location)",
    )
    parser.add_argument(
        "--changed", action="store_true", help="only rows that differ from the plan it replaced"
    )
    parser.add_argument("--since", metavar="ID", help="only rows that differ from this plan")
    parser.add_argument(
        "--rules", type=Path, metavar="FILE", help="Odoo's export of its rules, to update those"
    )
    add_json(parser)


def run(args: Namespace, workspace: Workspace) -> None:
    from warehouse.publish.erp import export
    from warehouse.publish.erp.odoo_rules import read_rules
    from warehouse.publish.outside import check_target, write_file
    from warehouse.publish.published import read_published
    from warehouse.store.plans import predecessor

    suffixes = (".xlsx",) if args.format == "xlsx" else (".csv", ".xlsx")
    target = check_target(workspace, args.out, suffixes)
    published = read_published(workspace, args.plan)
    plan, in_force = published.plan, published.folder.resolve() == workspace.folder_in_force()
    location = args.location or workspace.read_settings()["export_location"]
    as_workbook = target.suffix.lower() == ".xlsx"
    since = None
    if args.changed or args.since:
        if not (earlier_id := args.since or predecessor(workspace, plan.plan_id)):
            raise InputError(
                f"there is no plan before {plan.plan_id} to compare it with. Leave out --changed "
                "to export every row."
            )
        earlier = read_published(workspace, earlier_id)
        since = earlier.plan, earlier.manifest["settings"]
    rules = read_rules(args.rules) if args.rules else None
    how = args.format, location, as_workbook, since, rules
    made = export(plan, published.manifest["settings"], *how)
    write_file(target, made.data)
    if args.json:
        facts = {"plan_id": plan.plan_id, "in_force": in_force, "format": args.format}
        facts |= {"file": target, "rows": made.rows, "notes": made.notes}
        facts |= {"since": since[0].plan_id} if since else {}
        print_json(facts | {"warnings": [vars(warning) for warning in made.warnings]})
        return
    lines = [f"Wrote {count(made.rows, 'row')} of plan {plan.plan_id} to {short(target)}."]
    if since:
        lines.append(
            f"These are the changes since plan {since[0].plan_id}. If that is not the last plan "
            "that you imported, name the right one with --since."
        )
    lines += made.sentences()
    if not in_force:
        lines.append(f"Warning: Plan {plan.plan_id} is not the plan in force.")
    print("\n".join(map(printable, lines)))
