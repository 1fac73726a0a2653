"""`stockplan serve` with real processes, seen through Prefect's API and the workspace."""

import json
import shutil
import signal
import socket
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from uuid import uuid4

import httpx
import psutil
import pytest

from warehouse.store.lock import writer_lock
from warehouse.store.plans import list_plans
from warehouse.store.query import run_query
from warehouse.workspace import Workspace

PASSWORD = "planner:only-for-this-test"


def test_a_host_beyond_loopback_is_refused_without_a_password(cli, tmp_path):
    run = cli("serve", "--host", "0.0.0.0", cwd=tmp_path, status=2)
    assert "PREFECT_SERVER_API_AUTH_STRING" in run.err
    assert not run.hosts


def test_a_taken_port_is_named(cli, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        run = cli("serve", "--port", port, cwd=tmp_path, status=1)
    assert f"port {port} on 127.0.0.1 is already in use" in run.err
    assert "prefect" not in run.imports


def until(condition):
    deadline = time.monotonic() + 240
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.5)
    return value


def sales(path, item):
    rows = [f"{item},2025-03-{day:02d},{1 + day % 4}" for day in range(3, 31)]
    path.write_text("\n".join(["item,date,quantity", *rows, ""]))
    return path


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


class Served:
    def __init__(self, workspace, process):
        self.workspace, self.process = workspace, process
        lines = [process.stdout.readline() for _ in range(4)]
        assert lines[1].startswith("Prefect UI: "), process.stderr.read()
        self.address = lines[1].split()[-1]
        self.workbench = lines[2].split()[-1]
        self.api = httpx.Client(
            base_url=f"{self.address}/api",
            auth=tuple(PASSWORD.split(":")),
            trust_env=False,
            timeout=60,
        )

    def runs(self, state=None):
        """Those of this workspace that have begun, oldest first."""
        found = self.api.post("flow_runs/filter", json={"sort": "START_TIME_ASC"}).json()
        return [
            run
            for run in found
            if run["parameters"].get("workspace") == str(self.workspace.root)
            and run["start_time"]
            and state in (None, run["state_name"])
        ]

    def triggered(self):
        runs = self.runs("Completed") + self.runs("Unchanged")
        return [run for run in runs if (run["created_by"] or {}).get("type") == "AUTOMATION"]

    def changes(self):
        wanted = {"filter": {"event": {"name": ["stockplan.data.changed"]}, "order": "ASC"}}
        found = self.api.post("events/filter", json=wanted).json()["events"]
        return [e for e in found if e["payload"].get("workspace") == str(self.workspace.root)]

    def start(self, deployment, parameters):
        path = f"deployments/{deployment}/create_flow_run"
        for _ in range(10):  # 503 is Prefect's "try again" while SQLite is busy
            if (answer := self.api.post(path, json={"parameters": parameters})).status_code != 503:
                break
        answer.raise_for_status()

    def loads_in_plan(self):
        with suppress(FileNotFoundError):
            return json.loads((self.workspace.current / "manifest.json").read_text())["loads"]

    def family(self):
        return psutil.Process(self.process.pid).children(recursive=True)


@contextmanager
def serving(cli, workspace, *words, **variables):
    with cli.start("serve", *words, cwd=workspace.root, **variables) as process:
        try:
            served = Served(workspace, process)
            with served.api:
                yield served
        finally:
            process.kill()
            if not process.stderr.closed:
                print(process.stderr.read())


def prepared(root):
    """A workspace with a file that came while nothing was serving, and code of the user's."""
    workspace = Workspace(root)
    workspace.create()
    workspace.settings_file.write_text("max_change = 100\nmax_vanished = 1\n")
    sales(workspace.inbox("demand") / "early.csv", "A")
    (root / "flows").mkdir()
    for name in ("flows/__init__.py", "tasks.py"):
        (root / name).write_text("raise SystemExit('shadowed')")
    return workspace


@pytest.mark.skipif(
    sys.platform != "linux", reason="only Linux ends the children of a killed serve"
)
def test_a_day_of_serving(cli, tmp_path):
    north, south = prepared(tmp_path / "north" / "shop"), prepared(tmp_path / "south" / "shop")
    with ExitStack() as stack:
        first = stack.enter_context(
            serving(cli, north, "--port", 0, PREFECT_SERVER_API_AUTH_STRING=PASSWORD)
        )
        shared = {"PREFECT_API_URL": f"{first.address}/api", "PREFECT_API_AUTH_STRING": PASSWORD}
        second = stack.enter_context(serving(cli, south, **shared))
        assert "<html" in first.api.get(first.address, follow_redirects=True).text
        assert first.api.post("flow_runs/count", auth=None).status_code == 401
        assert str(first.process.pid) in cli("serve", "-w", north.root, status=1).err
        until(lambda: first.triggered() and second.triggered())
        assert first.loads_in_plan() == second.loads_in_plan() == [1]
        assert first.workbench == f"{first.address}/workbench/"
        assert first.api.get(first.workbench, auth=None).status_code == 401
        for served, prefect in ((first, ""), (second, first.address)):
            link = f'href="{prefect}/v2/runs/flow-run/{served.triggered()[0]["id"]}"'
            assert link in served.api.get(f"{served.workbench}plans").text
        with south.settings_file.open("a") as settings:
            settings.write('schedule = "* * * * *"\ntimezone = "Europe/Berlin"\n')

        drop_files(cli, first, tmp_path)
        work_by_hand(cli, first, tmp_path)
        kill_a_command(cli, first)

        assert until(lambda: second.runs("Unchanged"))[0]["auto_scheduled"]
        assert (len(second.triggered()), list_plans(south).height) == (1, 1)
        kill_serve_during_a_run(cli, second, shared, tmp_path)

        family = first.family()
        first.process.send_signal(signal.SIGTERM)
        assert "not valid TOML" in cli.finish(first.process).err
        assert family
        assert all(map(is_gone, family))


def drop_files(cli, served, folder):
    inbox, settings = served.workspace.inbox("demand"), served.workspace.settings_file
    good = settings.read_text()
    settings.write_text("not [ TOML")
    with sales(inbox / "slow.csv", "S").open("a") as slow:
        sales(inbox / "b.csv", "B")
        (inbox / "bad.csv").write_text("item,date,quantity\nA,2025-01-01,many\n")
        sales(inbox / "c.csv", "C")
        before = len(served.runs())
        time.sleep(7)
        assert (len(served.runs()), len(list(inbox.glob("*.csv")))) == (before, 4)
        settings.write_text(good)
        (failed,) = until(lambda: served.runs("Failed"))
        # More loads in the same burst, without the seconds that each takes.
        (ours, *_) = served.changes()
        burst = [{key: ours[key] for key in ("event", "resource")} for _ in range(4)]
        for event in burst:
            event |= {"id": str(uuid4()), "occurred": datetime.now(UTC).isoformat()}
        served.api.post("events", json=burst).raise_for_status()
        until(lambda: len(served.triggered()) == 2)
        assert [path.name for path in inbox.glob("*.csv")] == ["slow.csv"]
        shutil.move(slow.name, folder)
    assert served.loads_in_plan() == [1, 2, 3]
    assert failed["name"] == "load b.csv, bad.csv, c.csv"
    assert "1 file rejected, 2 loaded" in failed["state"]["message"]
    assert "many" in failed["state"]["message"]
    assert "many" in (inbox / "rejected" / "bad.csv.reason.txt").read_text()


def work_by_hand(cli, served, folder):
    """These commands find the server and its password by themselves."""
    root, earlier = served.workspace.root, served.triggered()[0]
    cli("plan", "--demand", sales(folder / "d.csv", "D"), "--as-of", "2025-03-24", "-w", root)
    assert len(served.triggered()) == 2
    served.start(earlier["deployment_id"], earlier["parameters"])  # as a late trigger would
    until(lambda: served.runs("Unchanged"))
    assert list_plans(served.workspace).height == 3

    cli("load", "demand", sales(folder / "e.csv", "E"), "-w", root)
    assert "replans shortly" in cli("unload", 2, "-w", root).out
    until(lambda: served.loads_in_plan() == [1, 3, 4, 5] and not served.runs("Running"))
    assert "load e.csv" in [run["name"] for run in served.runs("Completed")]
    payloads = [event["payload"] for event in served.changes()]
    assert [(p["loads"], p["latest_load"]) for p in payloads] == [(1, 1), (3, 3), (5, 5), (4, 5)]


def kill_a_command(cli, served):
    with cli.start("plan", "--force", "-w", served.workspace.root) as process:
        assert any("Forecasting" in line for line in process.stderr)
        process.kill()
    (crashed,) = until(lambda: served.runs("Crashed"))
    assert "killed" in crashed["state"]["message"]


def kill_serve_during_a_run(cli, served, shared, folder):
    replan = served.triggered()[0]["deployment_id"]
    until(lambda: not served.runs("Running"))
    with writer_lock(served.workspace):
        served.start(replan, {})
        waiting = until(lambda: served.runs("Running"))[-1]
        family = served.family()
        assert len(family) >= 2
        served.process.kill()
        until(lambda: all(map(is_gone, family)))
    path = sales(folder / "f.csv", "F")
    assert "replans" not in cli("load", "demand", path, "-w", served.workspace.root, **shared).out
    assert waiting["id"] in [run["id"] for run in served.runs("Crashed")]


@pytest.mark.skipif(sys.platform != "linux", reason="as above")
def test_deciding_in_the_ui_and_being_told(cli, tmp_path, webhook):
    workspace = prepared(tmp_path / "shop")
    workspace.settings_file.write_text(webhook.setting + "max_feed_days = 99999\n")
    (workspace.root / "inbox" / "stray.csv").write_text("item\nA\n")
    options = ("--port", 0), {"PREFECT_SERVER_API_AUTH_STRING": PASSWORD}
    with serving(cli, workspace, *options[0], **options[1]) as served:
        for header in ({"Origin": "https://shop.example"}, {"Host": "shop.example"}):
            assert served.api.post("flow_runs/count", headers=header).status_code == 403
        assert served.api.post("flow_runs/count", headers={"Origin": served.address}).is_success
        until(served.triggered)
        assert "stray.csv" in webhook.heard("file.rejected")[0]

        for process in served.family():  # `serve` outlives the process that runs its flows
            process.kill()
        (workspace.inbox("items") / "dear.csv").write_text("item,unit_cost\nA,500\n")
        [held] = until(lambda: served.runs("Held"))
        assert held["state_type"] == "FAILED" and "dear.csv" in held["state"]["message"]
        assert "dear.csv" in webhook.heard("plan.held")[0]
        assert not any(
            "LoadResult(" in log["message"] for log in served.api.post("logs/filter").json()
        )

        for flow, loads in (("approve", [1, 2]), ("rollback", [1])):
            deployment = served.api.get(f"deployments/name/{flow}/{workspace.name}").json()
            fields = deployment["parameter_openapi_schema"]["properties"]
            assert all(field["description"] for field in fields.values())
            served.start(deployment["id"], {"decided_by": "a buyer", "reason": f"I {flow}"})
            until(lambda loads=loads: served.loads_in_plan() == loads)

        until(lambda: not served.runs("Running"))
        with writer_lock(workspace):
            served.start(held["deployment_id"], {})
            until(lambda: served.runs("Running"))
            family = served.family()
            served.process.kill()
            until(lambda: all(map(is_gone, family)))
    record = run_query(workspace, "SELECT decided_by, reason FROM releases ORDER BY release_id")
    assert record.rows()[1:] == [("a buyer", "I approve"), ("a buyer", "I rollback")]
    with serving(cli, workspace, *options[0], **options[1]):
        assert "killed" in until(lambda: webhook.heard("run.crashed"))[0]
