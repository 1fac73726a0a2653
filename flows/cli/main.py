"""Parse the command line, run one command, and turn its outcome into an exit status."""

import argparse
import io
import logging
import os
import signal
import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from types import FrameType

from flows.cli.progress_bar import ProgressBar
from flows.cli.status import BAD_INPUT, DONE, FAILED
from flows.cli.text import printable
from flows.oneshot.server import ServerError
from stockplan import InputError, __version__
from stockplan.support.user_cache import user_cache
from tasks import progress
from warehouse import disk
from warehouse.errors import WarehouseError
from warehouse.system import terminal
from warehouse.workspace import Workspace

# Each is a module of flows.cli.commands.
_COMMANDS = (
    *("demo", "init", "load", "unload", "plan", "backtest", "workbench", "serve"),
    *("explain", "diff", "report", "what-if", "scorecard"),
    *("orders", "mrp", "cycles", "export", "pull", "push"),
    *("plans", "approve", "reject", "rollback", "loads", "sql"),
)


def main(argv: Sequence[str] | None = None) -> int:
    """The `stockplan` command. It owns the process: signals, environment and working folder."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=terminal.output_encoding(), errors="backslashreplace")
    parser = _parser()
    args = parser.parse_args(argv, argparse.Namespace(workspace=None, verbose=False))
    return run_command(args)


def run_command(args: argparse.Namespace) -> int:
    """Call `args.run` with progress on standard error, and turn any failure into words."""
    received = _catch_signals()
    try:
        workspace = Workspace.locate(args.workspace)
        with _progress_shown(workspace, getattr(args, "command", None)):
            status = args.run(args, workspace)
        sys.stdout.flush()
    except BaseException as error:
        # Libraries turn an interrupt into errors of their own, so the error's type does not tell.
        if received:
            _fail("interrupted. No load or plan is left half done.", FAILED)
            os._exit(128 + received[0])
        if not isinstance(error, InputError) and (full := _full_disk(args)):
            return _fail(f"{full}\nWhat failed: {error}", FAILED)
        return _report(error, args.verbose)
    return status or DONE


def _shared_options() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="stockplan", add_help=False, allow_abbrev=False, argument_default=argparse.SUPPRESS
    )
    parser.add_argument(
        "-w",
        "--workspace",
        type=Path,
        metavar="DIR",
        help="the workspace (default: STOCKPLAN_WORKSPACE, else the current folder)",
    )
    parser.add_argument(
        "-v", "--verbose", action="store_true", help="show Prefect's log, and tracebacks"
    )
    return parser


def _parser() -> argparse.ArgumentParser:
    shared = [_shared_options()]
    parser = argparse.ArgumentParser(
        prog="stockplan",
        description="From demand history to the cheapest reorder levels that meet a target.",
        epilog="New here? Try: stockplan demo -w demo",
        parents=shared,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"stockplan {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in _COMMANDS:
        module = import_module(f"flows.cli.commands.{name.replace('-', '_')}")
        command = commands.add_parser(
            name,
            help=module.__doc__,
            description=module.__doc__,
            parents=shared,
            allow_abbrev=False,
        )
        if hasattr(module, "add_arguments"):
            module.add_arguments(command)
        command.set_defaults(run=module.run, command=name)
    return parser


@contextmanager
def _progress_shown(workspace: Workspace, command: str | None) -> Iterator[None]:
    """Plain lines and, on a terminal, a bar for work that has an end."""
    bar = None
    if sys.stderr.isatty() and command not in (None, "serve", "workbench"):
        cache = user_cache()
        bar = ProgressBar(cache and cache / "times" / f"{workspace.name}-{command}.json")
    handler = bar or logging.StreamHandler(sys.stderr)
    handler.setFormatter(_ProgressFormatter())
    progress.LOGGER.addHandler(handler)
    progress.LOGGER.setLevel(logging.INFO)
    progress.LOGGER.propagate = False
    try:
        yield
    finally:
        if bar:
            bar.end(remember=sys.exception() is None)


class _ProgressFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return f"[{record.relativeCreated / 1000:5.1f} s] {printable(record.getMessage())}"


def _catch_signals() -> list[int]:
    """Unwind on Ctrl-C and SIGTERM alike. Gives the list in which they are noted."""
    received: list[int] = []

    def unwind(number: int, _: FrameType | None) -> None:
        received.append(number)
        raise KeyboardInterrupt

    for stop in terminal.STOP_SIGNALS:
        signal.signal(stop, unwind)
    return received


def _full_disk(args: argparse.Namespace) -> str | None:
    """On a full disk, libraries fail in ways that do not name it."""
    with suppress(OSError, InputError):
        return disk.shortage(Workspace.locate(args.workspace).root, disk.FULL)
    return None


def _report(error: BaseException, verbose: bool) -> int:
    if isinstance(error, BrokenPipeError):
        # The reader, such as `head`, has seen enough. Python must not flush into its pipe again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return DONE
    if verbose:
        traceback.print_exception(error)
    if isinstance(error, InputError):
        return _fail(str(error), BAD_INPUT)
    if isinstance(error, WarehouseError | ServerError | OSError):
        return _fail(str(error), FAILED)
    hint = "" if verbose else "\nThis is a fault in stockplan. Add --verbose for the details."
    return _fail(f"{type(error).__name__}: {error}{hint}", FAILED)


def _fail(message: str, status: int) -> int:
    lines = "\n".join(printable(line) for line in message.split("\n"))
    print(f"stockplan: {lines}", file=sys.stderr, flush=True)
    return status
