import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import closing, suppress
from sqlite3 import connect

import httpx
import pytest

from flows.oneshot.environment import NO_TELEMETRY
from flows.oneshot.history import database_ready


def test_a_run_talks_to_loopback_only(demo):
    # Every command of these tests is checked for other hosts. This shows that the check sees them.
    assert "127.0.0.1" in demo.run.hosts


def test_two_commands_at_once_among_other_prefect_settings(cli, small_demand, tmp_path, history):
    (tmp_path / ".env").write_text("PREFECT_SERVER_API_BASE_PATH=/elsewhere\n")
    (tmp_path / "prefect.toml").write_text("not [ TOML")
    (tmp_path / "pyproject.toml").write_text('[tool.prefect]\nlogging.level = "LOUD"\n')
    (tmp_path / "items.csv").write_text("item,unit_cost\n001,4\n")
    other_home = tmp_path / "other"
    options = {"cwd": tmp_path, "PREFECT_HOME": str(other_home)}
    plan = cli.start("plan", "--demand", small_demand.name, "--as-of", "2025-03-24", **options)
    load = cli.start("load", "items", "items.csv", "--verbose", **options)

    assert "as of 2025-03-24" in cli.finish(plan).out
    assert "Flow run" in cli.finish(load).err
    assert [run.state for run in history(tmp_path)] == ["COMPLETED"] * 3
    assert not other_home.exists()


def test_ctrl_c_keeps_the_plan_and_the_next_run_works(cli, demo, tmp_path, history):
    root = shutil.copytree(demo.root, tmp_path / "stopped", symlinks=True)
    manifest = root / "published" / "current" / "manifest.json"
    before = manifest.read_bytes()
    process = cli.start("plan", "--force", "-w", root)
    assert any("Forecasting" in line for line in process.stderr)
    process.send_signal(signal.SIGINT)

    assert "interrupted" in cli.finish(process, status=130).err
    assert manifest.read_bytes() == before
    assert history(root)[-1].state in ("CRASHED", "FAILED")
    cli("plan", "--force", "-w", root)
    assert manifest.read_bytes() != before


@pytest.fixture
def server(cli, demo, tmp_path):
    """A real server on a copy of the demo's history, as the docs start one."""
    home = shutil.copytree(demo.root / ".prefect", tmp_path / "home")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = str(free.getsockname()[1])
    variables = {"PREFECT_HOME": str(home), "PREFECT_SERVER_UI_ENABLED": "false", "PYTHONPATH": ""}
    words = ["-m", "prefect", "server", "start", "--host", "127.0.0.1", "--port", port]
    with (
        subprocess.Popen(
            [sys.executable, *words], cwd=home, env=cli.environment | NO_TELEMETRY | variables
        ) as process,
        httpx.Client(base_url=f"http://127.0.0.1:{port}/api", trust_env=False) as api,
    ):
        try:
            assert eventually(lambda: api.get("health").is_success)
            yield api
        finally:
            process.terminate()


def eventually(condition):
    for _ in range(600):
        with suppress(httpx.TransportError):
            if condition():
                return True
        time.sleep(0.2)
    return False


def test_a_run_joins_the_server_that_the_user_names(cli, server, small_demand, tmp_path):
    root = tmp_path / "workspace"
    address = str(server.base_url).rstrip("/")
    cli("load", "demand", small_demand, "-w", root, PREFECT_API_URL=address)
    names = [run["name"] for run in server.post("flow_runs/filter").json()]
    assert len(names) == 3
    assert "load sales.csv" in names
    ours = {"flow_runs": {"name": {"any_": ["load sales.csv"]}}}
    assert eventually(
        lambda: (
            "load sales.csv"
            in [t["name"] for t in server.post("task_runs/filter", json=ours).json()]
        )
    )
    assert not (root / ".prefect" / "prefect.db").exists()


def test_a_named_server_that_is_down_is_reported(cli, small_demand, tmp_path):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"http://127.0.0.1:{silent.getsockname()[1]}/api"
        run = cli("load", "demand", small_demand, cwd=tmp_path, status=1, PREFECT_API_URL=address)
    assert re.search("PREFECT_API_URL.* cannot be used", run.err)


def start_server_in(home, interrupted=False):
    """Stands for a server's start. Says whether there was a database already."""
    home.mkdir(exist_ok=True)
    with suppress(KeyboardInterrupt), database_ready(home):
        found = (home / "prefect.db").exists()
        with closing(connect(home / "prefect.db")) as database:
            database.execute("CREATE TABLE IF NOT EXISTS alembic_version (version_num)")
        if interrupted:
            raise KeyboardInterrupt
    return found


def test_the_empty_history_is_cached_only_when_whole(tmp_path, monkeypatch):
    monkeypatch.setitem(os.environ, "XDG_CACHE_HOME", str(tmp_path / "cache"))
    assert not start_server_in(tmp_path / "first", interrupted=True)
    assert not start_server_in(tmp_path / "first")
    assert start_server_in(tmp_path / "second")

    (cached,) = (tmp_path / "cache" / "stockplan").iterdir()
    cached.write_bytes(cached.read_bytes()[:4096])
    assert not start_server_in(tmp_path / "third")
    assert start_server_in(tmp_path / "fourth")


def test_an_unwritable_cache_is_no_obstacle(tmp_path, monkeypatch):
    (tmp_path / "cache").write_text("a file, not a folder")
    monkeypatch.setitem(os.environ, "XDG_CACHE_HOME", str(tmp_path / "cache"))
    assert not start_server_in(tmp_path / "home")
    assert start_server_in(tmp_path / "home")
