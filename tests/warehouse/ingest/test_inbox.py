import os
import sys
import time

import pytest

from warehouse.ingest import inbox as waiting
from warehouse.ingest.inbox import Arrivals, archive, complete, pending, reject


def drop(workspace, table, name, text="x", age=0):
    path = workspace.inbox(table) / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    os.utime(path, (1e9 - age, 1e9 - age))
    return path


def test_files_wait_oldest_first_and_temporary_ones_are_passed_over(workspace):
    new, old = drop(workspace, "demand", "a.csv"), drop(workspace, "demand", "z.csv", age=9)
    stray = drop(workspace, "sales", "m.csv", age=5)
    for name in (".a.csv.swp", "~$a.xlsx", "b.csv.part", "Thumbs.db"):
        drop(workspace, "demand", name)
    assert pending(workspace) == [("demand", old), ("sales", stray), ("demand", new)]


def test_handled_files_leave_the_queue_and_none_is_overwritten(workspace):
    for text in ("first", "second"):
        archive(workspace, "demand", drop(workspace, "demand", "a.csv", text))
        reject(workspace, "demand", drop(workspace, "demand", "b.csv", text), f"bad {text}")
    assert pending(workspace) == []
    inbox = workspace.inbox("demand")
    assert {p.relative_to(inbox).as_posix(): p.read_text() for p in inbox.glob("*/*")} == {
        "loaded/a.csv": "first",
        "loaded/a-2.csv": "second",
        "rejected/b.csv": "first",
        "rejected/b.csv.reason.txt": "bad first\n",
        "rejected/b-2.csv": "second",
        "rejected/b-2.csv.reason.txt": "bad second\n",
    }


@pytest.fixture
def quick(monkeypatch):
    monkeypatch.setattr(waiting, "SETTLE_SECONDS", 0.05)


def test_a_file_is_complete_once_it_has_stopped_changing(workspace, quick):
    path, arrivals = drop(workspace, "demand", "a.csv"), Arrivals(workspace)
    assert (arrivals.look(), arrivals.changing) == ([], True)
    time.sleep(0.06)
    drop(workspace, "demand", "a.csv", "y")  # the same size and, as copying keeps it, the same time
    assert arrivals.look() == []
    time.sleep(0.06)
    assert (arrivals.look(), arrivals.changing) == ([("demand", path)], False)


def test_an_empty_file_is_given_longer(workspace, quick, monkeypatch):
    path = drop(workspace, "demand", "a.csv", "")
    assert complete(workspace) == []
    monkeypatch.setattr(waiting, "EMPTY_SECONDS", 0.05)
    assert complete(workspace) == [("demand", path)]


@pytest.mark.skipif(sys.platform == "darwin", reason="macOS does not show who is writing")
def test_a_stalled_writer_holds_back_its_own_file_only(workspace, quick):
    read, written = drop(workspace, "demand", "a.csv"), drop(workspace, "demand", "b.csv")
    with read.open(), written.open("a"):
        assert complete(workspace) == [("demand", read)]
    assert complete(workspace) == [("demand", read), ("demand", written)]
