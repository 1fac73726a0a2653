"""The task that makes the files named by the `exports` setting."""

from prefect import get_run_logger

from stockplan.result import Plan
from stockplan.settings.parse import Settings
from tasks.stage import announce, stage
from warehouse.publish.erp.attached import NOTES_FILE, attached_exports


@stage("export plan {plan.plan_id}")
def exports(plan: Plan, settings: Settings) -> dict[str, bytes]:
    """Files for the plan's folder, by name. One that fails is reported, and the plan goes on."""
    announce(f"Exporting for {', '.join(settings['exports'])}")
    made = attached_exports(plan, settings)
    for failure in made.failures:
        get_run_logger().error(failure)
        announce(f"Warning: {failure}")
    if made.warned:
        announce(f"Warning: read {NOTES_FILE} before you import {', '.join(made.warned)}")
    return made.files
