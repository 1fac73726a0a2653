import os
import sys

import pytest

from warehouse.errors import WarehouseError
from warehouse.store.lock import writer_lock
from warehouse.system.locks import Lock, note_if_held

HOLDER = """
import pathlib, sys
from warehouse.system.locks import Lock
lock = Lock(pathlib.Path(sys.argv[1]))
assert lock.take()
lock.leave_note("a longer note, which is replaced")
lock.leave_note("Köln")
print("holding", flush=True)
input()
"""
# How the releases before `warehouse.system` took the writer's lock.
EARLIER_WRITER = """
import fcntl, os, sys
descriptor = os.open(sys.argv[1], os.O_RDWR | os.O_CREAT)
fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
os.pwrite(descriptor, f"{os.getpid():<20}".encode(), 0)
print("holding", flush=True)
input()
"""


def test_a_lock_and_its_note_last_until_the_holder_is_killed(tmp_path, other_process):
    path = tmp_path / "Köln.lock"
    assert note_if_held(path) is None and not path.exists()
    holder = other_process(HOLDER, path)
    with Lock(path) as lock:
        assert not lock.take()
        assert note_if_held(path) == lock.holder() == "Köln"
        holder.kill(), holder.wait()
        assert note_if_held(path) is None
        assert lock.take()
        assert note_if_held(path) == "Köln"
    assert note_if_held(path) is None


@pytest.mark.skipif(sys.platform == "win32", reason="no earlier release ran on Windows")
def test_this_release_and_an_earlier_one_keep_each_other_out(workspace, other_process):
    import fcntl

    path = workspace.root / ".writer.lock"
    with writer_lock(workspace), path.open("r+b") as file:
        with pytest.raises(BlockingIOError):
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        assert int(file.read(20)) == os.getpid()
    earlier = other_process(EARLIER_WRITER, path)
    workspace.settings_file.write_text("wait_seconds = 0.1")
    refused = pytest.raises(WarehouseError, match=f"process {earlier.pid} is writing")
    with refused, writer_lock(workspace):
        pass
