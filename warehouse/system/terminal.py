"""What a command owes the shell that it runs in."""

import os
import re
import shlex
import signal
import sys

STOP_SIGNALS = [signal.SIGINT, signal.SIGTERM]
if sys.platform == "win32":
    STOP_SIGNALS.append(signal.SIGBREAK)  # Ctrl-Break, which service managers send too


def output_encoding() -> str | None:
    """The encoding for a command's output, where Python's own choice is wrong.

    For a file or a pipe, Windows would choose a code page that lacks most of the world's letters.
    """
    chosen = os.environ.get("PYTHONIOENCODING")
    return "utf-8" if sys.platform == "win32" and not chosen else None


def quote(path: str) -> str:
    """`path` as one word of a command line. cmd.exe knows only double quotes."""
    if sys.platform != "win32":
        return shlex.quote(path)
    return path if re.fullmatch(r"[\w.:/\\-]+", path) else f'"{path}"'
