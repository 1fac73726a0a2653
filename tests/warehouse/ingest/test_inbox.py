import os

from warehouse.ingest.inbox import archive, pending, reject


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
    assert {str(p.relative_to(inbox)): p.read_text() for p in inbox.glob("*/*")} == {
        "loaded/a.csv": "first",
        "loaded/a-2.csv": "second",
        "rejected/b.csv": "first",
        "rejected/b.csv.reason.txt": "bad first\n",
        "rejected/b-2.csv": "second",
        "rejected/b-2.csv.reason.txt": "bad second\n",
    }
