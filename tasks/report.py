"""Tasks that make a plan's report and point to it from the run. Neither can stop a plan."""

import re
from dataclasses import dataclass
from pathlib import Path

from prefect import get_client, get_run_logger
from prefect.artifacts import create_markdown_artifact

from stockplan.ordering.transition import Transition
from stockplan.result import Plan
from stockplan.settings.parse import Settings
from tasks.artifacts import markdown as md
from tasks.artifacts.reporting import artifact_key
from tasks.progress import say
from tasks.stage import announce, stage
from warehouse.publish import report
from warehouse.workspace import Workspace


@dataclass(frozen=True)
class Report:
    """The files for the plan's folder, or the reason why there are none."""

    files: dict[str, bytes]
    failure: str | None = None


@stage("write the report on plan {plan.plan_id}")
def make_report(
    workspace: Workspace,
    plan: Plan,
    settings: Settings,
    load_ids: tuple[int, ...],
    held: str | None = None,
    way: Transition | None = None,
) -> Report:
    """The report, with the backtest as it stands now."""
    announce("Writing the report")
    try:
        backtest = report.track_record(workspace, plan, settings, load_ids)
        hold = report.hold_of(workspace, plan, held)
        page = report.render(plan, report.figures_of(plan, settings, backtest, hold, way))
    except Exception as error:
        failure = f"{type(error).__name__}: {error}"
        _warn(f"The report could not be made, and the plan goes on without it. {failure}")
        return Report({}, failure)
    return Report({report.FILE_NAME: page})


@stage("link the report on plan {plan_id}")
def link_report(workspace: Workspace, plan_id: str, failure: str | None) -> None:
    """Leave an artifact that leads to the report, or says why there is none."""
    try:
        if failure:
            page = _failure_page(plan_id, failure)
        else:
            path = workspace.published / plan_id / report.FILE_NAME
            page = _link_page(path, _served_address(workspace, plan_id))
        create_markdown_artifact(page.body, artifact_key(workspace, "report"), page.headline)
    except Exception as error:
        _warn(f"Could not link the report from the run: {error}")


def _warn(message: str) -> None:
    say(message)
    get_run_logger().warning(message, exc_info=True)


def _served_address(workspace: Workspace, plan_id: str) -> str | None:
    """Only the workspace's own Prefect server hands out its reports, so ask the one in use."""
    route = report.route(workspace) + plan_id
    try:
        with get_client(sync_client=True) as client:
            client.request("HEAD", route).raise_for_status()  # type: ignore[arg-type]
    except Exception:
        return None
    return f"/api{route}"


def _link_page(path: Path, address: str | None) -> md.Page:
    """A browser follows no file: link from a web page, so the file's address is for pasting."""
    longest = max(map(len, re.findall("`+", str(path))), default=0)
    fence = "`" * max(3, longest + 1)
    link = f"**[Open the report]({address})**, or [the workbench](/workbench/)." if address else ""
    return md.page(
        "The plan's **report**, for a browser.",
        link,
        f"{'Or paste' if link else 'Paste'} this into the address bar of a browser on the machine "
        "that holds the workspace:",
        f"```\n{path.as_uri()}\n```",
        "It is one file that works offline, so it can be copied or mailed:",
        f"{fence}\n{path}\n{fence}",
    )


def _failure_page(plan_id: str, failure: str) -> md.Page:
    return md.page(
        "**The report could not be made.** The plan is not affected.",
        md.text(failure, md.SENTENCE_LENGTH),
        f"To try again: `stockplan report --plan {plan_id} --verbose`",
    )
