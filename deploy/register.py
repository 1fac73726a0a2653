"""Register prefect.yaml for a workspace on the server at PREFECT_API_URL, and make its work pool.

`prefect work-pool create` would fetch a template from the internet. This uses the installed one.
"""

import argparse
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from flows.oneshot.environment import NO_TELEMETRY
from warehouse.workspace import Workspace

POOL = "stockplan"


def create_pool() -> None:
    """Make the process pool. One that exists stays as it is."""
    from prefect import get_client
    from prefect.client.schemas.actions import WorkPoolCreate
    from prefect.exceptions import ObjectAlreadyExists
    from prefect.workers.process import ProcessWorker

    template = ProcessWorker.get_default_base_job_template()
    pool = WorkPoolCreate(name=POOL, type="process", base_job_template=template)
    with get_client(sync_client=True) as client, suppress(ObjectAlreadyExists):
        client.create_work_pool(pool)


def deploy(workspace: Workspace) -> int:
    """Run `prefect deploy` on the file beside this one, and give its exit status."""
    from flows.events import resource_id

    variables = {
        "STOCKPLAN_WORKSPACE": str(workspace.root),
        "STOCKPLAN_NAME": workspace.name,
        "STOCKPLAN_RESOURCE": resource_id(workspace),
    }
    command = [sys.executable, "-P", "-m", "prefect", "--no-prompt", "deploy", "--all"]
    return subprocess.call(command, cwd=Path(__file__).parent, env=os.environ | variables)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workspace", type=Path, help="its path, which the worker must share")
    folder = parser.parse_args().workspace
    if not os.environ.get("PREFECT_API_URL"):
        parser.error("set PREFECT_API_URL to the address of the Prefect server.")
    if not folder.is_dir():
        parser.error(f"there is no folder {folder}. Make the workspace with `stockplan init`.")
    os.environ.update(NO_TELEMETRY)  # before Prefect is imported
    create_pool()
    return deploy(Workspace.locate(folder))


if __name__ == "__main__":
    sys.exit(main())
