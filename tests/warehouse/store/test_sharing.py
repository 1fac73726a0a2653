"""Several processes and threads at one workspace."""

from concurrent.futures import ThreadPoolExecutor
from threading import Timer

import pytest

from warehouse.errors import WarehouseError
from warehouse.store import connection
from warehouse.store.lock import writer_lock

WRITER = """
import sys, pathlib
from warehouse.store.lock import writer_lock
from warehouse.workspace import Workspace
with writer_lock(Workspace(pathlib.Path(sys.argv[1]))):
    print("holding", flush=True)
    input()
"""
SQL_USER = """
import sys, duckdb
db = duckdb.connect(sys.argv[1], read_only=True)
print("holding", flush=True)
input()
"""


def test_a_second_writer_waits_and_a_dead_one_blocks_nobody(workspace, other_process):
    holder, messages = other_process(WRITER, workspace.root), []
    workspace.settings_file.write_text("wait_seconds = 0.3")
    refused = pytest.raises(WarehouseError, match=f"process {holder.pid} is writing.* 0.3 seconds")
    with refused, writer_lock(workspace, messages.append):
        pass
    assert len(messages) == 1
    workspace.settings_file.write_text("wait_seconds = 'a mistake'")
    with writer_lock(workspace, lambda _: holder.kill()):
        assert holder.wait() != 0


def test_threads_share_the_lock_and_take_turns_at_the_file(workspace, load, csv_file, quantities):
    paths = [csv_file(f"{item},2025-01-01,1") for item in "ABC"]
    with writer_lock(workspace), ThreadPoolExecutor(4) as pool:
        jobs = [(pool.submit(load, path), pool.submit(quantities)) for path in paths]
        assert {loaded.result().load_id for loaded, _ in jobs} == {1, 2, 3}
        assert all(set(read.result()) <= {1} for _, read in jobs)
    assert quantities() == [1, 1, 1]


def test_a_users_connection_is_waited_for_and_then_named(
    workspace, load, csv_file, other_process, monkeypatch, quantities
):
    load(csv_file("A,2025-01-01,1"))
    holder, path = other_process(SQL_USER, workspace.database), csv_file("B,2025-01-01,2")
    assert quantities() == [1]
    with monkeypatch.context() as patch:
        patch.setattr(connection, "RETRY_SECONDS", 0.3)
        with pytest.raises(WarehouseError, match=f"held open by .*python.*PID {holder.pid}"):
            load(path)
    Timer(0.5, holder.kill).start()
    load(path)
    assert quantities() == [1, 2]
