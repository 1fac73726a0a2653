"""On a terminal, a bar under the progress lines, with the stage and the time left.

A stage is known by the first word of its line. Its place in the whole is the one that it had when
the command last ran in this workspace; the first time, the one that it usually has in a plan.
"""

import json
import logging
import re
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from flows.cli.text import printable

# The share of a plan's time that has passed when each stage begins, for some 100,000 items.
_USUAL = {"Checking": 0.0, "Starting": 0.2, "Loading": 0.35, "Learning": 0.55, "Forecasting": 0.65}
_USUAL |= {"Setting": 0.7, "Writing": 0.85, "Publishing": 0.9, "Planning": 0.3, "Replaying": 0.9}
# Before this share, the time so far says too little of the whole.
_TELLING = 0.15
_TICK_SECONDS = 0.5


class Estimate:
    """`earlier` is the `record` of the last run, if there was one."""

    def __init__(self, earlier: dict[str, float]) -> None:
        self.total = earlier.get("", 0.0)
        self._shares = (
            {name: at / self.total for name, at in earlier.items()} if self.total else _USUAL
        )
        self._began: dict[str, float] = {}
        self._steps: tuple[int, float] | None = None

    def reached(self, line: str, elapsed: float) -> None:
        """A line with `(3 of 13)` counts steps that take equally long."""
        stage = line.partition(" ")[0]
        if step := re.search(r"\((\d+) of (\d+)\)$", line):
            first, since = self._steps = self._steps or (int(step[1]), elapsed)
            if done := int(step[1]) - first:
                self.total = elapsed + (elapsed - since) / done * (int(step[2]) - int(step[1]) + 1)
        elif stage in _USUAL and stage not in self._shares:  # the last run had less to do
            self._shares, self.total = _USUAL, elapsed / max(_USUAL[stage], _TELLING)
        elif stage not in self._began and self._shares.get(stage, 0) >= _TELLING:
            self.total = elapsed / self._shares[stage]
        self._began.setdefault(stage, elapsed)

    def left(self, elapsed: float) -> str:
        if not self.total:
            return "time left not yet known"
        if (seconds := self.total - elapsed) <= 0:
            return "longer than expected"
        return (
            f"about {seconds / 60:.0f} min left"
            if seconds > 90
            else f"about {seconds + 0.5:.0f} s left"
        )

    def record(self, elapsed: float) -> dict[str, float]:
        return self._began | {"": elapsed}


class ProgressBar(logging.Handler):
    """Writes each line, and keeps the bar below all output. `memory` is a file for the times."""

    def __init__(self, memory: Path | None) -> None:
        super().__init__()
        self._memory, self._start, self._ended = memory, time.monotonic(), threading.Event()
        self._estimate, self._stdout = Estimate({}), sys.stdout
        self._bar: Any = None
        with suppress(OSError, ValueError, TypeError, AttributeError):
            self._estimate = Estimate(json.loads(memory.read_bytes()) if memory else {})

    def emit(self, record: logging.LogRecord) -> None:
        from tqdm import tqdm
        from tqdm.contrib import DummyTqdmFile

        if self._ended.is_set():
            return print(self.format(record), file=sys.stderr)
        if self._bar is None:
            layout = "{desc:<40.40} |{bar}| {postfix[0]}"
            self._bar = tqdm(
                total=1, bar_format=layout, postfix=[""], leave=False, dynamic_ncols=True
            )
            sys.stdout = DummyTqdmFile(sys.stdout) if sys.stdout.isatty() else sys.stdout
            threading.Thread(target=self._tick, daemon=True).start()
        self._estimate.reached(record.getMessage(), time.monotonic() - self._start)
        self._bar.desc = printable(record.getMessage())
        self._draw()
        tqdm.write(self.format(record), sys.stderr)

    def end(self, remember: bool) -> None:
        """Take the bar away."""
        self._ended.set()
        if self._bar is None:
            return
        self._bar.close()
        sys.stdout = self._stdout
        if remember and self._memory:
            with suppress(OSError):
                self._memory.parent.mkdir(parents=True, exist_ok=True)
                times = self._estimate.record(time.monotonic() - self._start)
                self._memory.write_text(json.dumps(times), encoding="utf-8")

    def _tick(self) -> None:
        while not self._ended.wait(_TICK_SECONDS):
            self._draw()

    def _draw(self) -> None:
        elapsed, total = time.monotonic() - self._start, self._estimate.total
        self._bar.n = min(elapsed / total, 0.99) if total else 0
        self._bar.postfix[0] = self._estimate.left(elapsed)
        self._bar.refresh()
