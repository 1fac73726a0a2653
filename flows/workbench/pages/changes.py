"""Start a change, follow it, and save one that was tried."""

from contextlib import suppress
from dataclasses import replace

from starlette.responses import JSONResponse, Response

from flows.workbench import uploads
from flows.workbench.change import Action, Change, marks_of
from flows.workbench.desk import Desk
from flows.workbench.edits import edit_of, replaced_in_words, with_own_successors
from flows.workbench.jobs import Job
from flows.workbench.pages.items import facts_of
from flows.workbench.web import Asked, go_to, show
from stockplan.errors import InputError
from stockplan.schema.settings import ERP_SYSTEMS, OBJECTIVES
from stockplan.settings.objectives import objective_of, target_text
from stockplan.settings.parse import parse_settings

_DECISIONS: dict[str, tuple[Action, str]] = {
    "approve": ("approve", "Approve"),
    "reject": ("reject", "Reject"),
    "rollback": ("rollback", "Go back to"),
}


def try_edit(desk: Desk, asked: Asked) -> Response:
    if (overview := desk.overview()) is None:
        return go_to("/")
    facts = facts_of(desk, overview, asked)[1]
    code = facts["item"]
    marks = marks_of(desk.workspace, code)
    title, table, row = edit_of(asked, facts, marks["overrides"])
    rows = with_own_successors(row, marks[table]) if table == "items" else [row]
    notes = replaced_in_words(row, marks[table]) if table == "overrides" else []
    change = Change("try", title, asked.user, asked["reason"].strip(), code, {table: rows})
    change = replace(change, notes=notes, location=facts["location"])
    return _started(desk, replace(change, watched=["item", code], seen=asked["seen"]))


def try_target(desk: Desk, asked: Asked) -> Response:
    group, objective = asked["group"], "budget" if "budget" in asked.values else OBJECTIVES[0]
    if objective == "budget":
        value = asked.number("budget", "the budget")
    else:
        value = round(asked.number("target", "the target") / 100, 8)
    parse_settings({"groups": {group: {objective: value}}}, "your choice")
    values = dict.fromkeys(OBJECTIVES) | {objective: value}
    change = Change("try", f"Plan {group} for {target_text(objective, value)}", asked.user)
    change = replace(change, notes=_target_not_in_force(desk, group))
    settings = [(["groups", group, name], own) for name, own in values.items()]
    return _started(
        desk, replace(change, settings=settings, watched=["group", group], seen=asked["seen"])
    )


def save(desk: Desk, asked: Asked) -> Response:
    tried = _job(desk, asked)
    if tried.change.action != "try" or tried.result is None:
        raise InputError("only a change whose effect is known can be saved.")
    return _started(desk, replace(tried.change, action="plan"))


def decide(desk: Desk, asked: Asked) -> Response:
    if asked["do"] not in _DECISIONS:
        raise InputError("choose whether to approve, reject or go back.")
    (action, verb), plan_id = _DECISIONS[asked["do"]], asked.required("plan", "a plan")
    change = Change(
        action, f"{verb} plan {plan_id}", asked.user, asked.required("reason", "a reason")
    )
    return _started(desk, replace(change, about=plan_id, watched=["plan"], seen=asked["seen"]))


def unload(desk: Desk, asked: Asked) -> Response:
    number = int(asked.number("load", "the load"))
    return _started(
        desk, Change("unload", f"Take back load {number}", asked.user, about=str(number))
    )


def push(desk: Desk, asked: Asked) -> Response:
    if asked["system"] not in ERP_SYSTEMS or asked["do"] not in ("dry_run", "write", "undo"):
        raise InputError("choose the ERP, and what to do.")
    verb = {"dry_run": "Compare with", "write": "Write the levels to", "undo": "Undo the push to"}
    change = Change("push", f"{verb[asked['do']]} {asked['system'].title()}", asked.user)
    options = {name: asked["do"] == name for name in ("dry_run", "undo")}
    change = replace(change, about=asked["system"], options=options)
    return _started(desk, replace(change, watched=["plan"], seen=asked["seen"]))


def job(desk: Desk, asked: Asked) -> Response:
    found = _job(desk, asked)
    if found.change.files and found.result is not None:
        with suppress(InputError):  # gone since this page was last shown
            uploads.discard(desk.workspace, found.change.about)
    return show(asked, "job", job=found, change=found.change, result=found.result)


def progress(desk: Desk, asked: Asked) -> Response:
    found = _job(desk, asked)
    return JSONResponse({"done": found.done, "steps": found.steps})


def _target_not_in_force(desk: Desk, group: str) -> list[str]:
    """The page shows the plan's target, so one that was saved since would be overwritten unseen."""
    if (overview := desk.overview()) is None:
        return []
    planned = parse_settings(overview.manifest["settings"]).for_group(group)
    saved = desk.workspace.read_settings().for_group(group)
    objective = objective_of(saved)
    if (objective, saved[objective]) == (objective_of(planned), planned[objective]):
        return []
    return [
        f"This takes the place of {target_text(objective, saved[objective])}, which is saved for "
        f"{group} but is not in the plan in force."
    ]


def _job(desk: Desk, asked: Asked) -> Job:
    if (found := desk.jobs.get(asked["job"])) is None:
        raise InputError("this work is no longer listed. What it did is under Plans and loads.")
    return found


def _started(desk: Desk, change: Change) -> Response:
    return go_to(f"/jobs/{desk.jobs.start(change).id}")
