"""Replan at past dates, and replay the demand that followed."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from flows.cli.commands.plan import day
from flows.cli.text import printable, short, table
from tasks.progress import say
from warehouse.workspace import Workspace

if TYPE_CHECKING:
    from stockplan.backtesting import Backtest

_MOST_GROUPS = 30


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--from",
        dest="start",
        type=day,
        required=True,
        metavar="DATE",
        help="the date of the first plan",
    )
    parser.add_argument(
        "--every",
        type=_periods,
        metavar="N",
        help="periods between plans (default: the setting replan_days, in whole periods)",
    )
    parser.add_argument(
        "--out", type=_folder, required=True, metavar="DIR", help="the folder for the results"
    )


def run(args: Namespace, workspace: Workspace) -> None:
    from flows.oneshot.unlocked import prefect_api_unlocked
    from flows.oneshot.warm_up import compiling
    from warehouse.publish.backtest import check_folder

    say("Checking the input")
    check_folder(workspace, args.out)
    _check_dates(workspace, args.start, args.every)
    say("Starting Prefect")
    with compiling() as wait_for_kernels, prefect_api_unlocked(workspace, args.verbose):
        from flows.backtest import backtest

        wait_for_kernels()
        result = backtest(workspace.root, args.start, args.out, args.every)
    print(f"\n{_describe(result, args.out)}")


def _check_dates(workspace: Workspace, start: date, every: int | None) -> None:
    from stockplan.backtesting.window import window_of
    from stockplan.planning import prepare
    from warehouse.ingest import inbox
    from warehouse.store.loads import read_inputs

    if inbox.pending(workspace):
        say("Files in the inbox are not used until `stockplan plan` has loaded them")
    tables, settings = read_inputs(workspace).tables, workspace.read_settings()
    prepare(tables, settings, window_of(tables, settings, start, every).origins[0])


def _describe(result: "Backtest", out: Path) -> str:
    from stockplan.backtesting import wording

    rows = wording.group_rows(result, _MOST_GROUPS)
    lines = [wording.headline(result), "", table(wording.TITLES, rows, range(1, len(rows[0])))]
    if more := result.summary.height - len(rows):
        lines.append(f"and {more:,} more in summary.csv")
    lines += ["", *wording.LEGEND, "", *(f"- {printable(s)}" for s in wording.findings(result))]
    lines += ["", f"In {printable(short(out))}: summary, levels, curve, and the chart curve.svg."]
    return "\n".join(lines)


def _periods(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise ArgumentTypeError(f"{text!r} is not a whole number of periods, 1 or more")
    return int(text)


def _folder(text: str) -> Path:
    if not text:
        raise ArgumentTypeError("the name of the folder is empty")
    return Path(text).expanduser().absolute()
