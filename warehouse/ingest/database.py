"""Export the result of a query on PostgreSQL or SQLite to a Parquet file, to be loaded."""

import os
import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from hashlib import sha256
from pathlib import Path
from urllib.parse import unquote

from stockplan.errors import InputError
from warehouse.ingest.query_result import Kind, Result, write_result
from warehouse.system.files import sqlite_uri

_ROWS_AT_ONCE = 20_000
_CONNECT_SECONDS = 15
_POSTGRES = re.compile(r"postgres(?:ql)?(?:\+\w+)?://", re.IGNORECASE)
_SQLITE = re.compile(r"sqlite3?:(?:///|(?!//))", re.IGNORECASE)
_SCHEME = re.compile(r"[\w+:]+://")
_PASSWORD_OPTION = re.compile(r"(?:password|passwd|pwd|secret)\s*=", re.IGNORECASE)
_ADDRESSES = "Give postgresql://USER@HOST:PORT/DATABASE, or the path of an SQLite file."
_ONE_SELECT = "The query must be one SELECT that only reads."

_POSTGRES_KINDS: dict[str, Kind] = {
    "int2": "decimal",
    "int4": "decimal",
    "int8": "decimal",
    "numeric": "decimal",
    "float4": "float",
    "float8": "float",
    "bool": "flag",
    "date": "date",
    "timestamp": "timestamp",
    "timestamptz": "timestamp",
}
# A read-only connection alone would still let ATTACH and VACUUM INTO write other files.
_SQLITE_READS = {
    sqlite3.SQLITE_SELECT,
    sqlite3.SQLITE_READ,
    sqlite3.SQLITE_FUNCTION,
    sqlite3.SQLITE_RECURSIVE,
}


def export_query(database: str, query: str, folder: Path, may_be_empty: bool = False) -> Path:
    """Stream the rows into a file in `folder`. The same rows in any order give the same bytes."""
    check_address(database)
    if not query.strip(" \t\r\n;"):
        raise InputError(f"the query is empty. {_ONE_SELECT}")
    if "\0" in query or re.search("[\ud800-\udfff]", query):
        raise InputError("the query holds bytes that are not UTF-8 text.")
    run = _postgres if _POSTGRES.match(database) else _sqlite
    with run(database, query) as result:
        origin = re.sub(r"[^\w.]+", "-", result.origin, flags=re.ASCII)[:100].strip("-")
        path = folder / f"{origin}-query-{sha256(query.encode()).hexdigest()[:8]}.parquet"
        write_result(result, path, may_be_empty)
    return path


def check_address(database: str) -> None:
    """Refuse an address that holds a password or is of no known kind, without repeating it."""
    if os.path.isfile(_sqlite_path(database)):  # noqa: PTH113 (Path raises on a long name)
        return
    scheme = _SCHEME.match(database)
    rest = database[scheme.end() if scheme else 0 :]
    # A password may hold any character, so whatever stands before the last @ could be one.
    if ":" in rest.rpartition("@")[0] or _PASSWORD_OPTION.search(unquote(database)):
        raise InputError(
            "the database address holds a password, which would show in logs and in the list of "
            "processes. Take it out, and set the environment variable PGPASSWORD instead."
        )
    if _POSTGRES.match(database):
        return
    if re.search("://|[@=\0]", _SQLITE.sub("", database, count=1)) or not database:
        raise InputError(f"the database is neither a file nor a known address. {_ADDRESSES}")
    raise InputError(f"there is no SQLite file {_sqlite_path(database)}. {_ADDRESSES}")


def _sqlite_path(database: str) -> str:
    prefix = _SQLITE.match(database)
    return os.path.expanduser(database[prefix.end() if prefix else 0 :])  # noqa: PTH111


@contextmanager
def _sqlite(database: str, query: str) -> Iterator[Result]:
    path = Path(_sqlite_path(database))
    try:
        with closing(sqlite3.connect(sqlite_uri(path.resolve(), "ro"), uri=True)) as db:
            db.execute("SELECT count(*) FROM sqlite_master")  # fails if it is no database
            db.set_authorizer(
                lambda action, *_: (
                    sqlite3.SQLITE_OK if action in _SQLITE_READS else sqlite3.SQLITE_DENY
                )
            )
            cursor = db.execute(query)
            if cursor.description is None:
                raise InputError(_ONE_SELECT)
            yield Result(
                f"sqlite-{path.name}",
                [(column[0], "any") for column in cursor.description],
                iter(lambda: cursor.fetchmany(_ROWS_AT_ONCE), []),
            )
    except sqlite3.Error as error:
        refused = re.search("not authorized|authorization denied|one statement", str(error))
        cause = _ONE_SELECT if refused else f"{str(error).rstrip('.')}."
        raise InputError(f"the query on {path} failed. SQLite: {cause}") from None


@contextmanager
def _postgres(database: str, query: str) -> Iterator[Result]:
    try:
        import psycopg
        from psycopg.conninfo import conninfo_to_dict
        from psycopg.types.string import TextLoader
    except ImportError:
        raise InputError(
            "loading from PostgreSQL needs the extra: pip install 'stockplan[postgres]'"
        ) from None
    address = _POSTGRES.sub("postgresql://", database, count=1)
    try:
        options = conninfo_to_dict(address)
    except (psycopg.Error, UnicodeError):  # its message would repeat the address
        raise InputError(f"the database address cannot be read. {_ADDRESSES}") from None
    patience = options.get("connect_timeout") or os.environ.get("PGCONNECT_TIMEOUT")
    try:
        db = psycopg.connect(
            address,
            connect_timeout=patience or _CONNECT_SECONDS,
            client_encoding="UTF8",
            fallback_application_name="stockplan",
        )
    except (psycopg.Error, UnicodeError) as error:
        hint = " The password comes from PGPASSWORD." if "password" in str(error) else ""
        raise InputError(f"cannot connect to PostgreSQL: {_cause(error)}{hint}") from None
    try:
        with closing(db):  # never commits
            db.read_only = True
            db.execute(
                "SET LOCAL DateStyle = ISO; SET LOCAL extra_float_digits = 3; "
                "SET LOCAL cursor_tuple_fraction = 1"
            )
            # Every cell arrives as PostgreSQL's own text, which loses no digit and no odd date.
            for known in db.adapters.types:
                db.adapters.register_loader(known.oid, TextLoader)
                db.adapters.register_loader(known.array_oid, TextLoader)
            kinds = {db.adapters.types[name].oid: kind for name, kind in _POSTGRES_KINDS.items()}
            with db.cursor("stockplan") as cursor:  # on the server, and for one SELECT only
                cursor.execute(query.encode())
                yield Result(
                    f"postgresql-{db.info.host}-{db.info.dbname}",
                    [(c.name, kinds.get(c.type_code, "text")) for c in cursor.description or ()],
                    iter(lambda: cursor.fetchmany(_ROWS_AT_ONCE), []),
                )
    except psycopg.Error as error:
        hint = f" {_ONE_SELECT}" if error.sqlstate in ("42601", "25006", "0A000", "42P11") else ""
        said = filter(None, [error.diag.message_primary, error.diag.message_hint])
        cause = _cause(". ".join(said) or error)
        raise InputError(f"the query failed. PostgreSQL: {cause}{hint}") from None


def _cause(error: Exception | str) -> str:
    """The first line of a message, without the password, should the server have repeated it."""
    text = str(error)
    if password := os.environ.get("PGPASSWORD"):
        text = text.replace(password, "***")
    return (
        " ".join(text.partition("\n")[0].removeprefix("connection failed:").split()).rstrip(".")
        + "."
    )
