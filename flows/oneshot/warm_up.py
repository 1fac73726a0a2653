"""Compile the kernels in a second process while the first one starts Prefect."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import stockplan
from stockplan import compiled, sample
from tasks.progress import say


@contextmanager
def compiling() -> Iterator[Callable[[], object]]:
    """Start compiling if no machine code is cached, and give a function that waits for it.

    The child's outcome does not matter: whatever it leaves undone, the flow compiles.
    """
    if compiled.is_cached("forecasting.combination", "policies.backorder_kernel"):
        yield lambda: None
        return
    say("Compiling the calculations (first run only)")
    # -P keeps a flows/ folder of the user's out of the child's import path.
    command = [sys.executable, "-P", "-m", __name__]
    quiet = subprocess.DEVNULL
    with subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet) as child:
        try:
            yield child.wait
        finally:
            child.kill()


if __name__ == "__main__":
    company = sample.generate(items=200)
    stockplan.plan(demand=company.demand, items=company.items)
