"""Each group's target or budget, and its curve."""

import polars as pl
from starlette.responses import Response

from flows.workbench.change import state_of
from flows.workbench.desk import Desk
from flows.workbench.web import Asked, go_to, paged, show
from stockplan.errors import InputError


def targets(desk: Desk, asked: Asked) -> Response:
    if (overview := desk.overview()) is None:
        return go_to("/")
    groups = overview.figures.groups
    names = pl.DataFrame({"name": [group["group"] for group in groups]}).with_row_index("place")
    names = names.filter(
        pl.col("name").str.to_lowercase().str.contains(asked["q"].lower(), literal=True)
    )
    page = paged(names, asked)
    return show(asked, "targets", page=page._replace(rows=[groups[r["place"]] for r in page.rows]))


def target(desk: Desk, asked: Asked) -> Response:
    if (overview := desk.overview()) is None:
        return go_to("/")
    for group in overview.figures.groups:
        if group["group"] == asked["group"]:
            return show(
                asked, "target", group=group, seen=state_of(desk.workspace, "group", asked["group"])
            )
    raise InputError(f"the plan in force has no group '{asked['group']}'.")
