"""Write a commented stockplan.toml and the inbox folders."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from flows.cli.commands.load import input_file
from flows.cli.text import command, printable, short
from warehouse.system.terminal import quote
from warehouse.workspace import Workspace

if TYPE_CHECKING:
    from stockplan.tables.advice import Advice


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--from",
        dest="files",
        metavar="FILE",
        type=input_file,
        nargs="+",
        action="extend",
        default=[],
        help="exports to look at, so that the settings that read them are filled in",
    )


def run(args: Namespace, workspace: Workspace) -> None:
    from flows.cli.settings_template import sections, template

    advice, loads = _look_at(args.files, workspace) if args.files else ([], [])
    workspace.create()
    try:
        with workspace.settings_file.open("x", encoding="utf-8") as file:
            file.write(template(advice))
    except FileExistsError:
        print(f"Kept {short(workspace.settings_file)} as it is.")
        if advice:
            print("Add these lines to it, each under its heading:\n")
            print(
                "\n\n".join(
                    "\n".join(map(printable, [h, *rest])) for h, rest in sections(advice).items()
                )
            )
    else:
        advised = "Check the lines marked PROPOSED" if advice else "Set targets and column names"
        print(f"Wrote {short(workspace.settings_file)}. {advised} there.")
    if loads:
        print("\n  ".join(["Then run:", *loads, command(workspace, "plan")]))
        return
    print(f"Put demand history in {short(workspace.inbox('demand'))}")
    print(f"and, if you have one, the item list in {short(workspace.inbox('items'))}.")
    print(f"Then run: {command(workspace, 'plan')}")


def _look_at(paths: list[Path], workspace: Workspace) -> tuple[list["Advice"], list[str]]:
    """Say what each file is. Gives the advice, and the commands that load the files."""
    from warehouse.ingest.files import expand
    from warehouse.ingest.proposal import followed, propose

    settings, loads = workspace.read_settings(), []
    advice: list[Advice] = []
    for path in expand(paths):
        found = propose(path, followed(settings, advice))
        new = [part for part in found.advice if part not in advice]
        lines = [part.reason for part in new]
        if found.fault:
            lines += ["It cannot be loaded yet:", *found.fault.splitlines()]
        print("\n  ".join(map(printable, [f"{short(path)}: {found.table or 'unknown'}", *lines])))
        advice += new
        if found.table:
            loads.append(command(workspace, f"load {found.table} {quote(short(path))}"))
    return advice, loads
