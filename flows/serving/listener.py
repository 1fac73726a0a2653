"""The socket and the settings of the server that `serve` starts."""

import errno
import os
import socket
from ipaddress import ip_address
from pathlib import Path
from urllib.parse import urlsplit

from flows.oneshot import environment
from flows.oneshot.server import ServerError
from stockplan.errors import InputError

DEFAULT_PORT = 4200
_HOSTS = "STOCKPLAN_HOSTS"
PASSWORD = "PREFECT_SERVER_API_AUTH_STRING"


def listen(host: str | None, port: int | None) -> socket.socket:
    """Take the port. Whoever reaches the server can run flows, so others need a password."""
    host = environment.LOOPBACK if host in (None, "localhost") else str(host)
    port = DEFAULT_PORT if port is None else port
    user, _, password = os.environ.get(PASSWORD, "").partition(":")
    if not _is_loopback(host) and not (user and password):
        raise InputError(
            f"--host {host!r} would open the server to other machines, and that needs a password. "
            f"Set {PASSWORD} to user:password, or leave --host out."
        )
    if not _is_loopback(host):  # the name that was asked for is one of the server's own
        os.environ[_HOSTS] = f"{os.environ.get(_HOSTS, '')},{host}"
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise ServerError(
                f"port {port} on {host} is already in use. Choose another with --port. To share a "
                "Prefect server that runs there, set PREFECT_API_URL to its address."
            ) from None
        raise ServerError(f"cannot listen on {host}, port {port}: {error.strerror}.") from None


def use_server_on(listener: socket.socket, home: Path) -> None:
    """Point Prefect at a server on `listener` that keeps its history in `home`."""
    origin = origin_of(listener)
    variables = {
        "PREFECT_HOME": str(home),
        "PREFECT_API_URL": f"{origin}/api",
        # Relative, so that the UI also works through a tunnel or under another host name.
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui"),
        # The default lets the script of any web page use the API.
        "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": origin,
    }
    if password := os.environ.get(PASSWORD):
        variables |= {PASSWORD: password, "PREFECT_API_AUTH_STRING": password}
    environment.replace_prefect_settings(variables)
    environment.bypass_proxy(urlsplit(origin).hostname or "")


def origin_of(listener: socket.socket) -> str:
    """The address under which this machine reaches it."""
    host, port = listener.getsockname()[:2]
    if ip_address(host).is_unspecified:
        host = "::1" if ":" in host else environment.LOOPBACK
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:  # a name can stand for any address
        return False
