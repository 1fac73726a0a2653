import sys
import time
from contextlib import suppress

import psutil
import pytest

from warehouse.system.processes import supervised

# Writes its own id and that of a grandchild, which knows nothing of following its parent.
CHILD = """
import os, pathlib, signal, subprocess, sys, time
from warehouse.system.processes import follow_parent
folder = pathlib.Path(sys.argv[1])
signal.signal(signal.SIGTERM, lambda *_: sys.exit(7) if sys.argv[2] == "obeys" else None)
follow_parent(folder / "stop")
grandchild = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
(folder / "draft").write_text(f"{os.getpid()} {grandchild.pid}")
(folder / "draft").rename(folder / "ids")
while True:
    time.sleep(0.05)
"""
PARENT = """
import pathlib, sys
from warehouse.system.processes import supervised
child = [sys.executable, "-c", sys.argv[2], sys.argv[1], "ignores"]
with supervised(child, pathlib.Path(sys.argv[1], "stop"), 600):
    print("started", flush=True)
    input()
"""


def until(condition):
    deadline = time.monotonic() + 120  # only so that a failure ends
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def family(folder):
    until((folder / "ids").exists)
    return [psutil.Process(int(word)) for word in (folder / "ids").read_text().split()]


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    return True


@pytest.mark.parametrize(("manner", "grace"), [("obeys", 120), ("ignores", 0.3)])
def test_a_child_is_asked_to_stop_and_nothing_is_left(tmp_path, manner, grace):
    (tmp_path / "stop").touch()  # left by a parent that was killed
    command = [sys.executable, "-c", CHILD, str(tmp_path), manner]
    with supervised(command, tmp_path / "stop", grace) as child:
        started = family(tmp_path)
        assert child.poll() is None and not (tmp_path / "stop").exists()
    assert (child.returncode == 7) == (manner == "obeys")
    until(lambda: all(map(is_gone, started)))


def test_a_killed_parent_leaves_nothing(tmp_path, other_process):
    parent = other_process(PARENT, tmp_path, CHILD)
    started = family(tmp_path)
    assert not any(map(is_gone, started))
    parent.kill()
    until(lambda: all(map(is_gone, started)))
