import sys

import pytest

from warehouse.system.terminal import quote


@pytest.mark.parametrize(
    ("platform", "path", "word"),
    [
        ("linux", "my demo", "'my demo'"),
        ("win32", r"C:\stock\demo", r"C:\stock\demo"),
        ("win32", r"C:\R&D\my demo", r'"C:\R&D\my demo"'),
    ],
)
def test_a_path_is_quoted_for_the_shell(monkeypatch, platform, path, word):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        assert quote(path) == word
