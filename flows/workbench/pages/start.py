"""Drop files, see how each is read, and load them."""

from typing import Any

from starlette.responses import JSONResponse, Response

from flows.workbench import uploads
from flows.workbench.change import Change, digest, state_of
from flows.workbench.desk import Desk
from flows.workbench.readings import LEFT_OUT, QUESTIONS, options_for, read_all
from flows.workbench.web import Asked, go_to, show
from stockplan.schema.inputs import INPUT_TABLES
from stockplan.schema.settings import OBJECTIVES


def drop(desk: Desk, asked: Asked) -> Response:
    limits = {"most_bytes": uploads.MOST_BYTES, "most_files": uploads.MOST_FILES}
    return show(asked, "start", **limits)


def new_batch(desk: Desk, asked: Asked) -> Response:
    return JSONResponse({"batch": uploads.new_batch(desk.workspace)})


def review(desk: Desk, asked: Asked) -> Response:
    """Nothing is loaded that was not shown as it is read, with every question answered."""
    workspace = desk.workspace
    settings, seen = workspace.read_settings(), state_of(workspace, "settings")
    readings, changes = read_all(uploads.files_of(workspace, asked["batch"]), settings, asked)
    used = [r for n, r in enumerate(readings) if asked[f"table-{n}"] != LEFT_OUT]
    faults = " ".join(reading.fault or "" for reading in used)
    unanswered = [name for reading in used for name in reading.advice if not asked[name]]
    shown = digest([changes, [(r.table, r.columns, r.rows) for r in readings], asked["sheet"]])
    ready = bool(used) and not faults.strip() and not unanswered
    if asked["do"] in ("plan", "load") and ready and asked["shown"] == shown:
        first = desk.plan_id() is None and asked["do"] == "plan"
        order = list(INPUT_TABLES)
        used.sort(key=lambda reading: order.index(reading.table or ""))
        change = Change(
            "plan" if asked["do"] == "plan" else "load",
            "Load and plan" if asked["do"] == "plan" else "Load",
            asked.user,
            about=asked["batch"],
            files=[(r.table or "", str(r.path), r.path.name) for r in used],
            settings=[*changes, *(_first_settings(asked) if first else [])],
            options={"sheet": asked["sheet"] or None, "skip_bad_rows": bool(asked["skip"])},
            watched=["settings"],
            seen=asked["seen"],
        )
        return go_to(f"/jobs/{desk.jobs.start(change).id}")
    return show(
        asked,
        "review",
        readings=readings,
        tables=INPUT_TABLES,
        questions={
            name: (question, options_for(name, used))
            for name, question in QUESTIONS.items()
            if asked[name] or name in faults
        },
        bad_rows=bool(asked["skip"]) or "skip-bad-rows" in faults,
        defaults=settings.for_group(""),
        ready=ready,
        shown=shown,
        seen=seen,
    )


def _first_settings(asked: Asked) -> list[tuple[list[str], Any]]:
    values: dict[str, Any] = dict.fromkeys(OBJECTIVES)
    values["target_fill_rate"] = round(asked.number("target", "the target") / 100, 8)
    if asked["lead_time"]:
        values["lead_time_days"] = asked.number("lead_time", "the lead time")
    return [(["defaults", name], value) for name, value in values.items()]
