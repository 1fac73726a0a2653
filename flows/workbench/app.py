"""The routes, and what stands between a request and its page: the password, limits and errors."""

import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import suppress
from urllib.parse import parse_qsl, quote, unquote

from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.routing import Route, Router
from starlette.types import ASGIApp, Receive, Scope, Send

from flows.oneshot.gate import challenge
from flows.workbench import PREFIX, uploads
from flows.workbench.desk import Desk
from flows.workbench.pages import changes, history, items, orders, start, targets, today
from flows.workbench.web import Asked, sentence, show, static
from stockplan.errors import InputError
from warehouse.errors import WarehouseError
from warehouse.publish.decisions import user_name

Page = Callable[[Desk, Asked], Response]
_READ: dict[str, Page] = {
    "/": today.today,
    "/exceptions": today.exceptions,
    "/start": start.drop,
    "/start/{batch}": start.review,
    "/items": items.items,
    "/item": items.item,
    "/targets": targets.targets,
    "/target": targets.target,
    "/orders": orders.orders,
    "/erp": orders.erp,
    "/plans": history.plans,
    "/plans/{plan}/report": history.report,
    "/loads": history.loads,
    "/jobs/{job}": changes.job,
    "/jobs/{job}/progress": changes.progress,
}
_WRITE: dict[str, Page] = {
    "/start": start.new_batch,
    "/start/{batch}": start.review,
    "/seen": today.mark_seen,
    "/plan": today.replan,
    "/item": changes.try_edit,
    "/target": changes.try_target,
    "/jobs/{job}": changes.save,
    "/decide": changes.decide,
    "/unload": changes.unload,
    "/push": changes.push,
}
# A form with a choice for each of a thousand columns is far smaller.
_MOST_FORM_BYTES = 10**6
_NAME_COOKIE, _A_YEAR = "stockplan-name", 365 * 86_400
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src data:; connect-src 'self'; form-action 'self'; frame-ancestors 'none'; "
    "base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def with_workbench(desk: Desk, password: str | None, rest: ASGIApp | None = None) -> ASGIApp:
    """The pages under `PREFIX`, and `rest` for all other addresses. Put `gated` before it."""
    routes = [
        Route(PREFIX + path, _endpoint(desk, page), methods=[method])
        for method, pages in (("GET", _READ), ("POST", _WRITE))
        for path, page in pages.items()
    ]

    async def upload(request: Request) -> Response:
        batch, name = request.path_params["batch"], request.query_params.get("name", "")
        try:
            await uploads.receive(desk.workspace, batch, name, request.stream())
        except (InputError, OSError, ClientDisconnect) as error:
            status = 413 if isinstance(error, uploads.TooLargeError) else 400
            return PlainTextResponse(sentence(str(error)), status, _HEADERS)
        return Response(status_code=204)

    routes.append(Route(PREFIX + "/start/{batch}", upload, methods=["PUT"]))
    for suffix, kind in (("css", "text/css"), ("js", "text/javascript")):
        routes.append(
            Route(f"{PREFIX}/workbench.{suffix}", Response(static(suffix), media_type=kind))
        )
    routes.append(Route(PREFIX + "/{rest:path}", _endpoint(desk, _not_found)))
    router, home = Router(routes), RedirectResponse(f"{PREFIX}/")

    async def app(scope: Scope, receive: Receive, send: Send) -> None:
        ours = scope["type"] == "http" and scope["path"].startswith(f"{PREFIX}/")
        if ours:
            answer: ASGIApp = challenge(scope, password) or router
        else:
            answer = rest if rest and scope.get("path") != PREFIX else home
        await answer(scope, receive, send)

    return app


def _endpoint(desk: Desk, page: Page) -> Callable[[Request], Awaitable[Response]]:
    async def endpoint(request: Request) -> Response:
        values = dict(request.query_params)
        if request.method == "POST":
            if (body := await _at_most(request.stream(), _MOST_FORM_BYTES)) is None:
                return PlainTextResponse("The form is too large.", 413, _HEADERS)
            values = dict(parse_qsl(body.decode(errors="replace"), keep_blank_values=True))
        else:  # an address alone, as in a link from elsewhere, changes nothing
            values.pop("do", None)
        typed = " ".join(values.get("by", "").split())[:80]
        user = typed or unquote(request.cookies.get(_NAME_COOKIE, "")) or user_name() or "planner"
        path = request.scope["path"].removeprefix(PREFIX)
        response = await run_in_threadpool(
            _answer, desk, page, path, values | request.path_params, user
        )
        for name, value in _HEADERS.items():
            response.headers.setdefault(name, value)
        if typed and request.method == "POST":
            response.set_cookie(_NAME_COOKIE, quote(typed), _A_YEAR, path=PREFIX, httponly=True)
        return response

    return endpoint


def _answer(desk: Desk, page: Page, path: str, values: dict[str, str], user: str) -> Response:
    shared = {"workspace": desk.workspace.root.name, "prefect": desk.prefect, "plan_id": None}
    with suppress(OSError, ValueError, KeyError):  # the page itself says what is damaged
        shared["plan_id"] = desk.plan_id()
    asked = Asked(path, values, user, shared | {"running": desk.jobs.running()})
    try:
        return page(desk, asked)
    except InputError as error:
        return show(asked, "error", 400, title="That did not work", message=str(error))
    except (WarehouseError, OSError) as error:
        return show(asked, "error", 503, title="The workspace cannot be read", message=str(error))
    except Exception as error:
        logging.getLogger(__name__).exception("A page failed: %s", path)
        message = f"{type(error).__name__}: {error}\nThe details are where the server was started."
        return show(asked, "error", 500, title="This is a fault in stockplan", message=message)


def _not_found(desk: Desk, asked: Asked) -> Response:
    return show(asked, "error", 404, title="There is no such page", message="Choose one above.")


async def _at_most(chunks: AsyncIterator[bytes], limit: int) -> bytes | None:
    body = b""
    async for chunk in chunks:
        if len(body := body + chunk) > limit:
            return None
    return body
