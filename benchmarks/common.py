"""What the benchmarks share: the data folder, a clock, and the name of the machine."""

import os
import platform
import sys
import time
from collections.abc import Callable
from pathlib import Path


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
