"""The plans and the loads, newest first, and each plan's report."""

import re

from starlette.responses import FileResponse, Response

from flows.workbench.change import digest
from flows.workbench.desk import Desk
from flows.workbench.web import Asked, paged, show
from stockplan.errors import InputError
from warehouse.publish.report import FILE_NAME
from warehouse.store.connection import reading
from warehouse.store.loads import list_loads
from warehouse.store.sql import fetch

_PLANS = """
    SELECT plan_id, status, created, as_of, items, stock_value, flow_run_id, held_reason, decision
    FROM plans LEFT JOIN (
        SELECT plan_id, arg_max(concat_ws(': ', decided_by, reason), moment) AS decision FROM (
            SELECT plan_id, released_at AS moment, decided_by, reason FROM releases
            UNION ALL FROM rejections
        ) GROUP BY plan_id
    ) USING (plan_id) ORDER BY created DESC, plan_id DESC"""


def plans(desk: Desk, asked: Asked) -> Response:
    seen = digest(desk.plan_id())
    with reading(desk.workspace) as db:
        return show(asked, "plans", page=paged(fetch(db, _PLANS), asked), seen=seen)


def loads(desk: Desk, asked: Asked) -> Response:
    return show(asked, "loads", page=paged(list_loads(desk.workspace).reverse(), asked))


def report(desk: Desk, asked: Asked) -> Response:
    """The report brings its own policy for scripts."""
    path = desk.workspace.published / asked["plan"] / FILE_NAME
    if not re.fullmatch("[A-Za-z0-9_-]+", asked["plan"]) or not path.is_file():
        raise InputError(f"plan {asked['plan']} has no report, or is no longer kept.")
    return FileResponse(path, headers={"Content-Security-Policy": "frame-ancestors 'none'"})
