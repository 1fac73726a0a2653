"""A plan that is only tried: with other settings or files, beside the plan in force."""

from collections.abc import Sequence
from typing import NamedTuple

from stockplan.planning.details import plan_with_details
from stockplan.result import Plan
from stockplan.settings.parse import Settings
from stockplan.settings.what_if import with_overrides
from warehouse.ingest import Files, staged
from warehouse.publish.published import read_published
from warehouse.store.loads import planning_loads
from warehouse.store.plans import asked_as_of
from warehouse.workspace import Workspace


class Trial(NamedTuple):
    before: Plan
    after: Plan
    notes: list[str]


def try_plan(
    workspace: Workspace,
    settings: Settings | None = None,
    files: Files = (),
    assignments: Sequence[str] = (),
) -> Trial:
    """`settings` take the place of the workspace's, and `assignments` are laid over them."""
    current, notes = read_published(workspace), []
    if list(planning_loads(workspace)) != current.manifest["loads"]:
        notes.append("Data has been loaded since that plan, and its effect is included.")
    if settings is None:
        settings = workspace.read_settings()
        if settings.as_dict() != current.manifest["settings"]:
            notes.append("stockplan.toml has changed since that plan, and its effect is included.")
    tables = staged(workspace, files, settings)
    groups = {*current.plan.groups["group"], *tables["items"]["group"].drop_nulls().unique()}
    settings, tables = with_overrides(assignments, settings, tables, groups)
    as_of = asked_as_of(workspace, current.plan.plan_id)
    tried = plan_with_details(tables, settings, as_of, previous=current.plan)
    notes += [note for note in tried.assumptions if note not in current.plan.assumptions]
    notes += [f"{name}: {why}" for name, why in tried.groups["group", "reason"].drop_nulls().rows()]
    return Trial(current.plan, tried, notes)
