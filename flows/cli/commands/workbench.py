"""Open the planner's pages in a browser: load, check, correct, approve and order."""

import sys
import time
import webbrowser
from argparse import ArgumentParser, Namespace
from contextlib import suppress

from flows.cli.commands.serve import add_address
from warehouse.workspace import Workspace

# Beside Prefect's 4200, so that both can run.
_PORT = 4300


def add_arguments(parser: ArgumentParser) -> None:
    add_address(parser, _PORT)
    parser.add_argument("--no-browser", action="store_true", help="only print the address")


def run(args: Namespace, workspace: Workspace) -> None:
    from flows.serving.listener import listen

    with listen(args.host, _PORT if args.port is None else args.port) as listener:
        from flows.workbench.desk import Desk
        from flows.workbench.server import serving

        workspace.create()
        with serving(Desk(workspace), listener) as address, suppress(KeyboardInterrupt):
            print(f"The workbench is at {address}")
            print(f"It works on {workspace.root}. Ctrl-C stops it.", flush=True)
            if sys.stdout.isatty() and not args.no_browser:
                webbrowser.open(address)
            while True:
                time.sleep(1)
