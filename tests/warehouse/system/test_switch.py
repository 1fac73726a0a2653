import errno
import json
import os
import shutil
import sys
from itertools import count

import pytest

from warehouse import disk
from warehouse.system import files
from warehouse.system.switch import NO_LINKS_VARIABLE, Switch

needs_links = pytest.mark.skipif(sys.platform == "win32", reason="Windows never gets a link")
NAMES = {"one": ["a.csv", "b.csv", "old.csv"], "two": ["a.csv", "b.csv", "new.csv"]}

# An ERP that reads one file by its fixed path, and a program that follows the manifest.
READER = """
import pathlib, sys, threading, time
from warehouse.system.files import patiently
from warehouse.system.switch import Switch
switch, seen = Switch(pathlib.Path(sys.argv[1]), "id"), set()
told = threading.Thread(target=input, daemon=True)
told.start()
print("reading", flush=True)
while True:
    last = not told.is_alive()
    assert patiently((switch.path / "a.csv").read_text) in ("one" * 9999, "two" * 9999)
    folder = switch.folder()
    assert {path.read_text() for path in folder.glob("*.csv")} == {folder.name * 9999}
    seen.add(folder.name)
    if last:
        break
    time.sleep(0.002)
print(*seen)
"""


@pytest.fixture
def switch(tmp_path, monkeypatch):
    """`current` in a folder of copies, showing "one"."""
    for version, names in NAMES.items():
        (tmp_path / version).mkdir()
        for name in names:
            (tmp_path / version / name).write_text(version * 9999)
        manifest = {"id": version, "files": dict.fromkeys(names)}
        (tmp_path / version / "manifest.json").write_text(json.dumps(manifest))
    monkeypatch.setenv(NO_LINKS_VARIABLE, "1")
    made = Switch(tmp_path / "current", "id")
    assert made.folder() is None
    made.point_at("one")
    return made


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def shows(switch, version):
    folder = switch.path.with_name(version)
    return switch.folder() == folder and contents(switch.path) == contents(folder)


def test_copies_follow_and_what_a_user_saves_harms_no_original(switch):
    assert shows(switch, "one") and not switch.path.is_symlink()
    (switch.path / "a.csv").write_text("edited")
    (switch.path / "notes.txt").write_text("mine")
    switch.point_at("two")
    assert contents(switch.path) == contents(switch.folder()) | {"notes.txt": "mine"}
    assert (switch.path.with_name("one") / "a.csv").read_text() == "one" * 9999
    assert {path.name for path in switch.path.parent.iterdir()} == {"one", "two", "current"}


def test_a_reading_process_finds_whole_files_and_whole_folders(switch, other_process):
    reader = other_process(READER, switch.path)
    for version in ["one", "two"] * 15:
        switch.point_at(version)
    seen = reader.communicate(b"\n")[0].split()
    assert reader.returncode == 0 and b"two" in seen


def test_a_switch_that_stops_at_any_step_is_noticed_and_can_be_repeated(switch, monkeypatch):
    mixed = 0
    for failing in count():
        calls = count()

        def sync(path, calls=calls, failing=failing):
            if next(calls) == failing:
                raise OSError(errno.EIO, "the disk failed")

        with monkeypatch.context() as patch:
            patch.setattr(disk, "sync", sync)
            try:
                switch.point_at("two")
                break
            except OSError:
                pass
        assert (switch.path / "a.csv").read_text() in ("one" * 9999, "two" * 9999)
        if not shows(switch, switch.name()):
            mixed += 1
            assert switch.was_interrupted() and switch.name() == "one"
        switch.point_at("two")
        assert shows(switch, "two") and not switch.was_interrupted()
        switch.point_at("one")
    assert mixed == 3


def test_an_open_file_holds_back_all_files(switch, monkeypatch):
    monkeypatch.setattr(files, "PATIENCE_SECONDS", 0.05)
    with (switch.path / "b.csv").open() as file:
        if sys.platform != "win32":  # only Windows minds
            monkeypatch.setattr(
                files, "is_pinned", lambda path: str(path) == file.name and not file.closed
            )
        with pytest.raises(PermissionError, match=r"b\.csv is open in another program"):
            switch.point_at("two")
        assert shows(switch, "one") and not switch.was_interrupted()
    switch.point_at("two")
    assert shows(switch, "two")


def test_a_link_that_an_archiver_turned_into_a_file_is_replaced(switch):
    shutil.rmtree(switch.path)
    switch.path.write_text("one")
    assert switch.name() is None
    switch.point_at("one")
    assert shows(switch, "one")


@needs_links
def test_copies_become_a_link_and_a_link_copies_but_not_for_lack_of_room(switch, monkeypatch):
    def refuse(code):
        def symlink(*_, **__):
            raise OSError(code, os.strerror(code))

        monkeypatch.setattr(os, "symlink", symlink)

    monkeypatch.delenv(NO_LINKS_VARIABLE)
    switch.point_at("two")
    assert str(switch.path.readlink()) == "two" and shows(switch, "two")
    refuse(errno.ENOSPC)
    with pytest.raises(OSError, match="No space"):
        switch.point_at("one")
    assert str(switch.path.readlink()) == "two"
    refuse(errno.EPERM)
    switch.point_at("one")
    assert not switch.path.is_symlink() and shows(switch, "one")
    assert (switch.path.with_name("two") / "a.csv").read_text() == "two" * 9999
