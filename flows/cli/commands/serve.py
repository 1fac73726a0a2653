"""Run Prefect's server and UI, load what arrives in the inbox, and replan by itself."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace

from warehouse.workspace import Workspace


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--port", type=_port, metavar="N", help="of the server (default: 4200; 0: any free one)"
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
