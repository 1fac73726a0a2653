"""Load files, or the result of a query, into a table, all or none."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from stockplan.errors import InputError
from stockplan.schema.inputs import INPUT_TABLES, WHOLE_LISTS, input_table
from tasks.progress import say
from warehouse.workspace import Workspace


def input_file(text: str) -> Path:
    """A path that stays right when the working folder changes."""
    if "://" in text:  # not repeated in the message, as it may hold a password
        raise ArgumentTypeError("an address is not a file; a database goes after load --database")
    return Path(text).absolute()


def add_skipping(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--skip-bad-rows",
        action="store_true",
        help="load the good rows, and keep the others in the view rejected_rows",
    )


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("table", metavar="TABLE", help=" or ".join(INPUT_TABLES))
    files = parser.add_argument(
        "files",
        metavar="FILE",
        type=input_file,
        nargs="+",
        help="loaded in order; a folder stands for its files, in order of name",
    )
    files.required = False  # nargs="*" would allow no option between TABLE and FILE
    parser.add_argument(
        "--append",
        action="store_true",
        help="add to earlier demand instead of replacing it over the time that the file spans; "
        "for stock, keep the items that the file lacks",
    )
    parser.add_argument("--sheet", metavar="NAME", help="the sheet to read from a workbook")
    add_skipping(parser)
    parser.add_argument(
        "--dry-run",
        action="store_true",
        help="show how each file is read and what it would replace, and load nothing",
    )
    parser.add_argument(
        "--database", metavar="ADDRESS", help="read from PostgreSQL or SQLite instead of files"
    )
    query = parser.add_mutually_exclusive_group()
    query.add_argument("--query", metavar="SQL", help="the query to run on --database")
    query.add_argument("--query-file", metavar="FILE", type=input_file, help="a file that holds it")


def run(args: Namespace, workspace: Workspace) -> None:
    from flows import alerts
    from flows.cli import jobs
    from warehouse.ingest import reading_once
    from warehouse.ingest.files import ReadOptions

    table = input_table(args.table).name
    settings = workspace.read_settings()
    options = ReadOptions(args.sheet, args.skip_bad_rows)
    with _input(args) as (paths, sources), reading_once(sources):
        files = [(table, path) for path in paths]
        if args.dry_run:
            jobs.dry_run(workspace, files, settings, args.append, options)
        else:
            with alerts.on_failure(workspace, "load"):
                jobs.load(workspace, files, settings, args.append, options, args.verbose)


@contextmanager
def _input(args: Namespace) -> Iterator[tuple[list[Path], dict[Path, str]]]:
    """The files to load, and a name for a temporary one. A database's address goes no further."""
    from warehouse.ingest.database import export_query
    from warehouse.ingest.files import expand

    queried = args.query is not None or args.query_file is not None
    if args.database is None and not queried:
        if not args.files:
            raise InputError("name the files to load, or give --database and --query.")
        yield expand(args.files), {}
        return
    if args.database is None or not queried:
        raise InputError("--database and --query (or --query-file) go together.")
    if args.files or args.sheet is not None:
        raise InputError("--database cannot be combined with files or --sheet.")
    query = args.query if args.query_file is None else _query_in(args.query_file)
    with TemporaryDirectory(prefix="stockplan-") as folder:
        say("Running the query")
        path = export_query(args.database, query, Path(folder), args.table in WHOLE_LISTS)
        yield [path], {path: path.stem}


def _query_in(path: Path) -> str:
    try:
        data = path.read_bytes()
        return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it again as UTF-8.") from None
