import asyncio
import json
import sqlite3
from contextlib import closing
from hashlib import sha256

import httpx
import polars as pl
import pytest
from starlette.responses import PlainTextResponse

from flows.oneshot import reports
from warehouse.store.lock import writer_lock
from warehouse.workspace import Workspace

# Loaded before the command: the installation has lost the report's files.
BROKEN = """
import warehouse.publish.report.page as page
def lost(name): raise FileNotFoundError(name)
page.asset = lost
"""


def report_artifact(root):
    with closing(sqlite3.connect(root / ".prefect" / "prefect.db")) as database:
        query = "SELECT data, flow_run_id FROM artifact WHERE key LIKE 'report-%'"
        [(data, run)] = database.execute(query).fetchall()
    return json.loads(data), run


def test_every_plan_has_a_report_to_which_its_run_leads(demo):
    workspace = Workspace(demo.root)
    manifest = json.loads((workspace.current / "manifest.json").read_text())
    path = workspace.current.resolve() / "report.html"
    assert sha256(path.read_bytes()).hexdigest() == manifest["files"]["report.html"]
    text, run = report_artifact(demo.root)
    assert run == manifest["flow_run_id"]
    assert path.as_uri() in text
    assert f"(/api/stockplan/{workspace.name}/reports/{manifest['plan_id']})" in text


def test_the_command_reads_beside_a_writer_and_agrees_with_the_plan(cli, demo, tmp_path):
    out = tmp_path / "for the board.html"
    with writer_lock(Workspace(demo.root)):
        done = cli("report", "-w", demo.root, "--out", out, "--json")
    figures = json.loads(done.out)
    assert "prefect" not in done.imports
    assert (figures["file"], figures["in_force"]) == (str(out), True)
    groups = pl.read_parquet(demo.root / "published" / "current" / "groups.parquet")
    saved = groups["uniform_stock_value"].sum() - groups["stock_value"].sum()
    assert figures["saving"]["value"] == pytest.approx(saved)
    assert f"{saved:,.0f}" in demo.run.out
    assert f"{saved:,.0f} less" in out.read_text(encoding="utf-8")
    assert "no plan 'nope'" in cli("report", "-w", demo.root, "--plan", "nope", status=2).err


def test_a_failed_report_is_said_and_stops_no_plan(cli, small_demand, tmp_path):
    root, site = tmp_path / "workspace", tmp_path / "site"
    site.mkdir()
    (site / "sitecustomize.py").write_text((cli.folder / "sitecustomize.py").read_text() + BROKEN)
    done = cli("plan", "-w", root, "--demand", small_demand, PYTHONPATH=str(site))
    assert "The report could not be made" in done.err
    assert "This plan has no report.html" in done.out
    assert (root / "published" / "current" / "parameters.csv").exists()
    assert "FileNotFoundError" in report_artifact(root)[0]
    cli("report", "-w", root)
    assert (root / "report.html").exists()


def test_the_server_gives_reports_only_and_asks_for_its_password(demo, monkeypatch):
    workspace = Workspace(demo.root)
    transport = httpx.ASGITransport(reports.with_reports(PlainTextResponse("Prefect"), workspace))
    route = f"http://127.0.0.1/api/stockplan/{workspace.name}/reports/"
    monkeypatch.setattr(reports, "server_password", lambda: "planner:secret")

    def get(name, auth=("planner", "secret")):
        return asyncio.run(httpx.AsyncClient(transport=transport, auth=auth).get(route + name))

    assert get("current", auth=None).status_code == 401
    assert get("current", auth=("planner", "wrong")).status_code == 401
    assert get("current").content == (workspace.current / "report.html").read_bytes()
    assert get("pruned").status_code == 404
    assert get("current/parameters.csv").text == "Prefect"
