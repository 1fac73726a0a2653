"""What stands before every server that stockplan starts. Whoever reaches its API can run flows.

A browser lets any web page send requests to loopback, and names that page in `Origin`. A page can
also have its own host name point at loopback, and then names that in `Host`. Both are refused.
"""

import os
import socket
from base64 import b64encode
from ipaddress import ip_address
from secrets import compare_digest
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.websockets import WebSocketClose

from warehouse import disk
from warehouse.workspace import Workspace

# Further names under which the server is reached, as through a proxy, separated by commas.
HOSTS_VARIABLE = "STOCKPLAN_HOSTS"


def gated(app: ASGIApp, listener: socket.socket, workspace: Workspace) -> ASGIApp:
    """The app behind those two checks, with a health check that fails on a full disk."""
    local = ip_address(listener.getsockname()[0]).is_loopback
    stated = {name.strip().lower() for name in os.environ.get(HOSTS_VARIABLE, "").split(",")} - {""}
    names = {"localhost", *stated, *([] if local else [socket.gethostname().lower()])}

    def is_ours(host: str) -> bool:
        try:
            return ip_address(host).is_loopback or not local or host in names
        except ValueError:
            return host in names

    def refusal(scope: Scope) -> Response | None:
        headers = Headers(scope=scope)
        host, origin = headers.get("host", "").lower(), headers.get("origin")
        if not is_ours(_name(f"//{host}")):
            cure = f"To reach it under another name, put that in {HOSTS_VARIABLE}."
            return PlainTextResponse(f"This server does not answer to that host name. {cure}", 403)
        own = (
            origin is None or origin.lower().partition("://")[2] == host or _name(origin) in stated
        )
        if not own:
            return PlainTextResponse("Requests from other web pages are refused.", 403)
        full = scope["path"] == "/api/health" and disk.shortage(workspace.root, disk.FULL)
        return PlainTextResponse("The disk is full.", 503) if full else None

    async def checked(scope: Scope, receive: Receive, send: Send) -> None:
        refused = None if scope["type"] == "lifespan" else refusal(scope)
        answer = (
            app if refused is None else refused if scope["type"] == "http" else WebSocketClose()
        )
        await answer(scope, receive, send)

    return checked


def challenge(scope: Scope, password: str | None) -> Response | None:
    """The answer to a request that lacks the password, which is `user:password`."""
    expected = b"Basic " + b64encode((password or "").encode())
    given = Headers(scope=scope).get("authorization", "").encode()
    if password is None or compare_digest(given, expected):
        return None
    asking = {"WWW-Authenticate": 'Basic realm="stockplan", charset="UTF-8"'}
    return PlainTextResponse("This page needs the server's password.", 401, asking)


def _name(address: str) -> str:
    try:
        return urlsplit(address).hostname or ""
    except ValueError:
        return ""
