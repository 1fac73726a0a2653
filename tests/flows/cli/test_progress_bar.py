import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from flows.cli.progress_bar import Estimate


def test_the_time_left_follows_the_last_run_at_this_runs_pace():
    estimate = Estimate({"Checking": 0, "Setting": 10, "": 40})
    assert estimate.left(4.5) == "about 36 s left"
    estimate.reached("Setting levels for a", 60)
    estimate.reached("Setting levels for b", 100)
    assert (estimate.left(120), estimate.left(241)) == ("about 2 min left", "longer than expected")


def test_counted_steps_need_no_earlier_run():
    estimate = Estimate({})
    estimate.reached("Planning as of 2025-01-06 (1 of 10)", 5)
    assert estimate.left(6) == "time left not yet known"
    estimate.reached("Planning as of 2025-02-03 (3 of 10)", 9)
    assert estimate.total == 5 + 10 * 2


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_bar_and_a_pipe_only_the_result(cli, demo):
    import termios

    ours, theirs = os.openpty()
    termios.tcsetwinsize(theirs, (24, 100))
    words = [Path(sys.executable).with_name("stockplan"), "what-if", "-w", demo.root, "--top", "1"]
    environment = cli.environment | {"OBSERVER_LOG": os.devnull}
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=theirs, env=environment) as process:
        os.close(theirs)
        shown = b""
        with suppress(OSError):  # how Linux ends a terminal's output
            while more := os.read(ours, 4096):
                shown += more
        out = process.stdout.read()
    os.close(ours)
    assert b" s] Planning" in shown
    assert b"| about " in shown or b"| longer than" in shown
    assert out.startswith(b"What if") and b"\r" not in out
