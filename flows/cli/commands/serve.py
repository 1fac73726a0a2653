"""Run Prefect's UI and the workbench, load what arrives in the inbox, and replan by itself."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace

from warehouse.workspace import Workspace


def add_arguments(parser: ArgumentParser) -> None:
    add_address(parser, 4200)


def add_address(parser: ArgumentParser, port: int) -> None:
    parser.add_argument(
        "--port", type=_port, metavar="N", help=f"of the server (default: {port}; 0: any free one)"
    )
    parser.add_argument(
        "--host",
        metavar="H",
        help="address to listen on (default: 127.0.0.1); any beyond loopback needs "
        "PREFECT_SERVER_API_AUTH_STRING",
    )


def run(args: Namespace, workspace: Workspace) -> None:
    from flows.serving.service import serve

    serve(workspace, args.host, args.port, args.verbose)


def _port(text: str) -> int:
    if not (text.isdecimal() and int(text) < 2**16):
        raise ArgumentTypeError(f"{text!r} is not a port number from 0 to 65535")
    return int(text)
