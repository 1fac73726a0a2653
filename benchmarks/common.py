"""What the benchmarks share: the data folder, a clock, and the name of the machine."""

import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple


def data_folder() -> Path:
    folder = os.environ.get("STOCKPLAN_DATA")
    if not folder:
        sys.exit("Set STOCKPLAN_DATA to the folder that holds the data sets.")
    return Path(folder)


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest wall time of `repeats` calls."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def machine() -> str:
    return f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}"


class Usage(NamedTuple):
    """Seconds and peak memory of a process, and what it wrote to standard error."""

    wall: float
    cpu: float
    gigabytes: float
    log: str


def measure(*command: object) -> Usage:
    with tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        process = subprocess.Popen(map(str, command), stdout=subprocess.DEVNULL, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        wall, process.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
        errors.seek(0)
        log = errors.read()
    if process.returncode:
        sys.exit(f"{command[-2:]} failed with status {process.returncode}:\n{log}")
    return Usage(wall, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 2**20, log)
