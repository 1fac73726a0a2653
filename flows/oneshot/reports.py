"""Hand out a workspace's reports beside Prefect's API, so that a run can link to its own.

Browsers follow no link from a web page to a file.
"""

import re

from starlette.responses import FileResponse, PlainTextResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

from flows.oneshot.gate import challenge
from warehouse.publish.report.file import FILE_NAME, route
from warehouse.workspace import Workspace


def with_reports(prefect: ASGIApp, workspace: Workspace) -> ASGIApp:
    """Prefect's app, and each plan's report under the same password."""
    address = re.compile(re.escape(f"/api{route(workspace)}") + r"([A-Za-z0-9][A-Za-z0-9_-]{0,99})")

    async def app(scope: Scope, receive: Receive, send: Send) -> None:
        asked = scope.get("method") in ("GET", "HEAD") and address.fullmatch(scope["path"])
        answer = _answer(workspace, asked[1], scope) if asked else prefect
        await answer(scope, receive, send)

    return app


def _answer(workspace: Workspace, plan_id: str, scope: Scope) -> Response:
    if refusal := challenge(scope, server_password()):
        return refusal
    path = workspace.published / plan_id / FILE_NAME
    if not path.is_file():
        return PlainTextResponse(f"Plan {plan_id} has no report, or is no longer kept.", 404)
    return FileResponse(path, headers={"Cache-Control": "no-cache"})


def server_password() -> str | None:
    from prefect.settings import get_current_settings

    secret = get_current_settings().server.api.auth_string
    return None if secret is None else secret.get_secret_value()
