import errno
import os
import sqlite3
import sys
from contextlib import closing
from pathlib import PureWindowsPath

import pytest

from warehouse.system import files


def test_only_a_folder_may_refuse_to_be_flushed(tmp_path, monkeypatch):
    def refuse(_):
        raise OSError(errno.EINVAL, "not supported")

    (tmp_path / "a").touch()
    monkeypatch.setattr(os, "fsync", refuse)
    files.flush(tmp_path)
    with pytest.raises(OSError, match="not supported"):
        files.flush(tmp_path / "a")


def test_a_refusal_is_tried_again_on_windows_only(monkeypatch):
    def outcome(platform):
        refusals = [PermissionError(), PermissionError()]

        def action():
            if refusals:
                raise refusals.pop()
            return "done"

        with monkeypatch.context() as patch:
            patch.setattr(sys, "platform", platform)
            return files.patiently(action)

    assert outcome("win32") == "done"
    with pytest.raises(PermissionError):
        outcome("linux")
    monkeypatch.setattr(files, "PATIENCE_SECONDS", 0)
    with pytest.raises(PermissionError):
        outcome("win32")


def test_sqlite_is_given_any_path(tmp_path):
    path = tmp_path / "Köln #1 100%.db"
    with closing(sqlite3.connect(files.sqlite_uri(path, "rwc"), uri=True)) as db:
        db.execute("CREATE TABLE a (b)")
    assert list(tmp_path.iterdir()) == [path]
    share = PureWindowsPath(r"\\server\erp\stock.db")
    assert files.sqlite_uri(share, "ro") == "file:////server/erp/stock.db?mode=ro"
