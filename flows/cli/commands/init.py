"""Write a commented stockplan.toml and the inbox folders."""

from argparse import Namespace

from flows.cli.settings_template import template
from flows.cli.text import command, short
from warehouse.workspace import Workspace


def run(args: Namespace, workspace: Workspace) -> None:
    workspace.create()
    try:
        with workspace.settings_file.open("x", encoding="utf-8") as file:
            file.write(template())
    except FileExistsError:
        print(f"Kept {short(workspace.settings_file)} as it is.")
    else:
        print(f"Wrote {short(workspace.settings_file)}. Set targets and column names there.")
    print(f"Put demand history in {short(workspace.inbox('demand'))}")
    print(f"and, if you have one, the item list in {short(workspace.inbox('items'))}.")
    print(f"Then run: {command(workspace, 'plan')}")
