"""Write a plan's report, with the latest backtest, as one HTML file that works offline."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from pathlib import Path

from flows.cli.json_output import add_json, print_json
from flows.cli.text import printable, short
from warehouse.workspace import Workspace

_MOST_WARNINGS = 10


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--plan", metavar="ID", help="the plan (default: the one in force)")
    parser.add_argument(
        "--out",
        type=Path,
        metavar="FILE",
        help="the file to write (default: report.html in the workspace)",
    )
    add_json(parser)


def run(args: Namespace, workspace: Workspace) -> None:
    from stockplan.settings.parse import parse_settings
    from warehouse.publish import report
    from warehouse.publish.orders import way_there
    from warehouse.publish.published import read_published
    from warehouse.store.plans import held_reason

    published = read_published(workspace, args.plan)
    plan, manifest = published.plan, published.manifest
    path = (args.out or workspace.root / report.FILE_NAME).expanduser().absolute()
    report.check_target(workspace, path)
    settings = parse_settings(manifest["settings"], str(published.folder / "manifest.json"))
    backtest = report.track_record(workspace, plan, settings, manifest["loads"])
    in_force = published.folder.resolve() == workspace.folder_in_force()
    hold = (
        None if in_force else report.hold_of(workspace, plan, held_reason(workspace, plan.plan_id))
    )
    figures = report.figures_of(plan, settings, backtest, hold, way_there(workspace, plan))
    notice = None if in_force else "This plan was not in force when the report was made."
    report.write_report(workspace, report.render(plan, figures, notice), path)
    if args.json:
        print_json({"file": path, "in_force": in_force} | asdict(figures))
        return
    print(printable(f"Wrote the report on plan {plan.plan_id} to {short(path)}"))
    print(f"Open it in a browser: {path.as_uri()}")
    warnings = figures.warnings[:_MOST_WARNINGS]
    if more := len(figures.warnings) - len(warnings):
        warnings.append(f"{more:,} more warnings are in the report.")
    for line in filter(None, [notice, *warnings, *backtest.cautions]):
        print(f"  {printable(line)}")
