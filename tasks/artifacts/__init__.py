"""What a run leaves in Prefect's history for people to read."""

from tasks.artifacts.reporting import report_loads, report_plan

__all__ = ["report_loads", "report_plan"]
