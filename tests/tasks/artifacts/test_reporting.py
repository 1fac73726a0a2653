import logging
import re

import polars as pl
import pytest

import stockplan
from tasks.artifacts import report_loads, report_plan, reporting
from warehouse.workspace import Workspace


@pytest.fixture
def plan(monkeypatch):
    monkeypatch.setattr(reporting, "get_run_logger", lambda: logging.getLogger("run"))
    return stockplan.plan(items=pl.DataFrame({"item": ["a"], "demand_per_day": [2.0]}))


def test_keys_are_valid_and_differ_between_workspaces_of_one_name(tmp_path):
    folders = ("a/Main Store", "b/Main Store", "倉庫", "店", "x" * 200)
    keys = {reporting.artifact_key(Workspace(tmp_path / name), "plan") for name in folders}
    assert len(keys) == len(folders)
    assert all(re.fullmatch("plan[a-z0-9-]{9,50}", key) for key in keys)


def test_a_page_that_fails_is_logged_and_the_others_are_sent(plan, tmp_path, monkeypatch, caplog):
    sent = []

    def create(markdown, key, description):
        if not key.startswith("plan"):
            raise ConnectionError("the server went away")
        sent.append(description)

    monkeypatch.setattr(reporting, "create_markdown_artifact", create)
    report_plan.fn(Workspace(tmp_path), plan, "pruned", None)
    report_loads.fn(Workspace(tmp_path), [], [(tmp_path / "bad.csv", "is empty")])
    assert [line.split()[0] for line in sent] == ["**Published.**"]
    assert [message.partition(":")[0] for message in caplog.messages] == [
        "Could not read plan pruned for comparison",
        "Could not make the exceptions artifact",
        "Could not make the loads artifact",
    ]
