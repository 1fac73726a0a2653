"""Tasks that bring files into the warehouse."""

from pathlib import Path

from prefect import get_run_logger

from stockplan.settings.parse import Settings
from tasks.stage import announce, stage
from warehouse.ingest import LoadResult, inbox, load_files
from warehouse.workspace import Workspace


@stage("load {label}")
def load(
    workspace: Workspace,
    files: list[tuple[str, Path]],
    settings: Settings,
    append: bool,
    label: str,
) -> list[LoadResult]:
    """Load all the files, or none of them."""
    announce(f"Loading {label}")
    results = load_files(workspace, files, settings, append=append)
    for result in results:
        get_run_logger().info("%s", result)
    return results


@stage("archive inbox files")
def archive(workspace: Workspace, files: list[tuple[str, Path]]) -> None:
    """Move loaded files out of the inbox."""
    for table, path in files:
        inbox.archive(workspace, table, path)
